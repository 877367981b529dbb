"""`streamufl record`."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click

from streamufl.cli import signals
from streamufl.cli.files import kind_of
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.plan import Plan, WindowFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.options.sites import SiteFlags
from streamufl.cli.options.values import output_file
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.reports import Reporter, ReportFlags
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.run import Run
from streamufl.cli.source import Source
from streamufl.streams.ahead import read_ahead
from streamufl.streams.events import Events
from streamufl.streams.storage.log import LogReader, LogWriter


@click.command(cls=Command)
@files_argument
@click.option(
    "-o", "--output", "path", type=output_file(), required=True, help="The log to start or append to."
)
@flags("inputs", InputFlags)
@flags("settings", SketchFlags)
@flags("output", ReportFlags)
@flags("window", WindowFlags)
def record(
    files: tuple[str, ...],
    path: Path,
    inputs: InputFlags,
    settings: SketchFlags,
    output: ReportFlags,
    window: WindowFlags,
) -> None:
    """Append events to a log, with their times. With -f, estimate the whole log on the way.

    Events without times that come through a pipe get their time of arrival.

    \b
      streamufl record -o april.ufl --geo pickups.csv
      tail -F orders.jsonl | streamufl record -o orders.ufl --geo -f 50 --every 1m
    """
    settings, plan = settings.for_curve(output.curve), Plan(window)
    source = _Recording(path, files, inputs, times=plan.needs_times or None)
    reporter = None
    if (settings, output, window) != (SketchFlags(), ReportFlags(), WindowFlags()):
        reporter = Reporter(
            Run(source, settings, plan), output, settings.opening_cost, SiteFlags(), PageFlags()
        )
    with signals.deferred(), LogWriter(path, geo=source.geo) as log:
        earlier = source.begin(log, replaying=reporter is not None)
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
        super().__init__(files, inputs, times=times if layout is None or layout.times else False)
        if self.includes(path):
            raise click.UsageError(f"{path} cannot be both the input and the log.")
        self.paths.append(str(path))  # It is read too, so no result may be written over it.
        self._path = path

    def begin(self, log: LogWriter, *, replaying: bool) -> int:
        """Returns how many events the log holds so far. If `replaying`, iteration starts with them."""
        self._log, self._replaying = log, replaying
        return log.events

    def __iter__(self) -> Iterator[Events]:
        if self._replaying:
            yield from LogReader(self._path)
        for events in super().__iter__():
            self._log.append(events)
            yield events

    def is_known_sorted(self) -> bool:
        return False
