"""Facilities on input points, by one search or part by part (Algorithm 5), or on given sites."""

from streamufl.offline.discrete.choice import choose_sites
from streamufl.offline.discrete.parts import solve_by_parts
from streamufl.offline.discrete.search import solve_by_search

__all__ = ["choose_sites", "solve_by_parts", "solve_by_search"]
