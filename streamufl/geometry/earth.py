"""Latitude and longitude as Earth-centred kilometres, and back."""

import math

import numpy as np

from streamufl.arrays import Floats, plain
from streamufl.errors import InputError
from streamufl.native.geometry import cartesian, is_on_globe

RADIUS_KM = 6371.0088
MAX_LATITUDE, MAX_LONGITUDE = 90, 360


def to_cartesian(degrees: Floats) -> Floats:
    """Turn (n, 2) latitudes and longitudes into (n, 3) kilometres, refusing a row that is off the globe."""
    check_on_globe(degrees)
    return cartesian(plain(degrees, np.float64), RADIUS_KM)


def check_on_globe(degrees: np.ndarray) -> None:
    if is_on_globe(plain(degrees, np.float64), MAX_LATITUDE, MAX_LONGITUDE):
        return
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


def arcs(chords: Floats) -> Floats:
    """Great-circle distances for straight-line distances through the Earth, both in kilometres."""
    return 2 * RADIUS_KM * np.arcsin(np.minimum(chords / (2 * RADIUS_KM), 1))
