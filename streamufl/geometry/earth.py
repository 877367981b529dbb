"""Latitude and longitude as Earth-centred kilometres, and back.

Sine and cosine are fixed polynomials here, because a delete must land on the very bits of its insert on any
machine, and maths libraries do not promise that.
"""

import math

import numpy as np

from streamufl.arrays import Floats, plain
from streamufl.errors import InputError
from streamufl.jit import inline, kernel

RADIUS_KM = 6371.0088
MAX_LATITUDE, MAX_LONGITUDE = 90, 360

# Taylor coefficients, highest power first. Within 45 degrees of zero the remainder is below 1e-17.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


def to_cartesian(degrees: Floats) -> Floats:
    """Turn (n, 2) latitudes and longitudes into (n, 3) kilometres, refusing a row that is off the globe."""
    check_on_globe(degrees)
    return _cartesian(plain(degrees, np.float64))


def check_on_globe(degrees: np.ndarray) -> None:
    latitudes, longitudes = (np.abs(column, dtype=np.float64) for column in degrees.T)
    on_globe = (latitudes <= MAX_LATITUDE) & (longitudes <= MAX_LONGITUDE)
    if not on_globe.all():
        row = int(on_globe.argmin())
        raise InputError(off_globe_reason(*degrees[row]), row)


def to_degrees(points: Floats) -> Floats:
    """The latitude and longitude straight above each Earth-centred point."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def off_globe_reason(latitude: float, longitude: float) -> str:
    if not (math.isfinite(latitude) and math.isfinite(longitude)):
        return f"({latitude}, {longitude}) is not a finite latitude and longitude"
    if abs(latitude) > MAX_LATITUDE:
        return f"latitude {latitude:g} is outside -90..90; are the latitude and longitude columns swapped?"
    return f"longitude {longitude:g} is outside -360..360"


@inline
def _sine_cosine(degrees: float) -> tuple[float, float]:
    """Exact at every multiple of 90 degrees, so that a pole is one point."""
    quarter = np.rint(degrees / 90.0)
    x = (degrees - 90.0 * quarter) * (math.pi / 180.0)
    sine = cosine = 0.0
    for k in range(len(_SINE)):
        sine = sine * (x * x) + _SINE[k]
        cosine = cosine * (x * x) + _COSINE[k]
    sine *= x
    if int(quarter) & 1:
        sine, cosine = cosine, -sine
    return (-sine, -cosine) if int(quarter) & 2 else (sine, cosine)


@kernel
def _cartesian(degrees: Floats) -> Floats:
    """Earth-centred coordinates of each row."""
    points = np.empty((len(degrees), 3))
    for i in range(len(degrees)):
        up, out = _sine_cosine(degrees[i, 0])
        east, greenwich = _sine_cosine(degrees[i, 1])
        points[i, 0] = RADIUS_KM * out * greenwich
        points[i, 1] = RADIUS_KM * out * east
        points[i, 2] = RADIUS_KM * up
    return points


def arcs(chords: Floats) -> Floats:
    """Kilometres along the Earth for kilometres through it."""
    return 2 * RADIUS_KM * np.arcsin(np.minimum(chords / (2 * RADIUS_KM), 1))
