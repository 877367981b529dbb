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
from streamufl.cli.files import Saved, is_saved, kind_of, load_groups, load_sum
from streamufl.cli.options.checkpoints import Checkpointer
from streamufl.cli.options.inputs import InputFlags
from streamufl.cli.options.plan import Schedule, WindowFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.pipes import looked_into
from streamufl.cli.source import Source
from streamufl.errors import InputError, StreamuflError
from streamufl.events import NAMED_SKIPS, Events, with_skip_advice
from streamufl.local_time import to_datetime, zone_named
from streamufl.readers.servers import server_of
from streamufl.streams.ahead import read_ahead
from streamufl.streams.flow import Tick, paced
from streamufl.streams.groups import Groups, GroupTracker
from streamufl.streams.storage.checkpoint import require_same
from streamufl.streams.tracker import Moment, Part, Tracker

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
    is_live = (
        plan.window != WindowFlags() or checkpointer is not None
    )  # So it must not wait for a first byte.
    piped, pipes = ({}, {}) if is_live else looked_into(files)
    saved = {path: piped.get(path, path) for path in files if path in piped or is_saved(path)}
    start = _load([saved[path] for path in files if path in saved], inputs, plan) if saved else None
    if start is not None and start.settings["geo"]:
        inputs = replace(inputs, geo=True)
    paths = [path for path in files if path not in saved]
    resume = checkpointer.for_server() if checkpointer and any(map(server_of, paths)) else None
    source = Source(
        paths,
        inputs,
        times=plan.needs_times,
        follow=plan.window.every is not None,
        resume=resume,
        grouping=plan.grouping,
        pipes=pipes,
    )
    run = Run(source, settings, plan, checkpointer, start, rivals)
    run.files = list(files)
    return run


def _load(saved: list[Saved], inputs: InputFlags, plan: Schedule) -> "streamufl.Sketch | Groups":
    has_table = any(isinstance(path, str) and kind_of(path) == "table" for path in saved)
    if inputs.since is not None or (has_table and plan.stop.until is not None):
        raise click.UsageError(
            "A saved sketch does not know when its points came, so --since and --until cannot apply. "
            "Pick a table's rows by their keys, as in --where 'day>=2026-03-02'."
        )
    zone = zone_named(inputs.time_zone)
    if plan.groups.by:
        return load_groups(saved, plan.groups.by, inputs.where, zone, plan.groups.limits)
    return load_sum(saved, where=inputs.where, zone=zone)


