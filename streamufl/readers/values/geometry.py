"""Places as cells hold them: WKT, WKB and its dialects, GeoJSON's coordinates, and degrees with letters."""

import base64
import json
import math
import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.readers.values.areas import Ring, centre, rings_of

_KINDS = (
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
)
_WKT = re.compile(
    rf"(?:SRID=(\d{{1,9}});)?({'|'.join(_KINDS)}) ?(ZM|Z|M)? ?(EMPTY|\(.*\))", re.IGNORECASE | re.DOTALL
)
_HEX, _BASE64 = (
    re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-fA-F]{2}){8,}+)"),
    re.compile(r"A[ACEGIKMOQ][A-Za-z0-9+/]{10,}+=?=?"),
)
_GEOPACKAGE_BOXES = (0, 32, 48, 48, 64)
_DEGREES = re.compile(
    r"([NSEW])? ?([-+]?\d{1,3}(?:[.,]\d++)?) ?[°º]? ?(?:(\d\d?(?:[.,]\d++)?) ?['\u2032\u2019] ?"
    r"(?:(\d\d?(?:[.,]\d++)?) ?(?:\"|''|\u2033|\u201d) ?)?)?([NSEW])?",
    re.IGNORECASE,
)
_AREAS = ("Polygon", "MultiPolygon")
_INNERMOST = re.compile(r"(\(\s*+)?\(([^()]*+)\)")


class Geometry(NamedTuple):
    """`points` are x, y and perhaps z. Only a Point or a MultiPoint has any, and only an area has `rings`."""

    kind: str
    points: list[Any]
    srid: int | None = None
    rings: Sequence[Ring] = ()

    @property
    def is_area(self) -> bool:
        return self.kind in _AREAS

    @property
    def has_place(self) -> bool:
        return self.kind.endswith("Point") or self.is_area

    def places(self, on_globe: bool = False) -> list[Any]:
        """The points that it counts as: its own, or the centre of its area."""
        return [centre(self.rings, on_globe)] if self.rings else self.points


def as_geometry(value: Any) -> Geometry | None:
    value = getattr(value, "wkb", value)  # As shapely's objects have it.
    if isinstance(value, bytes) and value[:1] in b"\0\1G":
        return _from_wkb(value)
    if not isinstance(value, str | bytes):
        return None
    text = (value.decode(errors="replace") if isinstance(value, bytes) else value).strip()
    try:
        if wkt := _WKT.fullmatch(text):
            kind = kind_named(wkt[2]) or wkt[2]
            if kind in _AREAS:  # A polygon's outline has a bracket more before it than its holes have.
                rings = [
                    Ring(
                        np.array([at.split()[:2] for at in corners.split(",")], np.float64)[:, [0, 1]],
                        not opens,
                    )
                    for opens, corners in _INNERMOST.findall(wkt[4])
                ]
                return Geometry(kind, [], (wkt[1] and int(wkt[1])) or None, rings)
            parts = (
                re.sub("[()]", " ", wkt[4]).split(",") if kind.endswith("Point") and wkt[4][0] == "(" else []
            )
            axes = 2 if (wkt[3] or "").upper() == "M" else 3
            return Geometry(
                kind,
                [list(map(float, part.split()[:axes])) for part in parts],
                (wkt[1] and int(wkt[1])) or None,
            )
        if digits := _HEX.fullmatch(text):
            return _from_wkb(bytes.fromhex(digits[1]))
        if _BASE64.fullmatch(text):
            return _from_wkb(base64.b64decode(text))
        if text.startswith("{") and '"coordinates"' in text:
            shape = json.loads(text)
            return from_coordinates(shape["coordinates"], shape["type"])
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    return None


