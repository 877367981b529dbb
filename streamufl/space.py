"""Between the caller's space and the one that a sketch's cells live in."""

import numpy as np

from streamufl.arrays import Floats, Rows, plain
from streamufl.geometry.earth import check_on_globe, to_cartesian, to_degrees
from streamufl.geometry.hadamard import transformed
from streamufl.geometry.points import check_directions, check_range
from streamufl.geometry.projection import project
from streamufl.native.geometry import lengths
from streamufl.settings import Settings

# Before version 1's projection, coordinates are rounded to this fraction of the opening cost.
PROJECTION_QUANTUM = 2.0**-34


def check_points(settings: Settings, points: Rows) -> None:
    if settings.geo:
        check_on_globe(points)
    elif settings.normalize:
        check_directions(points)
    else:
        check_range(points, settings.reach, ", which is in proportion to the opening cost")


def in_sketchs_space(settings: Settings, points: Rows) -> Floats:
    """Points that have passed a batch's checks, in the space of the sketch's cells."""
    if settings.geo:
        return to_cartesian(plain(points, np.float64))
    if settings.compact:
        return in_witness_space(settings, points, settings.kept_dim)
    whole = in_witness_space(settings, points, settings.dim)
    if settings.projection_dim:
        return project(
            whole, settings.projection_dim, settings.opening_cost * PROJECTION_QUANTUM, settings.seed
        )
    return whole


def in_witness_space(settings: Settings, points: Rows, dim: int) -> Floats:
    """The points, projected to `dim` dimensions as the compact layout does, and normalised if that is set."""
    if dim == settings.dim:
        image = points = plain(points, np.float64)
    else:
        points = as_reals(points)
        image = transformed(points, dim, settings.seed)
    return image / lengths(points)[:, None] if settings.normalize else image


def as_reals(points: Rows) -> Rows:
    """In single precision if that holds them exactly, and otherwise in double."""
    return plain(points, np.float32 if points.dtype in (np.float16, np.float32) else np.float64)


def in_callers_space(settings: Settings, points: Floats) -> Floats | None:
    """The inverse of `in_sketchs_space`, or None if the sketch is projected."""
    if settings.projection_dim:
        return None
    return to_degrees(points) if settings.geo else points
