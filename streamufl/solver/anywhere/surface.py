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


def surfaced_beside(demand: GreatCircle, places: Floats, existing: Floats, limit: float | None) -> Floats:
    """Latitudes and longitudes for new facilities, settled among their points unless one may be lost."""
    rows = np.flatnonzero(assign(demand.points, places)[1] < assign(demand.points, existing)[1])
    if not len(rows):
        return to_degrees(places)
    settled = surfaced(demand.subspace(rows, demand.weights[rows]), places)
    if limit is not None and arcs(assign(demand.points[rows], to_cartesian(settled))[1].max()) > limit:
        return to_degrees(places)
    return settled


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
