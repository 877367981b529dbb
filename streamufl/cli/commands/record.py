"""`streamufl record`."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import click

from streamufl.cli import signals
from streamufl.cli.files import kind_of
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.plan import Schedule, WindowFlags
from streamufl.cli.options.question import QuestionFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.options.values import output_file
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.reports import Reporter, ReportFlags
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.run import Run
from streamufl.cli.source import Source
from streamufl.errors import InputError
from streamufl.events import Events
from streamufl.streams.ahead import read_ahead
from streamufl.streams.storage.log import LogReader, LogWriter
from streamufl.streams.storage.resuming import unrecorded


@click.command(cls=Command)
@files_argument
@click.option(
    "-o", "--output", "path", type=output_file(), required=True, help="The log to start or append to."
)
@click.option(
    "--continue", "continuing", is_flag=True, help="The input is new, even if the log ends like it."
)
@flags("inputs", InputFlags)
@flags("settings", SketchFlags)
@flags("output", ReportFlags)
@flags("window", WindowFlags)
def record(
    files: tuple[str, ...],
    path: Path,
    continuing: bool,
    inputs: InputFlags,
    settings: SketchFlags,
    output: ReportFlags,
    window: WindowFlags,
) -> None:
    """Append events to a log, with their times. With -f, estimate the whole log on the way.

    Run again on the same input, it resumes. Events without times that come through a pipe get their time of
    arrival.

    \b
      streamufl record -o april.ufl --geo pickups.csv
      tail -F orders.jsonl | streamufl record -o orders.ufl --geo -f 50 --every 1m
    """
    question = QuestionFlags()
    settings, plan = settings.for_question(question, output.curve), Schedule(window)
    source = _Recording(path, files, inputs, times=plan.needs_times or None)
    reporter = None
    if (settings, output, window) != (SketchFlags(), ReportFlags(), WindowFlags()):
        reporter = Reporter(Run(source, settings, plan), output, settings.opening_cost, question, PageFlags())
    with signals.deferred(), LogWriter(path, geo=source.geo, keyed=source.keyed) as log, closing(source):
        earlier = source.begin(log, replaying=reporter is not None, continuing=continuing)
        if log.torn_bytes:
            note(f"cut a torn tail of {counted(log.torn_bytes, 'byte')} off {path}")
        try:
            if reporter is not None:
                reporter.follow(earlier)
            else:
                with closing(read_ahead(source)) as items:
                    for _ in items:
                        signals.stop_if_asked()
        finally:
            log.close()
            total = f", which now holds {log.events:,}" if earlier else ""
            note(f"recorded {counted(log.events - earlier, 'event')} in {path}{total}")


class _Recording(Source):
    """Logs each batch as soon as it is read, and so before any query can hold it up."""

    def __init__(self, path: Path, files: Sequence[str], inputs: InputFlags, *, times: bool | None) -> None:
        layout = LogReader(path).layout if kind_of(str(path)) == "log" else None
        if layout is not None:
            inputs = replace(inputs, geo=inputs.geo or layout.geo)
        super().__init__(files, inputs, times=times if layout is None or layout.times else False, follow=True)
        if self.includes(path):
            raise click.UsageError(f"{path} cannot be both the input and the log.")
        self.paths.append(str(path))  # It is read too, so no result may be written over it.
        self._path = path

    def begin(self, log: LogWriter, *, replaying: bool, continuing: bool) -> int:
        """Returns how many events the log holds so far. If `replaying`, iteration starts with them."""
        self._log, self._replaying, self._continuing = log, replaying, continuing
        return log.events

    def __iter__(self) -> Iterator[Events]:
        if self._replaying:
            yield from LogReader(self._path)
        batches = super().__iter__()
        if self._log.events and not self._continuing:
            batches = self._restarted(batches) if self.is_server else self._unrecorded(batches)
        for events in batches:
            self._log.append(events)
            yield events

    def _unrecorded(self, batches: Iterator[Events]) -> Iterator[Events]:
        """From a pipe, events without times or ids may well be new though they look like the last ones."""
        for events in batches:
            if len(events) and (self.finite or not self.wall_clock or events.ids is not None):
                yield from unrecorded(
                    self._path, chain([events], batches), not self.wall_clock, self._resumed
                )
            else:
                yield events
                if len(events):
                    yield from batches

    def _restarted(self, batches: Iterator[Events]) -> Iterator[Events]:
        """A server is read from its start again, which is harmless with keys or after a truncation."""
        is_harmless = self.keyed
        for events in batches:
            is_harmless |= events.truncates
            if len(events) and not is_harmless:
                raise InputError(
                    f"{self._path} may hold these messages already, and they would count twice; "
                    "record to a new log, or give --continue to append them all"
                )
            yield events

    def _resumed(self, count: int) -> None:
        if count:
            note(f"{self._path} ends with this input's first {counted(count, 'event')}; --continue adds them")

    def is_known_sorted(self) -> bool:
        return False
