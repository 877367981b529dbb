"""A stream whose UFL value is known.

A base set is solved on all its points. Copies of it, each turned at random and too far from the others to
share a facility, have that value times their number.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from replay.shapes import Shape
from streamufl import Sketch
from streamufl.arrays import Floats, Ints
from streamufl.solver import solve_weighted

REFERENCE_EFFORT = 3


class Batch(NamedTuple):
    points: Floats
    weights: Ints  # Negative for deletes.
    ids: Ints | None = None


class Reference(NamedTuple):
    value: float
    facilities: int


@dataclass(frozen=True)
class Scenario:
    """`churn` is "none", "deletes" (99 in 100 inserts are deleted) or "drift" (the set moves into place)."""

    name: str
    shape: Shape
    dim: int
    count: int
    opening_cost: float
    max_bytes: int | None = None
    copies: int = 1
    weigh: Callable[[np.random.Generator, int], Ints] | None = None
    ids: bool = False
    churn: str = "none"
    projection_dim: int | None = None
    asked_ratio: float = 1  # The opening cost asked about, over the sketch's own.

    @cached_property
    def base(self) -> Batch:
        rng = np.random.default_rng(list(self.name.encode()))
        points = self.shape(rng, self.count, self.dim)
        return Batch(points, self.weigh(rng, len(points)) if self.weigh else np.ones(len(points), np.int64))

    @cached_property
    def reference(self) -> Reference:
        points, weights, _ = self.base
        solved = solve_weighted(points, weights.astype(float), self.opening_cost, effort=REFERENCE_EFFORT)
        return Reference(solved.cost * self.copies, len(solved.facilities) * self.copies)

    def empty_sketch(self, seed: int) -> Sketch:
        own_cost = self.opening_cost / self.asked_ratio
        return Sketch(
            self.dim, own_cost, seed=seed, max_bytes=self.max_bytes, projection_dim=self.projection_dim
        )

    def live(self) -> Iterator[Batch]:
        """The points that are left at the end, a copy at a time."""
        rng = np.random.default_rng(0)
        points, weights, _ = self.base
        spacing = 3 * np.linalg.norm(points, axis=1).max() + 2 * self.opening_cost
        axes = min(self.dim, 3)
        side = math.ceil(self.copies ** (1 / axes)) + 1
        for copy in range(self.copies):
            moved = points
            if copy:
                moved = points @ np.linalg.qr(rng.normal(size=(self.dim, self.dim)))[0]
                moved[:, :axes] += spacing * (np.unravel_index(copy, (side,) * axes) + 0.1 * rng.random(axes))
            yield Batch(moved, weights, np.arange(len(points)) + copy * len(points) if self.ids else None)

    def events(self) -> Iterator[Batch]:
        points, weights, _ = self.base
        if self.churn == "drift":
            steps = np.linspace(5, 0, 11)[:-1, None] * np.ptp(points, axis=0)
            yield Batch(points + steps[0], weights)
            for before, after in pairwise(steps):
                yield Batch(
                    np.concatenate([points + after, points + before]), np.concatenate([weights, -weights])
                )
            yield Batch(points + steps[-1], -weights)
        yield from self._passing(1)
        yield from self.live()
        yield from self._passing(-1)

    def _passing(self, sign: int) -> Iterator[Batch]:
        rng = np.random.default_rng(1)
        for _ in range(99 * self.copies if self.churn == "deletes" else 0):
            points = self.shape(rng, self.count, self.dim)
            yield Batch(points, np.full(len(points), sign))
