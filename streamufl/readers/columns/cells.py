"""What a column would give if it held the points, going by its first values and its name."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.readers.columns import names
from streamufl.readers.frames import SAMPLE_ROWS, as_text, is_missing
from streamufl.readers.values.geometry import Geometry, as_geometry, degrees, from_coordinates
from streamufl.readers.values.numerals import is_number
from streamufl.readers.values.vectors import as_bare_vector, as_bytes, as_vector, packed_type

# How a cell holds its point. A float's name, such as "float32", stands for packed bytes.
VECTOR, BARE, GEOMETRY = "vector", "bare", "geometry"


class Holding(NamedTuple):
    kind: str
    width: int
    first: Any = None  # The first point, or geometry.


def holding(name: str, values: list[Any], is_geometry: bool, kind: Any = None) -> Holding | None:
    """None for a column of plain numbers or text, and for one that cannot be read.

    `kind` is that of the first geometry, where the format gives it apart from the coordinates.
    """
    filled = [value for value in values if not is_missing(value)]
    if not filled:
        return Holding(GEOMETRY, 2) if is_geometry or (values and names.is_geometry(name)) else None
    if shape := geometry_of(filled[0], is_geometry, kind):
        shapes = filter(
            None, (geometry_of(value, is_geometry) for value in ([] if shape.is_area else filled))
        )
        width = min((len(point) for each in shapes for point in each.points), default=2)
        return Holding(GEOMETRY, max(width, 2), shape)
    if _are_numbers(vector := as_vector(filled[0])):
        return Holding(VECTOR, len(vector or ()), vector)
    if not names.is_points(name) or is_number(filled[0]):
        return None
    if (vector := as_bare_vector(filled[0])) and all(map(_is_coordinate, vector)):
        return Holding(BARE, len(vector), vector)
    blobs = list(filter(None, map(as_bytes, filled)))
    if names.is_vector(name) and blobs and (kind := packed_type(blobs)):
        return Holding(kind, len(blobs[0]) // np.dtype(kind).itemsize)
    return None


def geometry_of(value: Any, may_nest: bool, kind: Any = None) -> Geometry | None:
    return from_coordinates(value, kind) if isinstance(value, list) and may_nest else as_geometry(value)


def _are_numbers(vector: Any) -> bool:
    items = (vector or ())[:SAMPLE_ROWS]
    is_flat = not any(isinstance(item, list | dict) or as_text(item)[:1] in ("[", "{") for item in items)
    return is_flat and any(map(_is_coordinate, items))


def _is_coordinate(item: Any) -> bool:
    return is_number(item) or not np.isnan(degrees(as_text(item)))
