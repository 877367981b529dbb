"""The points that a frame's cells hold."""

import re
from typing import Any

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, plain
from streamufl.errors import option
from streamufl.geometry.earth import off_globe_reason
from streamufl.readers.columns.cells import BARE, GEOMETRY, VECTOR, geometry_of
from streamufl.readers.columns.coordinates import CENTRES, Coordinates
from streamufl.readers.frames import Column, Frame, Rejections, as_text, is_missing, listed, shown
from streamufl.readers.origin import Origin
from streamufl.readers.values.crs import are_alike, as_crs, why_not_degrees
from streamufl.readers.values.geometry import degrees, wkb_points
from streamufl.readers.values.numerals import Numerals
from streamufl.readers.values.vectors import as_bare_vector, as_bytes, as_vector

_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4})*+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?")
_DECIMALS = "; set the connector's decimal.handling.mode=string, or keep its schema wrapper"


class Located:
    """`points` has a row for each of the frame's. Those `absent` have no location, and are not bad.

    A MultiPoint's further points are in `more`, with their rows.
    """

    def __init__(
        self, frame: Frame, origin: Origin, numerals: Numerals, where: Coordinates, bad: Rejections
    ) -> None:
        self._frame, self._origin, self._bad, self._where = frame, origin, bad, where
        self._numerals, self._allows_gaps = numerals, origin.gaps_are_no_points or origin.options.keyed
        self.absent: Flags = np.zeros(len(frame), np.bool_)
        self.more: tuple[Ints, Floats] | None = None
        if not where.width:
            self.points = self._scalars(where.columns)
        else:
            read = self._geometries if where.kind == GEOMETRY else self._vectors
            self.points = read(where.columns[0], where.width, list(where.items or range(where.width)))
        if where.in_degrees and self.points.shape[1] == 2:
            self._check_globe()

    def _excuse(self, absent: Flags) -> None:
        self.absent |= absent
        self._bad.excused |= absent

    def _check_globe(self) -> None:
        points = self.points
        if (off_globe := (np.abs(points[:, 0]) > 90) | (np.abs(points[:, 1]) > 360)).any():
            # How a ship's transponder says that it has no position.
            self._excuse((points == (91, 181)).all(axis=1) | (points == (181, 91)).all(axis=1))
            if self._origin.options.geo:
                self._bad.add(off_globe, lambda row: off_globe_reason(*points[row]))

    def _degrees(self, numbers: Floats, values: Any, letters: str) -> Floats:
        """Fill in those that are written with a letter or with minutes."""
        for row in np.flatnonzero(np.isnan(numbers)):
            numbers[row] = degrees(as_text(values[row]), letters)
        return numbers

    def _scalars(self, names: tuple[str, ...]) -> Floats:
        frame, origin, where = self._frame, self._origin, self._where
        points = np.empty((len(frame), len(names)))
        for axis, name in enumerate(names):
            points[:, axis] = self._numerals.of(frame.columns[name])
            if where.in_degrees and frame.columns[name].floats() is None:
                letters = ("NS", "EW")[axis] if origin.options.geo else "NSEW"
                self._degrees(points[:, axis], frame.columns[name].values(), letters)
        for axis, name in enumerate(where.beside):
            texts, codes = frame.columns[name].distinct()
            signs = np.array([{"N": 1, "E": 1, "S": -1, "W": -1}.get(text[:1].upper(), 0) for text in texts])[
                codes
            ]
            self._bad.add(
                (signs == 0) & (points[:, axis] > 0),
                lambda _, name=name: f"{listed([name])} names no hemisphere",  # type: ignore[misc]
            )
            points[:, axis] = np.where(signs < 0, -np.abs(points[:, axis]), points[:, axis])
        if np.isfinite(points).all() and names:
            return points
        if self._allows_gaps or where.kind == GEOMETRY:
            absent = np.isnan(points).all(axis=1) & ~self._bad.excused
            for column in (frame.columns[name] for name in names):
                if absent.any() and column.floats() is None:
                    values = column.values()
                    absent[absent] = [is_missing(values[row]) for row in np.flatnonzero(absent).tolist()]
            self._excuse(absent)
        for axis, name in enumerate(names):
            self.reject_gaps(name, points[:, axis])
        return points

    def _geometries(self, name: str, width: int, items: list[int]) -> Floats:
        column, beside = self._frame.columns[name], self._where.beside
        points = column.floats() if (blobs := column.blobs()) is None else wkb_points(blobs)
        if points is not None and points.shape[1:] == (width,) and np.isfinite(points).all():
            return plain(points[:, items], np.float64)
        points, more, reasons = np.zeros((len(self._frame), width)), [], {}
        kinds = self._frame.columns[beside[0]].values() if beside else [self._origin.shape] * len(points)
        own = self._where.crs
        on_globe = bool(own and own.in_degrees)
        absent, has_areas = np.zeros(len(points), np.bool_), False
        for row, (value, kind) in enumerate(zip(column.values(), kinds, strict=True)):
            shape = geometry_of(value, True, kind)
            places, crs = (shape.places(on_globe), as_crs(shape.srid)) if shape else ([], None)
            found = [self._numerals.floats([*point, 0][:width]) for point in places if len(point) > 1]
            has_areas |= bool(shape and shape.is_area)
            if shape and not shape.has_place:
                reasons[row] = f"is a {shape.kind}, not a Point, a MultiPoint or a polygon"
            elif crs and self._origin.options.geo and not crs.in_degrees:
                reasons[row] = why_not_degrees(crs)
            elif crs and own and not are_alike(crs, own):
                reasons[row] = f"is in the CRS {shown(crs.name)}, but the first row is in {shown(own.name)}"
            elif (shape and not places) or (is_missing(value) and kind != "GeometryCollection"):
                absent[row] = True
            elif not shape or len(found) < len(places) or not np.isfinite(found).all():
                reasons[row] = f"is {shown(kind if value is None else value)}, not a point"
            elif len(found) > 1 and self._origin.options.keyed:
                reasons[row] = f"is a MultiPoint, but with {option('keyed', True)} an id has one place"
            else:
                points[row] = found[0]
                more += [(row, point) for point in found[1:]]
        if has_areas and self._origin.roles and CENTRES not in self._origin.roles.remarks:
            self._origin.note(CENTRES)
        self._excuse(absent)
        self._bad.add(
            np.isin(np.arange(len(points)), list(reasons)), lambda row: f"{listed([name])} {reasons[row]}"
        )
        if more:
            self.more = np.array([row for row, _ in more]), np.array([point for _, point in more])[:, items]
        return plain(points[:, items], np.float64)

    def _cell(self, value: Any) -> Any:
        if (kind := self._where.kind) in (VECTOR, BARE):
            return as_vector(value) if kind == VECTOR else as_bare_vector(value)
        data, size = as_bytes(value), np.dtype(kind).itemsize
        return None if data is None or len(data) % size else np.frombuffer(data, f"<f{size}").tolist()

    def _whole(self, column: Column, width: int) -> Floats | None:
        if self._where.kind in (VECTOR, BARE):
            return column.floats()
        blobs, size = column.blobs(), np.dtype(self._where.kind).itemsize
        return None if blobs is None or blobs.shape[1] != size * width else blobs.view(f"<f{size}")

    def _vectors(self, name: str, width: int, items: list[int]) -> Floats:
        column, numerals = self._frame.columns[name], self._numerals
        points = self._whole(column, width)
        if points is None or points.shape[1:] != (width,):
            points = np.full((len(self._frame), width), np.nan)
            for row, vector in enumerate(map(self._cell, column.values())):
                if vector is not None and len(vector) == width:
                    points[row] = numerals.floats(vector)
                    if width == 2:
                        self._degrees(points[row], vector, "NSEW")
        options = self._origin.options
        narrow = points.dtype == np.float32 and options.keep_float32 and not options.geo
        points = points if items == list(range(width)) else points[:, items]
        points = plain(points, np.float32 if narrow else np.float64)
        if (finite := np.isfinite(points)).all():
            return points
        values = column.values()
        if self._allows_gaps:
            self._excuse(np.fromiter(map(is_missing, values), np.bool_))

        def reason(row: int) -> str:
            if (vector := self._cell(values[row])) is None:
                return f"{listed([name])} is {shown(values[row])}, not a vector"
            if len(vector) != width:
                return f"{listed([name])} has {len(vector)} numbers, but the first row has {width}"
            item = items[finite[row].argmin()]
            return f"{listed([name])}[{item}] {numerals.complaint(vector[item])}"

        self._bad.add(np.count_nonzero(finite, axis=1) < len(items), reason)
        return points

    def reject_gaps(self, name: str, numbers: Floats) -> None:
        """Reject each row whose cell in a column gave no finite number."""

        def reason(row: int) -> str:
            is_base64 = self._origin.is_debezium and values[row] and _BASE64.fullmatch(as_text(values[row]))
            return f"{listed([name])} {self._numerals.complaint(values[row])}" + _DECIMALS * bool(is_base64)

        if (gaps := ~np.isfinite(numbers) & ~self._bad.excused).any():
            values = self._frame.columns[name].values()
            self._bad.add(gaps, reason)
