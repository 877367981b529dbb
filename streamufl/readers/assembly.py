"""Frames into events: every value is interpreted and checked here, in the same way for all formats."""

import re
from collections.abc import Callable

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words, plain
from streamufl.errors import InputError
from streamufl.geometry.ids import id_numbers
from streamufl.readers.columns.names import sign_of
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Column, Fault, Frame, as_text, listed, shown
from streamufl.readers.state import FileState
from streamufl.readers.values.numerals import as_vector
from streamufl.readers.values.times import LATEST
from streamufl.streams.events import Events, Places

_WHOLE_WITH_POINT = re.compile(r"-?\d+\.0")


class Assembly:
    """The events of one frame, and the faults of its bad rows in order of line."""

    def __init__(self, frame: Frame, state: FileState, roles: Roles) -> None:
        self._frame = frame
        self._state = state
        self._reasons: dict[int, str] = {}
        state.numerals.learn(
            column.values()
            for name in roles.number_columns
            if (column := frame.columns[name]).floats() is None
        )
        events = Events(
            self._points(roles),
            self._weights(roles),
            self._ids(frame.columns[roles.id]) if roles.id else None,
            self._times(roles.time, open_ended=False) if roles.time else None,
            self._times(roles.end_time, open_ended=True) if roles.end_time else None,
            Places.within(f"{state.name}, {state.unit}", frame.lines),
        )
        bad = np.fromiter(self._reasons, np.int64)
        faults = [Fault(int(frame.lines[row]), reason) for row, reason in sorted(self._reasons.items())]
        if state.lines_are_whole:
            bad = np.flatnonzero(np.isin(frame.lines, frame.lines[bad]))
            faults = list({fault.line: fault for fault in reversed(faults)}.values())
        self.faults = sorted(faults + frame.faults, key=lambda fault: fault.line)
        self.events = events[np.delete(np.arange(len(frame)), bad)] if len(bad) else events

    def _reject(self, bad: Flags, reason: Callable[[int], str]) -> None:
        for row in np.flatnonzero(bad).tolist():
            if row not in self._reasons:
                self._reasons[row] = reason(row)

    def _points(self, roles: Roles) -> Floats:
        columns, width, items = roles.coordinates
        if width:
            points = self._vectors(columns[0], width, list(items or range(width)))
        else:
            points = np.empty((len(self._frame), len(columns)))
            for axis, name in enumerate(columns):
                points[:, axis] = self._numbers(name)
        if self._state.options.geo:
            off_globe = (np.abs(points[:, 0]) > 90) | (np.abs(points[:, 1]) > 360)
            if off_globe.any():
                from streamufl.geometry.earth import off_globe_reason  # Late, as it loads numba.

                self._reject(off_globe, lambda row: off_globe_reason(*points[row]))
        return points

    def _numbers(self, name: str) -> Floats:
        column, numerals = self._frame.columns[name], self._state.numerals
        numbers = column.floats()
        if numbers is None or numbers.ndim != 1:
            numbers = numerals.floats(column.values())
        if not (finite := np.isfinite(numbers)).all():
            values = column.values()
            advice = [self._state.gap_advice if value is None else "" for value in values]
            self._reject(
                ~finite, lambda row: f"{listed([name])} {numerals.complaint(values[row])}{advice[row]}"
            )
        return numbers

    def _vectors(self, name: str, width: int, items: list[int]) -> Floats:
        column, numerals = self._frame.columns[name], self._state.numerals
        points = column.floats()
        if points is None or points.shape[1:] != (width,):
            points = np.full((len(self._frame), width), np.nan)
            for row, vector in enumerate(map(as_vector, column.values())):
                if vector is not None and len(vector) == width:
                    points[row] = numerals.floats(vector)
        points = plain(points if items == list(range(width)) else points[:, items], np.float64)
        if (finite := np.isfinite(points)).all():
            return points
        values = column.values()

        def reason(row: int) -> str:
            if (vector := as_vector(values[row])) is None:
                return f"{listed([name])} is {shown(values[row])}, not a vector"
            if len(vector) != width:
                return f"{listed([name])} has {len(vector)} numbers, but the first row has {width}"
            item = items[finite[row].argmin()]
            return f"{listed([name])}[{item}] {numerals.complaint(vector[item])}"

        self._reject(np.count_nonzero(finite, axis=1) < len(items), reason)
        return points

    def _weights(self, roles: Roles) -> Floats | None:
        weights = np.array(self._numbers(roles.weight)) if roles.weight else None
        if roles.op is None:
            return weights
        texts, codes = self._frame.columns[roles.op].distinct()
        signs = np.array([sign_of(text) or 0.0 for text in texts])[codes]
        op = listed([roles.op])
        self._reject(
            signs == 0, lambda row: f"{op} is {shown(texts[codes[row]])}, not insert, delete, + or -"
        )
        if weights is None:
            return signs if signs.min() < 0 else None
        self._reject(weights < 0, lambda row: f"the weight is {weights[row]:g}, but {op} gives the sign")
        return np.copysign(weights, signs)

    def _ids(self, column: Column) -> Words:
        if (integers := column.integers()) is not None:
            return id_numbers(integers)
        texts, codes = column.distinct()
        return id_numbers(list(map(_plain_id, texts)))[codes]

    def _times(self, names: tuple[str, ...], open_ended: bool) -> Ints:
        column, clock = self._frame.columns[names[0]], self._state.clock
        if len(names) > 1:
            parts = zip(*(self._frame.columns[name].values() for name in names), strict=True)
            column = Column([f"{as_text(date)} {as_text(hour)}" for date, hour in parts])
        moments = column.instants()
        if moments is None and (counts := column.integers()) is not None:
            moments = clock.scaled(counts)
        if moments is not None:
            return moments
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
                reasons[code] = f"{listed(names)} is {shown(text)}" + f", {error}" * bool(text)
        self._reject(np.isin(codes, list(reasons)), lambda row: reasons[codes[row]])
        return moments[codes]


def _plain_id(text: str) -> str | bytes:
    """12.0 is the id 12, as pandas writes it in a column with gaps. Other code pages keep their bytes."""
    if text.isascii():
        return text[:-2] if text.endswith(".0") and _WHOLE_WITH_POINT.fullmatch(text) else text
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:  # Half of a surrogate pair, from a JSON escape.
        return text
