"""Facility location on weighted points in memory, for `solve` and for the estimates of a sketch."""

from streamufl.geometry.neighbours import assign
from streamufl.solver.anywhere.weighted import Placement, solve_weighted

__all__ = ["LARGEST", "Placement", "assign", "solve_weighted"]

# Coordinates, distances, weights and prices stay below this, so that weighted squares cannot overflow.
LARGEST = 1e100
