"""Facilities on input points, in any metric: by one search over the whole, or part by part (Algorithm 5)."""

from streamufl.offline.discrete.parts import solve_by_parts
from streamufl.offline.discrete.search import solve_by_search

__all__ = ["solve_by_parts", "solve_by_search"]
