"""The space in which a query solves. It is the sketch's own, unless that is scaled or wraps around."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Rows


class View(NamedTuple):
    """Scales points by `unit`, and maps wrapped coordinates to a Euclidean space.

    A wrapped axis is unrolled at `cuts`, where it has no points. If there are no such gaps, each axis becomes
    a circle, which takes two coordinates.
    """

    unit: float = 1.0
    period: float = math.inf  # In units.
    cuts: Floats | None = None

    @property
    def is_round(self) -> bool:
        return self.period < math.inf and self.cuts is None

    def share(self, points: Rows, dim: int) -> float:
        """The share of a typical distance in `dim` dimensions that falls on these points' axes."""
        return math.sqrt(points.shape[1] // (1 + self.is_round) / dim)

    def of(self, points: Floats) -> Floats:
        """Points of the sketch's space, in this view."""
        return self.unwrapped(points / self.unit) if self.unit != 1 or self.period < math.inf else points

    def unwrapped(self, points: Rows) -> Rows:
        """Like `of`, for points that are already divided by `unit`. It may overwrite them."""
        if self.cuts is not None:
            points -= self.cuts.astype(points.dtype)
            return np.remainder(points, self.period, out=points)
        if not self.is_round:
            return points
        radius = self.period / math.tau
        circles = np.empty((len(points), 2 * points.shape[1]), points.dtype)
        points /= radius
        np.cos(points, out=circles[:, ::2])
        np.sin(points, out=circles[:, 1::2])
        return np.multiply(circles, radius, out=circles)

    def back(self, points: Rows) -> Floats:
        """To the sketch's space, give or take whole periods."""
        if self.is_round:
            points = np.arctan2(points[:, 1::2], points[:, ::2]) * (self.period / math.tau)
        return (points.astype(np.float64) + (0 if self.cuts is None else self.cuts)) * self.unit

    def steps(self, points: Rows, targets: Rows) -> Floats:
        """From each target to its point, in units, along the axes of the sketch's space."""
        steps = (self.back(points) - self.back(targets)) / self.unit
        return steps - self.period * np.rint(steps / self.period) if self.is_round else steps
