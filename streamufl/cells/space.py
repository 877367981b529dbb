"""Between the caller's space and the one that a sketch's cells live in."""

from streamufl.arrays import Floats
from streamufl.cells.settings import Settings
from streamufl.geometry.earth import to_cartesian, to_degrees
from streamufl.geometry.projection import project

# Before a projection, coordinates are rounded to this fraction of the opening cost.
PROJECTION_QUANTUM = 2.0**-34


def in_sketchs_space(settings: Settings, points: Floats) -> Floats:
    """The points have been checked."""
    if settings.geo:
        return to_cartesian(points)
    if settings.projection_dim:
        quantum = settings.opening_cost * PROJECTION_QUANTUM
        return project(points, settings.projection_dim, quantum, settings.seed)
    return points


def in_callers_space(settings: Settings, points: Floats) -> Floats | None:
    """None where a projection has lost them."""
    if settings.projection_dim:
        return None
    return to_degrees(points) if settings.geo else points
