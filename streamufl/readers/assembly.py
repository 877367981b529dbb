"""Frames into events: every value is interpreted and checked here, in the same way for all formats."""

from dataclasses import replace
from datetime import UTC

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.errors import InputError, option, spelled
from streamufl.events import Events, GroupKeys, Places
from streamufl.local_time import zone_named
from streamufl.readers.columns import names
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import (
    Column,
    Fault,
    Frame,
    Rejections,
    as_text,
    is_missing,
    listed,
    readable,
    shown,
)
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin
from streamufl.readers.points import Located
from streamufl.readers.values.keys import joined_ids, key_text
from streamufl.readers.values.numerals import Numerals
from streamufl.readers.values.times import LATEST, Clock


class Notation:
    """How one table writes numbers and times, as far as its rows have shown, and its latest time."""

    def __init__(self, options: Options) -> None:
        self.numerals = Numerals(options.decimal)
        self.zone, self.conditions = zone_named(options.time_zone), options.conditions
        self.clock = Clock(options.date_order, options.time_unit, self.zone)
        self.end_clock = Clock(options.date_order, options.time_unit, self.zone)
        self.left_blank: set[str] = set()  # Columns that pick or group rows, and that some insert left empty.
        self.last_time: int | None = None

    def follow(self, origin: Origin) -> None:
        """Take over what the format knows."""
        self.numerals.mark = self.numerals.mark or origin.options.decimal or origin.mark
        self.clock.order = self.clock.order or origin.options.date_order
        if origin.is_debezium and origin.options.time in (None, True):
            self.clock.unit = "ms"


