"""The points that a frame's cells hold."""

import numpy as np

from streamufl.arrays import Flags, Floats, plain
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.frames import Frame, Rejections, is_missing, listed, shown
from streamufl.readers.state import FileState
from streamufl.readers.values.numerals import as_vector


class Located:
    """`points` has a row for each of the frame's. Those `absent` have no location, and are not bad."""

    def __init__(self, frame: Frame, state: FileState, where: Coordinates, bad: Rejections) -> None:
        self._frame, self._state, self._bad = frame, state, bad
        self.absent: Flags = np.zeros(len(frame), np.bool_)
        if where.width:
            self.points = self._vectors(
                where.columns[0], where.width, list(where.items or range(where.width))
            )
        else:
            self.points = self._scalars(where.columns)
        if state.options.geo and where.dim:
            self._check_globe()

    def _excuse(self, absent: Flags) -> None:
        self.absent |= absent
        self._bad.excused |= absent

    def _check_globe(self) -> None:
        points = self.points
        if (off_globe := (np.abs(points[:, 0]) > 90) | (np.abs(points[:, 1]) > 360)).any():
            from streamufl.geometry.earth import off_globe_reason  # Late, as it loads numba.

            self._excuse((points[:, 0] == 91) & (points[:, 1] == 181))
            self._bad.add(off_globe, lambda row: off_globe_reason(*points[row]))

    def _scalars(self, names: tuple[str, ...]) -> Floats:
        frame, state = self._frame, self._state
        points = np.empty((len(frame), len(names)))
        for axis, name in enumerate(names):
            points[:, axis] = state.numerals.of(frame.columns[name])
        if np.isfinite(points).all() and names:
            return points
        if state.gaps_are_no_points:
            absent = np.isnan(points).all(axis=1) & ~self._bad.excused
            for column in (frame.columns[name] for name in names):
                if absent.any() and column.floats() is None:
                    values = column.values()
                    absent[absent] = [is_missing(values[row]) for row in np.flatnonzero(absent)]
            self._excuse(absent)
        for axis, name in enumerate(names):
            reject_gaps(name, points[:, axis], frame, state, self._bad)
        return points

    def _vectors(self, name: str, width: int, items: list[int]) -> Floats:
        column, numerals = self._frame.columns[name], self._state.numerals
        points = column.floats()
        if points is None or points.shape[1:] != (width,):
            points = np.full((len(self._frame), width), np.nan)
            for row, vector in enumerate(map(as_vector, column.values())):
                if vector is not None and len(vector) == width:
                    points[row] = numerals.floats(vector)
        options = self._state.options
        narrow = points.dtype == np.float32 and options.keep_float32 and not options.geo
        points = points if items == list(range(width)) else points[:, items]
        points = plain(points, np.float32 if narrow else np.float64)
        if (finite := np.isfinite(points)).all():
            return points
        values = column.values()
        if self._state.gaps_are_no_points:
            self._excuse(np.fromiter(map(is_missing, values), np.bool_))

        def reason(row: int) -> str:
            if (vector := as_vector(values[row])) is None:
                return f"{listed([name])} is {shown(values[row])}, not a vector"
            if len(vector) != width:
                return f"{listed([name])} has {len(vector)} numbers, but the first row has {width}"
            item = items[finite[row].argmin()]
            return f"{listed([name])}[{item}] {numerals.complaint(vector[item])}"

        self._bad.add(np.count_nonzero(finite, axis=1) < len(items), reason)
        return points


def reject_gaps(name: str, numbers: Floats, frame: Frame, state: FileState, bad: Rejections) -> None:
    """Reject each row whose cell in a column gave no finite number."""
    if (gaps := ~np.isfinite(numbers) & ~bad.excused).any():
        values = frame.columns[name].values()
        bad.add(
            gaps,
            lambda row: (
                f"{listed([name])} {state.numerals.complaint(values[row])}"
                + state.gap_advice * (values[row] is None)
            ),
        )
