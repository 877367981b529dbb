"""The flags that say which events count, in what order, and when to report."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import ClassVar

from streamufl.cli.options.flags import flag
from streamufl.cli.options.groups import NO_GROUPS, GroupFlags
from streamufl.cli.options.values import COUNT, LENGTH, SPAN, TIME
from streamufl.cli.source import Grouping, Source
from streamufl.errors import InputError
from streamufl.events import Events
from streamufl.local_time import nanoseconds
from streamufl.streams.flow import first_events, in_time_order, up_to_time
from streamufl.streams.tracker import Length


@dataclass(frozen=True)
class WindowFlags:
    section: ClassVar[str] = "Time"

    every: Length | None = flag(
        "--every", type=LENGTH, help="Report after each N events, or each span: 5000, 1h."
    )
    window: Length | None = flag(
        "--window", type=LENGTH, help="Keep the last N events, or the last span: 1e6, 7d."
    )
    sort: bool | None = flag(
        "--sort/--no-sort", default=None, help="Order events by time first.  [files, when time matters]"
    )
    run_on: timedelta | None = flag(
        "--run-on",
        type=SPAN,
        advanced=True,
        help="Once a feed has been silent for this long, let its clock run on.",
    )


@dataclass(frozen=True)
class StopFlags:
    section: ClassVar[str] = "Time"

    until: int | None = flag("--until", type=TIME, help="Leave out later events, and report at this time.")
    limit: int | None = flag("--limit", type=COUNT, help="Stop at this offset: read only the first N events.")


NEVER_STOP = StopFlags()


@dataclass(frozen=True)
class Schedule:
    """`speed` is a multiple of the events' own clock, and `rate` is in events a second."""

    window: WindowFlags
    stop: StopFlags = NEVER_STOP
    speed: float | None = None
    rate: float | None = None
    groups: GroupFlags = NO_GROUPS

    @property
    def needs_times(self) -> bool:
        return self._follows_time or bool(self.window.sort) or self.stop.until is not None

    @property
    def grouping(self) -> Grouping:
        window = self.window.window
        return Grouping(self.groups.by or (), nanoseconds(window) if isinstance(window, timedelta) else None)

    def select(self, source: Source) -> Iterable[Events]:
        """The events that count, in the order in which they count."""
        batches: Iterable[Events] = source
        if self.stop.limit is not None:
            batches = first_events(batches, self.stop.limit)
        if self.stop.until is not None:
            batches = up_to_time(batches, self.stop.until)
        sort = self.window.sort
        if sort is None:
            sort = source.finite and (self._follows_time or source.has_end_times)
        if source.disorder:
            self._refuse_counts(source.disorder, sort)
        return in_time_order(batches) if sort and not source.is_known_sorted() else batches

    def _refuse_counts(self, disorder: str, sort: bool) -> None:
        if self.stop.limit is not None:
            raise InputError(f"--limit counts rows of the input, but {disorder}; --until stops at a time")
        for name, length in ("--window", self.window.window), ("--every", self.window.every):
            if length is not None and not sort:
                raise InputError(
                    f"{name} follows the input, but {disorder}; --sort orders them by a time column"
                )

    @property
    def _follows_time(self) -> bool:
        return bool(self.speed) or any(
            isinstance(n, timedelta) for n in (self.window.every, self.window.window)
        )
