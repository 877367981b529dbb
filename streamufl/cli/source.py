"""The files, pipes and logs that a command reads its events from."""

import os
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import click

from streamufl import streams
from streamufl.cli.files import kind_of
from streamufl.cli.options.inputs import CalendarFlags, InputFlags
from streamufl.cli.output.terminal import counted, note, show_progress
from streamufl.errors import FormatError, InputError
from streamufl.events import Bookmark, Events
from streamufl.local_time import PERIODS, to_datetime, zone_named
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.servers import server_of
from streamufl.readers.sources.stream import Stream
from streamufl.streams.flow import is_in_time_order, stamped_on_arrival
from streamufl.streams.live.births import Births
from streamufl.streams.periods import Calendar
from streamufl.streams.storage.log import LogReader


class Grouping(NamedTuple):
    """The columns and periods that events are grouped by, and how many nanoseconds a window keeps them."""

    by: tuple[str, ...] = ()
    lifetime: int | None = None


_UNGROUPED = Grouping()


class Source:
    """Iterates once over the events in data files, pipes and logs, in turn. The path "-" is stdin.

    Args:
        times: whether event times are needed (True), kept where there are any (None) or not (False).
            Unless it is False, events without times that come through a pipe get their time of arrival.
        more: further options of `read_events`.
        logs: take every path for a log, whatever it starts with.
        pipes: those among the paths that are open already.

    Attributes:
        geo: whether the flag was given, or a log was recorded with it.
        finite: whether all the input is in files, and none in pipes.
        has_end_times: whether events say when they are to be deleted.
        wall_clock: whether events are being stamped on arrival.
        read_at: when the latest event was read, on the monotonic clock.
        has_gap: set if the stream goes on from a checkpoint, without being read again from its start.
        coordinates: those of the first file, once they are known. A log names none.
        watchers: are each called with them then.
    """

    def __init__(
        self,
        paths: Sequence[str],
        flags: InputFlags,
        *,
        times: bool | None = False,
        logs: bool = False,
        grouping: Grouping = _UNGROUPED,
        pipes: Mapping[str, Stream] | None = None,
        **more: Any,
    ) -> None:
        self.paths = list(paths)
        self.is_server = any(map(server_of, paths))
        if self.is_server and len(self.paths) > 1:
            raise click.UsageError("A server must be the only input.")
        self.skip_bad = flags.skip_bad
        self.finite = all(map(_is_finite, self.paths))
        self.wall_clock = False
        self.coordinates: Coordinates | None = None
        self.watchers: list[Callable[[Coordinates], object]] = []
        self.flags, self.zone = flags, zone_named(flags.time_zone)
        self.read_at, self.has_gap, self._strays = time.monotonic(), False, 0
        self._times = times = True if flags.since is not None else times
        recorded = {path: _Log(path) for path in self.paths if logs or _is_log(path)}
        only_logs = recorded and recorded.keys() == set(self.paths)
        if recorded and (flags.where or not set(grouping.by) <= set(PERIODS)):
            raise click.UsageError(
                "A log keeps no other columns, so --where cannot apply, "
                f"and --by takes only {', '.join(PERIODS)}."
            )
        for_logs = dict.fromkeys(asdict(CalendarFlags())) | dict.fromkeys(["geo", "skip_bad", "keyed"], False)
        if only_logs and asdict(flags) | for_logs != asdict(InputFlags()):
            raise click.UsageError(
                "A log's columns were chosen when it was recorded, so input flags cannot apply."
            )
        self.geo = flags.geo or _recorded_as_geo(recorded.values())
        self.has_end_times = (flags.end_time or "none").lower() != "none" or any(
            log.layout and log.layout.end_times for log in recorded.values()
        )
        wants_times = times is not False or not set(grouping.by).isdisjoint(PERIODS)
        if (wants_times and not self.finite) or (flags.keyed and not times):
            times = None  # A key's times, if it has any, tell a repeat of an old row from a new one.
        options: dict[str, Any] = (
            flags.options()
            | {"on_note": note}
            | more
            | {
                "geo": self.geo,
                "by": grouping.by,
                "keep_float32": True,
                "time": flags.time or times,
                "end_time": flags.end_time or False,
                "follow": more.get("follow", False) if flags.follow is None else flags.follow,
                "client": flags.client and _client_settings(flags.client),
            }
        )
        self._parts: list[Any] = []
        for are_logs, group in groupby(self.paths, recorded.__contains__):
            if are_logs:
                self._parts += [recorded[path] for path in group]
            else:
                sources: list[Any] = [(pipes or {}).get(path, path) for path in group]
                self._parts.append(streams.read_events(sources, **options))
        self.keyed = flags.keyed or any(part.keyed for part in self._parts)
        if self.keyed and not flags.keyed and not all(part.keyed for part in self._parts):
            raise InputError("only some of the inputs are keyed; --keyed takes them all so")
        births = Births(grouping.lifetime, is_in_order=not self.finite)
        self._calendar = Calendar(flags.since, grouping.by, self.zone, self.keyed, births, self._stray)

    def __iter__(self) -> Iterator[Events]:
        if typed := "-" in self.paths and sys.stdin is not None and sys.stdin.isatty():
            note("reading from the keyboard: type a point on each line, and Ctrl-D to end")
        sizes = [part.total_bytes for part in self._parts]
        total, count, done = None if None in sizes else sum(sizes), 0, 0
        for part in self._parts:
            for events in part:
                count += len(events)
                if self.coordinates is None and not isinstance(part, _Log) and part.layouts:
                    self.coordinates = coordinates = next(iter(part.layouts.values())).coordinates
                    for watcher in self.watchers:
                        watcher(coordinates)
                if not typed:
                    show_progress(f"{counted(count, 'event')} read", done + part.bytes_read, total)
                self.read_at = time.monotonic() if len(events) else self.read_at
                yield from self._calendar.applied(self._timed(events, part), self._may_delete(part))
            done += part.bytes_read
            if not isinstance(part, _Log) and part.skipped:
                note(f"skipped {counted(part.skipped, 'bad row')}")
        if self._strays:
            note(f"{counted(self._strays, 'delete')} with no earlier insert went by the time of the delete")

    @property
    def selection(self) -> str | None:
        """The flags that decide which rows count and in which period, in words."""
        since, has_periods = self.flags.since, not set(self._calendar.by).isdisjoint(PERIODS)
        words = [f"--where {condition!r}" for condition in sorted(self.flags.where)]
        words += [] if since is None else [f"--since {to_datetime(since).isoformat()}"]
        return " ".join(words + [f"--time-zone {self.zone}"] * has_periods) or None

    @property
    def has_ids(self) -> bool:
        """Whether a column of ids has been chosen in any file so far."""
        readers = (part for part in self._parts if not isinstance(part, _Log))
        return any(layout.id for reader in readers for layout in list(reader.layouts.values()))

    @property
    def may_have_weights(self) -> bool:
        """Whether a column of weights has been chosen in any file so far. A log does not say."""
        return any(
            isinstance(part, _Log) or any(layout.weight for layout in list(part.layouts.values()))
            for part in self._parts
        )

    @property
    def disorder(self) -> str | None:
        """Why the order of the rows means nothing, if that is so for any input."""
        return next((part.disorder for part in self._parts if getattr(part, "disorder", None)), None)

    def confirm(self, bookmark: Bookmark | None) -> None:
        if self.is_server and bookmark is not None:
            self._parts[0].confirm(bookmark)

    def close(self) -> None:
        if self.is_server:
            self._parts[0].close()

    def includes(self, path: Path) -> bool:
        return os.path.realpath(path) in map(os.path.realpath, self.paths)

    def is_known_sorted(self) -> bool:
        """Whether it is all log files in time order. Reading a log twice is much cheaper than sorting it."""
        if not self.finite or "-" in self.paths or not all(isinstance(part, _Log) for part in self._parts):
            return False
        try:
            return is_in_time_order(chain.from_iterable(map(LogReader, self.paths)))
        except FormatError:  # In order as far as it can be read; the run will report the damage.
            return True

    def _may_delete(self, part: Any) -> bool:
        """Whether inserts must be remembered for deletes. Those may come in later files or fields."""
        if isinstance(part, _Log) or any(roles.op or roles.weight for roles in part.layouts.values()):
            return True
        is_one_table = len(self.paths) == 1 and self.paths[0].lower().endswith((".csv", ".tsv", ".parquet"))
        return self.finite and not (is_one_table and os.path.isfile(self.paths[0]))

    def _stray(self, events: Events, row: int) -> None:
        if self.has_gap:
            raise InputError(
                f"{events.place(row)}: this deletes a point from before the checkpoint, and --since and "
                "groups by time need to know when that was inserted; give --keyed, or read from the start"
            )
        self._strays += 1

    def _timed(self, events: Events, part: object) -> Events:
        times = True if self._calendar.periods(events) else self._times
        if self.finite or times is False or isinstance(part, _Log):
            return events
        if events.times is not None or not len(events):
            return events
        if times and not self.wall_clock:
            note("no time column, so events count by their time of arrival; --time-column names one")
        self.wall_clock = True
        return stamped_on_arrival(events)