def from_coordinates(nested: Any, kind: Any) -> Geometry | None:
    """As GeoJSON and GeoArrow nest them. Without a `kind`, a list of points is a MultiPoint."""
    if not isinstance(nested, list):
        return None
    if kind in _AREAS:
        rings = rings_of([nested] if kind == "Polygon" else nested)
        return None if rings is None else Geometry(kind, [], None, rings)
    if kind in _KINDS and not kind.endswith("Point"):
        return Geometry(kind, [])
    points = nested if not nested or isinstance(nested[0], list | dict) else [nested]
    points = [
        [point[axis] for axis in point if axis != "m"] if isinstance(point, dict) else point
        for point in points
    ]
    if all(
        isinstance(point, list) and not any(isinstance(x, list | dict) for x in point) for point in points
    ):
        return Geometry("MultiPoint", [point[:3] for point in points])
    return Geometry("line or area", [])


def kind_named(name: str) -> str | None:
    """From any letter case, as in GeoArrow's "multipoint"."""
    return next((kind for kind in _KINDS if kind.lower() == name.lower()), None)


def wkb_points(blobs: np.ndarray) -> Floats | None:
    """Many at once, if each is a plain point in the usual byte order."""
    if blobs.shape[1] == 21 and (blobs[:, :5] == (1, 1, 0, 0, 0)).all():
        return np.ascontiguousarray(blobs[:, 5:]).view("<f8")
    return None


def _from_wkb(data: bytes) -> Geometry | None:
    try:
        srid = None
        if data[:2] == b"GP":  # GeoPackage's header.
            srid = int.from_bytes(data[4:8], "little" if data[3] & 1 else "big")
            data = data[8 + _GEOPACKAGE_BOXES[data[3] >> 1 & 7] :]
        found, end = _read_wkb(data, 0)
        return found._replace(srid=found.srid or srid) if end == len(data) or not found.has_place else None
    except (struct.error, LookupError, ValueError):
        return None


def _read_wkb(data: bytes, at: int) -> tuple[Geometry, int]:
    """ISO's WKB counts Z and M in thousands. PostGIS sets high bits for them, and for an SRID."""
    order, is_outer = "><"[data[at]], at == 0
    (code,), at, srid = struct.unpack_from(order + "I", data, at + 1), at + 5, None
    if code & 1 << 29:
        (srid,), at = struct.unpack_from(order + "i", data, at), at + 4
    thousands, number = divmod(code & (1 << 29) - 1, 1000)
    has_z, has_m = ((0, 0), (1, 0), (0, 1), (1, 1))[thousands | code >> 31 | code >> 29 & 2]
    kind = dict(enumerate(_KINDS, 1))[number]
    if kind == "Point":
        point = struct.unpack_from(f"{order}{2 + has_z + has_m}d", data, at)
        return Geometry(kind, [] if math.isnan(point[0]) else [point[: 2 + has_z]], srid), at + 8 * len(point)
    points: list[Any] = []
    rings: list[Ring] = []
    if kind == "Polygon" or (is_outer and kind in ("MultiPoint", "MultiPolygon")):
        (count,), at = struct.unpack_from(order + "I", data, at), at + 4
        for index in range(count):
            if kind == "Polygon":
                (length,), width = struct.unpack_from(order + "I", data, at), 2 + has_z + has_m
                corners = np.frombuffer(data, order + "f8", length * width, at + 4).reshape(-1, width)
                rings += [Ring(corners[:, :2], index > 0)] * bool(length)
                at += 4 + corners.nbytes
            else:
                part, at = _read_wkb(data, at)
                points += part.points
                rings += part.rings
    return Geometry(kind, points, srid, rings), at


def degrees(text: str, letters: str = "NSEW") -> float:
    """From 41.5N, W 87.6 or 41°30'15"N; NaN from anything else, or with a letter that is not allowed."""
    found = _DEGREES.fullmatch(text)
    if found is None or (found[1] and found[5]):
        return math.nan
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4))
    letter = (found[1] or found[5] or "").upper()
    is_bare = not (letter or found[3] or text[-1] in "°º")
    if is_bare or letter not in letters or max(minutes, seconds) >= 60 or (letter and found[2][0] == "-"):
        return math.nan
    size = abs(whole) + minutes / 60 + seconds / 3600
    return -size if letter in ("S", "W") or found[2][0] == "-" else size