class Run:
    """Starts from the checkpoint if there is one, or else from the sketch `start`, or else from nothing.

    A run that starts from nothing may use the layouts in `rivals` without being asked for them.

    Attributes:
        knows_dim: False as long as no event, flag or file has told the dimension.
        is_priced: False if the sketch's opening cost is only a scale that the run picked.
        files: all the inputs, with the saved sketches.
        by: the names of the groups' keys, if it keeps groups.
        on_pause: is called often, with whether the input has nothing new.
    """

    def __init__(
        self,
        source: Source,
        settings: SketchFlags,
        plan: Schedule,
        checkpointer: Checkpointer | None = None,
        start: "streamufl.Sketch | Groups | None" = None,
        rivals: Collection[str] = (),
    ) -> None:
        self.files = source.paths
        self.by = plan.groups.by or ()
        self.on_pause: Callable[[bool], None] = lambda _: None
        self._rivals = rivals if checkpointer is None and start is None and not self.by else ()
        self.source, self._plan, self._checkpointer = source, plan, checkpointer
        self._settings = settings if start is None else replace(settings, opening_cost=None)
        self._tracker: Tracker | None = None
        self._skipped = 0
        self._reported_at, self._fed_at = datetime.now(UTC), time.monotonic()
        if plan.window.run_on is not None and not plan.needs_times:
            raise click.UsageError("--run-on needs a clock: give --every or --window a span, such as 1m.")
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
            source.has_gap = source.is_server or checkpointer.continuing
        elif start is not None:
            self._start_from(start)
        elif settings.opening_cost is None and settings.scale_for is None:
            raise click.UsageError(
                "Missing option '-f': the cost of opening a facility; or -k, their number."
            )
        elif settings.opening_cost and (settings.dim or source.geo):
            self._begin({"dim": 2})
        self.knows_dim = self._tracker is not None or bool(settings.dim or source.geo)
        self.is_priced = start is not None or settings.scale_for is None

    @property
    def is_periodic(self) -> bool:
        return self._plan.window.every is not None

    @property
    def window(self) -> WindowFlags:
        return self._plan.window

    @property
    def silence(self) -> float:
        """For how many seconds there has been no event."""
        return time.monotonic() - max(self._fed_at, self.source.read_at)

    @property
    def moment(self) -> Moment | None:
        """Where the run stands, if it could report now."""
        return self._tracker.moment if self._tracker and self._tracker.position.is_whole else None

    @property
    def template(self) -> "streamufl.Sketch":
        """Once the run has begun, a sketch with its settings. If the run keeps groups, it is empty."""
        assert self._tracker is not None
        return (
            self._tracker.groups.template if isinstance(self._tracker, GroupTracker) else self._tracker.sketch
        )

    def parts(self) -> list[Part]:
        """Each group as it stands, or the whole stream."""
        return self._tracker.parts() if self._tracker else []

    @property
    def checkpoint_path(self) -> Path | None:
        return self._checkpointer.path if self._checkpointer else None

    def follow(self, report: Report, tidies_up: bool = False) -> "tuple[streamufl.Sketch, Moment]":
        """Read all the input, calling `report` on the way. Returns the sketch and the final moment.

        A run with groups has its sketches in `parts`. One that `tidies_up` holds a signal until it pauses.
        """
        with (
            signals.deferred() if tidies_up or self._checkpointer or self.source.is_server else nullcontext(),
            closing(self.source),
        ):
            if self._checkpointer is None:
                self._read(report)
            else:
                self._read_with_checkpoints(report, self._checkpointer)
        tracker = self._tracker or self._begin({"dim": self._settings.projection_dim or ASSUMED_DIM})
        until = self._plan.stop.until
        for moment in tracker.run_on(None if until is None else to_datetime(until)):
            report(self.template, moment)
        self._remark(tracker)
        return self.template, tracker.moment

    def _begin(self, inherited: dict[str, Any], first: Events | None = None) -> Tracker:
        settings = (
            self._settings if "opening_cost" in inherited else self._settings.scaled(first, self.source.geo)
        )
        if self.by and "seed" not in inherited and settings.layout is None and settings.compact is None:
            settings = replace(settings, layout="auto")  # Unless a saved sketch has settled it.
        sketch = settings.new_sketch({**inherited, "geo": self.source.geo}, self._rivals)
        arguments: dict[str, Any] = {
            "window": self._plan.window.window,
            "every": self._plan.window.every,
            "reject": self._reject,
            "resumable": self._checkpointer is not None,
            "keyed": self.source.keyed,
            "time_zone": self.source.flags.time_zone,
        }
        if self.by:
            self._tracker = GroupTracker(Groups(sketch, self.by, self._plan.groups.limits), **arguments)
        else:
            self._tracker = Tracker(sketch, **arguments)
        self._tracker.selection = self.source.selection
        return self._tracker

    def _start_from(self, saved: "streamufl.Sketch | Groups") -> None:
        tracker = self._begin(saved.settings)
        require_same(saved.settings, self.template.settings, "the saved sketch")
        if isinstance(saved, Groups) and isinstance(tracker, GroupTracker):
            tracker.groups.drops_empty = False  # A saved sketch may have deletes that are yet to be matched.
            for group, _ in saved:
                tracker.groups.adopt(group)
        elif not isinstance(saved, Groups):
            tracker.sketch.merge(saved)

    def _read(self, report: Report) -> None:
        with closing(self._items()) as items:
            for item in items:
                if (
                    self._tracker is None
                    and isinstance(item, Events)
                    and (item.bookmarks or not item.truncates)
                ):
                    self._begin({"dim": 2 if self.source.geo else item.dim}, item)
                    self.knows_dim = True
                self._feed(item, report)
                is_idle = isinstance(item, Tick) or not len(item)
                if is_idle:
                    self._feed(Tick(self._run_on_time()), report)
                else:
                    self._fed_at = time.monotonic()
                self._pause(is_idle)

    def _feed(self, item: Events | Tick, report: Report) -> None:
        for moment in self._tracker.feed(item) if self._tracker else ():
            if not self._is_overdue(moment):
                report(self.template, moment)
                self._reported_at = datetime.now(UTC)
            self._pause(is_idle=False)

    def _run_on_time(self) -> int | None:
        """The latest event's time, plus the silence beyond what --run-on allows."""
        patience, until = self._plan.window.run_on, self._plan.stop.until
        latest = self._tracker.last_event if self._tracker else None
        if patience is None or latest is None or self.source.finite or self.source.wall_clock:
            return None
        now = latest + max(0, int((self.silence - patience.total_seconds()) * 1e9))
        return now if until is None else min(now, until)

    def _pause(self, is_idle: bool) -> None:
        """Called often, and only while the tracker's state is whole."""
        signals.stop_if_asked()
        if self._checkpointer is not None and self._tracker is not None:
            self._checkpointer.save_if_due(self._tracker)
        self.on_pause(is_idle)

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
