"""The centres of polygons, which stand for demand that is given by district."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats


class Ring(NamedTuple):
    corners: Floats  # (n, 2), east first, running either way round.
    is_hole: bool


def rings_of(polygons: list[Any]) -> list[Ring] | None:
    """From GeoJSON's or GeoArrow's nested lists, or None if they are no polygons."""

    def corners(ring: list[Any]) -> Floats:
        pairs = [(at["x"], at["y"]) if isinstance(at, dict) else (at[0], at[1]) for at in ring]
        return np.array(pairs, np.float64).reshape(len(ring), 2)

    try:
        return [Ring(corners(ring), at > 0) for rings in polygons for at, ring in enumerate(rings) if ring]
    except (ValueError, TypeError, LookupError, OverflowError):
        return None


def centre(rings: Sequence[Ring], on_globe: bool) -> list[float]:
    """The centroid, without the holes. The sums are exact, so a delete finds its insert on any machine."""
    corners = np.concatenate([ring.corners for ring in rings])
    if not (np.abs(corners) < 1e100).all():
        return [math.nan, math.nan]
    origin, east = corners[0], corners[:, 0]
    # Parts on both sides of the 180th meridian, as Fiji has, are moved next to each other.
    wraps = on_globe and np.ptp(east) > 180 > np.ptp(east % 360)
    area, moments = 0.0, np.zeros(2)
    for ring in rings:
        x, y = (ring.corners - origin).T
        x = (x + 180) % 360 - 180 if wraps else x
        next_x, next_y = np.append(x[1:], x[0]), np.append(y[1:], y[0])
        cross = x * next_y - next_x * y
        signed = math.fsum(cross.tolist())
        sign = math.copysign(1, signed) * (-1 if ring.is_hole else 1)
        area += sign * signed
        moments += [sign * math.fsum((sums * cross).tolist()) for sums in (x + next_x, y + next_y)]
    x, y = origin + moments / (3 * area) if area > 0 else origin
    return [float((x + 180) % 360 - 180 if wraps else x), float(y)]
