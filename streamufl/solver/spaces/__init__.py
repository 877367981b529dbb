"""Weighted points and the distances between them, and the checks of a caller's."""

from streamufl.solver.spaces.kinds import Costs, Euclidean, GreatCircle, Matrix, Space, spans

__all__ = ["Costs", "Euclidean", "GreatCircle", "Matrix", "Space", "spans"]
