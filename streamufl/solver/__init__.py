"""Weighted uniform facility location by local search, with facilities anywhere in space."""

from streamufl.geometry.neighbours import assign
from streamufl.solver.weighted import Placement, solve_weighted

__all__ = ["Placement", "assign", "solve_weighted"]
