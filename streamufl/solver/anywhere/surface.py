"""Facilities found inside the Earth, by chords, brought up to its surface and settled by arcs."""

import numpy as np

from streamufl.arrays import Floats
from streamufl.geometry.earth import RADIUS_KM, arcs, to_cartesian, to_degrees
from streamufl.solver import assign
from streamufl.solver.spaces import GreatCircle

# Steps stop after this many, or once one gains under this share. A city needs one, a hemisphere a dozen.
MAX_STEPS = 40
TOLERANCE = 1e-6
# A point counts as at least this far, in radians, from its facility and from that facility's antipode.
NEAREST = 1e-13


def surfaced(space: GreatCircle, facilities: Floats) -> Floats:
    """Latitudes and longitudes, after Weiszfeld's steps on the sphere for as long as they gain."""
    best = trial = to_degrees(facilities)
    least = np.inf
    for _ in range(MAX_STEPS):
        labels, chords = assign(space.points, to_cartesian(trial))
        distances = arcs(chords)
        paid = float(space.weights @ distances)
        if paid >= least * (1 - TOLERANCE):
            break
        used, labels = np.unique(labels, return_inverse=True)
        best, least = trial[used], paid
        pulls = space.weights / np.maximum(np.sin(distances / RADIUS_KM), NEAREST)
        trial = to_degrees(np.column_stack([np.bincount(labels, pulls * axis) for axis in space.points.T]))
    return best
