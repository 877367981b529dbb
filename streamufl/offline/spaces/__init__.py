"""Weighted points and the distances between them, and the checks of a caller's."""

from streamufl.offline.spaces.kinds import Euclidean, GreatCircle, Matrix, Space, arcs, spans

__all__ = ["Euclidean", "GreatCircle", "Matrix", "Space", "arcs", "spans"]
