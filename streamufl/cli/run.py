"""One pass over the input: through a window into a sketch, with reports and checkpoints on the way."""

import time
from collections.abc import Callable, Collection, Generator, Iterable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import click

import streamufl
from streamufl.cli import signals
from streamufl.cli.files import is_saved, load_sum
from streamufl.cli.options.checkpoints import Checkpointer
from streamufl.cli.options.inputs import InputFlags
from streamufl.cli.options.plan import Schedule
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.source import Source
from streamufl.errors import InputError, StreamuflError
from streamufl.events import NAMED_SKIPS, Events, with_skip_advice
from streamufl.readers.servers import server_of
from streamufl.streams.ahead import read_ahead
from streamufl.streams.flow import Tick, paced
from streamufl.streams.storage.checkpoint import require_same
from streamufl.streams.tracker import Moment, Tracker, to_datetime

# The dimension of a sketch when no event, flag or file tells it.
ASSUMED_DIM = 2

Report = Callable[["streamufl.Sketch", Moment], None]


def open_run(
    files: Sequence[str],
    inputs: InputFlags,
    settings: SketchFlags,
    plan: Schedule,
    checkpointer: Checkpointer | None = None,
    rivals: Collection[str] = (),
) -> "Run":
    """A run over any mix of data and logs, starting from the sum of the saved sketches among the files."""
    saved = list(filter(is_saved, files))
    start = load_sum(saved) if saved else None
    if start is not None and start.geo:
        inputs = replace(inputs, geo=True)
    paths = [path for path in files if path not in saved]
    resume = checkpointer.for_server() if checkpointer and any(map(server_of, paths)) else None
    source = Source(
        paths, inputs, times=plan.needs_times, follow=plan.window.every is not None, resume=resume
    )
    return Run(source, settings, plan, checkpointer, start, rivals)