class Assembly:
    """The events of one frame, the faults of its bad rows in order of line, and how many are left out.

    Those `absent` have no place, and those `unwanted` fail a condition.
    """

    def __init__(self, frame: Frame, origin: Origin, roles: Roles, notation: Notation | None = None) -> None:
        self._frame, self._origin, self._bad = frame, origin, Rejections(len(frame))
        self._notation = notation or Notation(origin.options)
        self._numerals = self._notation.numerals
        keyed = origin.options.keyed
        self._bad.reasons |= frame.refused
        self._numerals.learn(
            column.values()
            for name in [*roles.number_columns, *(name for label, name in roles.carried if label[0] == "#")]
            if (column := frame.columns[name]).floats() is None
        )
        ids = self._ids(roles.key) if roles.key else None
        signs = self._signs(roles.op) if roles.op else None
        if keyed and signs is not None:
            self._bad.excused |= signs < 0
        unwanted = self._unwanted(roles)
        self._bad.excused |= unwanted
        no_stop = np.zeros(len(frame), np.bool_)
        if roles.stop_kind:
            no_stop = self._numerals.of(frame.columns[roles.stop_kind]) > 0
            self._bad.excused |= no_stop
        located = self._located = Located(frame, origin, self._numerals, roles.coordinates, self._bad)
        points, weights = located.points, self._weights(roles, signs)
        times = self._times(roles.time) if roles.time else None
        ends = self._moments(roles.end_time, open_ended=True)[0] if roles.end_time else None
        if not keyed and (roles.by or roles.where):
            self._check_deletes(roles, weights)
        spoiled = self._spoiled_updates(roles)
        if (
            keyed
            and (gone := self._bad.excused | spoiled | (False if weights is None else weights <= 0)).any()
        ):
            points = np.where(gone[:, None], 0.0, points)
            weights = np.where(gone, -1.0, 1.0 if weights is None else weights)
        events = Events(
            points, weights, ids, times, ends, Places.within(f"{origin.name}, {origin.unit}", frame.lines)
        )
        if origin.options.carry is not None:
            events = replace(events, texts=self._carried(roles))
        if any(roles.by):
            events = replace(events, groups=self._groups(roles))
        bad = np.fromiter(self._bad.reasons, np.int64)
        faults = [Fault(int(frame.lines[row]), reason) for row, reason in sorted(self._bad.reasons.items())]
        self.faults = sorted(faults + frame.faults, key=lambda fault: fault.line)
        kept = np.ones(len(frame), np.bool_) if keyed else ~(located.absent | no_stop | unwanted)
        kept[bad] = spoiled[bad]
        self.absent = int(
            np.count_nonzero(located.absent & ~unwanted & (True if signs is None else signs > 0))
        )
        self.unwanted = int(np.count_nonzero(unwanted))
        if located.more is not None:
            rows = np.append(np.arange(len(frame)), located.more[0])
            order = rows.argsort(kind="stable")
            events, kept = (
                replace(events[rows[order]], points=np.vstack([points, located.more[1]])[order]),
                kept[rows[order]],
            )
        self.events = events if kept.all() else events[kept]

    def _unwanted(self, roles: Roles) -> Flags:
        unwanted, doubts = np.zeros(len(self._frame), np.bool_), []
        clock = Clock(self._notation.clock.order, zone=self._notation.zone)
        for name, condition in zip(roles.where, self._notation.conditions, strict=False):
            if name is not None:
                meets, odd = condition.test(column := self._frame.columns[name], self._numerals, clock)
                unwanted |= ~(meets | odd)
                doubts.append((condition, column.values() if odd.any() else (), odd))
        for condition, cells, odd in doubts:
            self._bad.add(odd & ~unwanted, lambda row: condition.complaint(cells[row]))  # noqa: B023
        return unwanted

    def _check_deletes(self, roles: Roles, weights: Floats | None) -> None:
        """A delete that lacks a value which its insert had would miss that insert."""
        if weights is None and not roles.op:
            return
        deletes = np.zeros(len(self._frame), np.bool_) if weights is None else np.signbit(weights)
        for name in {*filter(None, [*roles.by, *roles.where])} - self._notation.left_blank:
            blank = self._frame.columns[name].gaps()
            reason = (
                f"{listed([name])} is empty, but a delete must repeat it unless rows are {spelled('keyed')}"
            )
            before_any = np.cumsum(blank & ~deletes) == 0
            self._bad.add(blank & before_any, lambda _: reason, spare_excused=False)  # noqa: B023
            if not before_any[-1]:
                self._notation.left_blank.add(name)

    def _groups(self, roles: Roles) -> GroupKeys:
        groups = GroupKeys.blank(len(roles.by), len(self._frame))
        for position, name in enumerate(roles.by):
            if name is not None:
                texts, codes = self._frame.columns[name].distinct()
                groups = groups.with_part(position, [key_text(readable(text)) for text in texts], codes)
        return groups

    def _spoiled_updates(self, roles: Roles) -> Flags:
        """Bad rows that still say that their key has left its earlier place, and so count as deletes."""
        frame, spoiled = self._frame, np.zeros(len(self._frame), np.bool_)
        if frame.updates is None or not self._bad.reasons:
            return spoiled
        spoiled[list(self._bad.reasons.keys() - frame.refused.keys())] = True
        if roles.key:
            spoiled &= ~np.logical_and.reduce([frame.columns[name].gaps() for name in roles.key])
        return spoiled & frame.updates

    def _numbers(self, name: str) -> Floats:
        numbers = self._numerals.of(self._frame.columns[name])
        self._located.reject_gaps(name, numbers)
        return numbers

    def _signs(self, op: str) -> Floats:
        texts, codes = self._frame.columns[op].distinct()
        signs = np.array([names.sign_in(op, text, self._origin.options.keyed) or 0.0 for text in texts])[
            codes
        ]

        def reason(row: int) -> str:
            text = texts[codes[row]]
            advice = f"; with {option('keyed', True)}, a row replaces the last of its id" * (
                text.casefold() in names.UPDATES
            )
            return f"{listed([op])} is {shown(text)}, not insert, delete, + or -{advice}"

        self._bad.add(signs == 0, reason)
        return signs

    def _weights(self, roles: Roles, signs: Floats | None) -> Floats | None:
        if roles.weight is None:
            return signs if signs is not None and signs.min() < 0 else None
        weights = np.array(self._numbers(roles.weight))
        if signs is None:
            return weights
        op = listed([str(roles.op)])
        self._bad.add(weights < 0, lambda row: f"the weight is {weights[row]:g}, but {op} gives the sign")
        return np.copysign(weights, signs)

    def _ids(self, key: tuple[str, ...]) -> Words:
        columns = [self._frame.columns[name] for name in key]
        if self._origin.options.keyed:
            gaps = np.logical_and.reduce([column.gaps() for column in columns])
            self._bad.add(
                gaps, lambda _: f"{listed(key)} is empty, but {option('keyed', True)} needs each row's id"
            )
        return joined_ids([column.ids() for column in columns])

    def _carried(self, roles: Roles) -> dict[str, np.ndarray]:
        def texts(name: str) -> np.ndarray:
            distinct, codes = self._frame.columns[name].distinct()
            return np.array(list(map(readable, distinct)), object)[codes]

        def numbers(name: str) -> Floats:
            found = self._numerals.of(column := self._frame.columns[name])
            blank = np.fromiter(map(is_missing, column.values()), np.bool_)
            self._located.reject_gaps(name, np.where(blank, 0, found))
            return found

        carried = {label: (numbers if label[:1] == "#" else texts)(name) for label, name in roles.carried}
        if roles.key and "id" not in carried:
            carried["id"] = np.array(list(map(",".join, zip(*map(texts, roles.key), strict=True))), object)
        return carried

    def _times(self, columns: tuple[str, ...]) -> Ints:
        """A row that is no point may lack its time, and then takes the latest so far."""
        moments, unread = self._moments(columns, open_ended=False)
        notation = self._notation
        if unread.any():
            first = moments[unread.argmin()] if notation.last_time is None else notation.last_time
            moments = np.where(unread, np.maximum.accumulate(np.where(unread, first, moments)), moments)
        if not unread.all():
            notation.last_time = max(int(moments.max()), notation.last_time or -LATEST)
        return moments

    def _moments(self, columns: tuple[str, ...], open_ended: bool) -> tuple[Ints, Flags]:
        """Nanoseconds since 1970, and which rows have none."""
        column, clock = self._frame.columns[columns[0]], self._notation.clock
        if len(columns) > 1:
            parts = zip(*(self._frame.columns[name].values() for name in columns), strict=True)
            column = Column([f"{as_text(date)} {as_text(hour)}" for date, hour in parts])
        if open_ended:  # The two times share the order of their dates, but not their unit.
            clock, self._notation.end_clock.order = self._notation.end_clock, clock.order
        clock.zone = UTC if column.is_utc else self._notation.zone
        moments = column.instants(clock.zone)
        if moments is None and (counts := column.integers()) is not None:
            moments = clock.scaled(counts)
        if moments is None and (split := column.dates_and_seconds()):
            dates, seconds, rows = split
            moments = None if (joined := clock.joined(dates, seconds)) is None else joined[rows]
        if moments is not None:
            return moments, np.zeros(len(moments), np.bool_)
        texts, codes = column.distinct()
        moments = np.zeros(len(texts), np.int64)
        reasons = {}
        for code, text in enumerate(texts):
            try:
                moment = LATEST if open_ended and not text else clock.parse(text)
                if moment <= -LATEST or (moment >= LATEST and not open_ended):
                    raise InputError("outside the years 1678 to 2261")
                moments[code] = min(moment, LATEST)
            except InputError as error:
                reasons[code] = f"{listed(columns)} is {shown(text)}" + f", {error}" * bool(text)
        unread = np.isin(codes, list(reasons))
        flawed = np.isin(codes, [code for code in reasons if texts[code]])
        self._bad.add(unread, lambda row: reasons[codes[row]])
        self._bad.add(flawed, lambda row: reasons[codes[row]], spare_excused=False)
        return moments[codes], unread