class _Log:
    """A log among the inputs. A file is not held open until its turn, as there may be thousands."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.bytes_read = 0
        self.total_bytes = None if path == "-" or not os.path.isfile(path) else os.path.getsize(path)
        if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("name a log, or pipe one in")
        first = LogReader(sys.stdin.buffer if path == "-" else path)
        self.layout, self.keyed = first.layout, first.keyed
        self._pipe = first if self.total_bytes is None else None

    def __iter__(self) -> Iterator[Events]:
        log = self._pipe or LogReader(self.path)
        for events in log:
            self.bytes_read = log.bytes_read
            yield events
        if log.torn_bytes:
            note(
                f"{log.name} has a torn tail: {counted(log.torn_bytes, 'byte')} from byte {log.bytes_read} "
                f"ignored, {counted(log.events, 'event')} before it kept"
            )


def _client_settings(path: str) -> dict[str, str]:
    lines = (
        line.strip() for line in Path(path).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    )
    pairs = (line.partition("=") for line in lines if line and line[0] not in "#!")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _recorded_as_geo(logs: Iterable[_Log]) -> bool:
    examples = {log.layout.geo: log.path for log in logs if log.layout}
    if len(examples) > 1:
        raise InputError(f"{examples[True]} was recorded with --geo, but {examples[False]} was not")
    return True in examples


def _is_log(path: str) -> bool:
    kind = kind_of(path)
    if kind not in (None, "log"):
        kind = "table of sketches" if kind == "table" else kind
        raise InputError(f"{path} is a {kind}, but this command needs the events themselves")
    return kind == "log"


def _is_finite(path: str) -> bool:
    try:
        mode = os.stat(sys.stdin.fileno() if path == "-" else path).st_mode
    except (OSError, AttributeError):  # The reader will say what is wrong.
        return False
    return stat.S_ISREG(mode) or stat.S_ISDIR(mode)