class Run:
    """Starts from the checkpoint if there is one, or else from the sketch `start`, or else from nothing.

    A run that starts from nothing may use the layouts in `rivals` without being asked for them.

    Attributes:
        knows_dim: False as long as no event, flag or file has told the dimension.
    """

    def __init__(
        self,
        source: Source,
        settings: SketchFlags,
        plan: Schedule,
        checkpointer: Checkpointer | None = None,
        start: "streamufl.Sketch | None" = None,
        rivals: Collection[str] = (),
    ) -> None:
        self._rivals = rivals if checkpointer is None and start is None else ()
        self.source, self._plan, self._checkpointer = source, plan, checkpointer
        self._settings = settings if start is None else replace(settings, opening_cost=None)
        self._tracker: Tracker | None = None
        self._skipped = 0
        self._reported_at = datetime.now(UTC)
        if source.is_server and plan.window.sort:
            raise click.UsageError("A server's changes come in their own order, so --sort cannot apply.")
        if source.is_server and checkpointer is not None and plan.stop.until is not None:
            raise click.UsageError(
                "A server's checkpoint would pass over the changes that --until leaves out; give only one of "
                "--until and --checkpoint."
            )
        if start is not None and plan.window.window is not None:
            raise click.UsageError(
                "A saved sketch does not know when its points came, so --window cannot apply."
            )
        if checkpointer is not None and (checkpoint := checkpointer.loaded) is not None:
            checkpoint.restore(self._begin(checkpoint.sketch.settings))
            checkpointer.loaded = None  # Its sketch has been copied.
        elif start is not None:
            self._start_from(start)
        elif settings.opening_cost is None:
            raise click.UsageError(
                "Missing option '-f': the cost of opening a facility, in units of distance."
            )
        elif settings.dim or source.geo:
            self._begin({"dim": 2})
        self.knows_dim = self._tracker is not None

    @property
    def is_periodic(self) -> bool:
        return self._plan.window.every is not None

    @property
    def checkpoint_path(self) -> Path | None:
        return self._checkpointer.path if self._checkpointer else None

    def follow(self, report: Report) -> "tuple[streamufl.Sketch, Moment]":
        """Read all the input, calling `report` on the way. Returns the sketch and the final moment."""
        with (
            signals.deferred() if self._checkpointer or self.source.is_server else nullcontext(),
            closing(self.source),
        ):
            if self._checkpointer is None:
                self._read(report)
            else:
                self._read_with_checkpoints(report, self._checkpointer)
        tracker = self._tracker or self._begin({"dim": self._settings.projection_dim or ASSUMED_DIM})
        until = self._plan.stop.until
        for moment in tracker.run_on(None if until is None else to_datetime(until)):
            report(tracker.sketch, moment)
        self._remark(tracker)
        return tracker.sketch, tracker.moment

    def _begin(self, inherited: dict[str, Any]) -> Tracker:
        self._tracker = Tracker(
            self._settings.new_sketch({**inherited, "geo": self.source.geo}, self._rivals),
            window=self._plan.window.window,
            every=self._plan.window.every,
            reject=self._reject,
            resumable=self._checkpointer is not None,
            keyed=self.source.keyed,
        )
        return self._tracker

    def _start_from(self, saved: "streamufl.Sketch") -> None:
        sketch = self._begin(saved.settings).sketch
        require_same(saved.settings, sketch.settings, "the saved sketch")
        sketch.merge(saved)

    def _read(self, report: Report) -> None:
        with closing(self._items()) as items:
            for item in items:
                if (
                    self._tracker is None
                    and isinstance(item, Events)
                    and (item.bookmarks or not item.truncates)
                ):
                    self._begin({"dim": item.dim})
                    self.knows_dim = True
                if self._tracker is not None:
                    for moment in self._tracker.feed(item):
                        if not self._is_overdue(moment):
                            report(self._tracker.sketch, moment)
                            self._reported_at = datetime.now(UTC)
                        self._pause()
                self._pause()

    def _pause(self) -> None:
        """Called often, and only while the tracker's state is whole."""
        signals.stop_if_asked()
        if self._checkpointer is not None and self._tracker is not None:
            self._checkpointer.save_if_due(self._tracker)

    def _read_with_checkpoints(self, report: Report, checkpointer: Checkpointer) -> None:
        checkpointer.on_saved = self.source.confirm
        try:
            self._read(report)
        except (signals.Stopped, BrokenPipeError, StreamuflError):
            if self._tracker is not None:
                checkpointer.save_early(self._tracker)
            raise
        if self._tracker is not None:
            checkpointer.save(self._tracker)

    def _items(self) -> Generator[Events | Tick, None, None]:
        batches: Iterable[Events] = self._plan.select(self.source)
        if self._checkpointer is not None:
            if self._tracker is not None and not self.source.is_server:
                batches = self._checkpointer.unseen(self._tracker, batches)
            batches = self._checkpointer.paced(batches)
        pace = self._plan.speed or self._plan.rate
        with closing(read_ahead(batches, self._clock)) as items:
            yield from items if pace is None else paced(items, pace, by_time=self._plan.rate is None)

    def _clock(self) -> int | None:
        return time.time_ns() if self.source.wall_clock else None

    def _is_overdue(self, moment: Moment) -> bool:
        """On the wall clock, of the reports that fell due during a slow query only the last is made."""
        every = self._plan.window.every
        if not self.source.wall_clock or not isinstance(every, timedelta) or moment.time is None:
            return False
        return moment.time + every <= self._reported_at

    def _reject(self, events: Events, row: int, reason: str) -> None:
        message = f"{events.place(row)}: {reason}"
        if not self.source.skip_bad:
            raise InputError(with_skip_advice(message))
        self._skipped += 1
        if self._skipped <= NAMED_SKIPS:
            note(f"skipped {message}")

    def _remark(self, tracker: Tracker) -> None:
        """Say what was left out or came out of turn."""
        if self._skipped:
            note(f"skipped {counted(self._skipped, 'row')} that the sketch cannot hold")
        if count := tracker.timeline.backward_spans:
            note(f"left out {counted(count, 'row')} with an end before the start")
        if count := tracker.window.ignored_deletes:
            note(f"ignored {counted(count, 'delete')} of points that were not in the window")
        if count := getattr(tracker.window, "older_rows", 0):
            note(f"ignored {counted(count, 'row')} older than the id's latest; --time-column none takes all")
        if count := tracker.timeline.late_events:
            note(f"{counted(count, 'event')} came too late for a report; --sort puts a finite input in order")
        if self.source.has_end_times and not (self.is_periodic or tracker.sketch.points):
            note("no row is live at this time; --every or --until reports on earlier times")
