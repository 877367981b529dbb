"""Facilities anywhere in space: by one search over the whole, or part by part (Algorithm 4)."""

from streamufl.offline.ambient.parts import solve_by_parts
from streamufl.offline.ambient.search import solve_by_search

__all__ = ["solve_by_parts", "solve_by_search"]
