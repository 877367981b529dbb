"""A stream whose UFL value is known.

A base set is solved on all its points. Copies of it, each turned at random and too far from the others to
share a facility, have that value times their number.
"""

import hashlib
import math
import os
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from replay.datasets import Real, is_at_hand
from replay.shapes import Shape
from streamufl import Sketch
from streamufl.arrays import Floats, Ints
from streamufl.checks import MAX_DIM
from streamufl.estimate.thinning import Coreset, thinned
from streamufl.settings import COMPACT_DIMS, FLAT_DIMS
from streamufl.solver import solve_weighted

MIB = 1 << 20
# The reference is searched for on cells of this cost, in opening costs, and then polished on all the points.
CELL_COST, SEARCH_EFFORT, POLISH_EFFORT = 0.008, 3, 0.2
# The environment variable that names a folder in which to keep slow results between runs. Its subfolder
# `runs` holds the estimates, and must be deleted after a change to the estimators.
CACHE = "STREAMUFL_STUDY_CACHE"

Result = TypeVar("Result")
Weigh = Callable[[np.random.Generator, int], Ints]


class Batch(NamedTuple):
    points: Floats
    weights: Ints  # Negative for deletes.
    ids: Ints | None = None


class Reference(NamedTuple):
    value: float
    facilities: int


def cached(key: Any, compute: Callable[[], Result], folder: str = "references") -> Result:
    """From the cache, if there is one and it has the key."""
    if CACHE not in os.environ:
        return compute()
    path = Path(os.environ[CACHE], folder, hashlib.sha256(repr(key).encode()).hexdigest()[:24])
    if path.exists():
        return pickle.loads(path.read_bytes())
    result = compute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".part").write_bytes(pickle.dumps(result))
    path.with_suffix(".part").replace(path)
    return result


def solved(points: Floats, weights: Floats, opening_cost: float, effort: float) -> Reference:
    """The true cost of the best facilities that the solver finds."""
    if points.shape[1] > FLAT_DIMS and points.dtype == np.float32:
        placement = solve_weighted(points, weights, opening_cost, effort=effort)
        return Reference(placement.cost, len(placement.facilities))
    cells = thinned(Coreset(points, weights, np.zeros(len(points))), CELL_COST * opening_cost)
    draft = solve_weighted(cells.points, cells.weights, opening_cost, spread=cells.spread, effort=effort)
    placement = solve_weighted(points, weights, opening_cost, start=draft.facilities, effort=POLISH_EFFORT)
    return Reference(placement.cost, len(placement.facilities))


@lru_cache(maxsize=1)
def _drawn(name: str, shape: Shape, count: int, dim: int, weigh: Weigh | None) -> Batch:
    rng = np.random.default_rng(list(name.encode()))
    points = shape(rng, count, dim)
    return Batch(points, weigh(rng, len(points)) if weigh else np.ones(len(points), np.int64))


@dataclass(frozen=True)
class Scenario:
    """`churn` is "none", "half" (half as many others come and go), "deletes" (99 times) or "drift"."""

    name: str
    shape: Shape
    dim: int
    count: int
    opening_cost: float
    max_bytes: int | None = None
    copies: int = 1
    weigh: Weigh | None = None
    ids: bool = False
    churn: str = "none"
    projection_dim: int | None = None
    asked_ratio: float = 1  # The opening cost asked about, over the sketch's own.
    compact: bool = False
    grid: bool = False
    inside: int | None = None  # The dimension into which the whole is turned.
    best_known: Reference | None = None

    @property
    def is_at_hand(self) -> bool:
        return not isinstance(self.shape, Real) or is_at_hand(self.shape.case)

    @property
    def family(self) -> str:
        return self.shape.__name__.replace("_", " ")

    @property
    def title(self) -> str:
        """Unique, whereas the name is shared by all the scenarios of one base set."""
        memory = f"{self.max_bytes / MIB:g} MiB" if self.max_bytes else "default memory"
        return f"{self.name} x{self.copies}, {memory}{', compact' * self.compact}{', grid' * self.grid}"

    @property
    def base(self) -> Batch:
        return _drawn(self.name, self.shape, self.count, self.dim, self.weigh)

    @cached_property
    def reference(self) -> Reference:
        def solve() -> Reference:
            points, weights, _ = self.base
            return solved(points, weights.astype(float), self.opening_cost, SEARCH_EFFORT)

        value, facilities = self.best_known or cached((self.name, self.count, self.opening_cost), solve)
        return Reference(value * self.copies, facilities * self.copies)

    @property
    def least_bytes(self) -> int:
        """The smallest sketch that is accepted."""
        kept_dim = min(self.inside or self.dim, COMPACT_DIMS if self.compact else MAX_DIM)
        return max(128 << 10 if self.compact else 32 << 10, 2048 * (kept_dim + 12))

    def from_least(self, *multiples: int) -> list["Scenario"]:
        """In each layout, at these multiples of its least size."""
        layouts = self, replace(self, compact=True)
        return [each.sized(each.least_bytes * times / MIB) for each in layouts for times in multiples]

    def sized(self, mebibytes: float) -> "Scenario":
        """In that memory, and in enough copies to have twice the points that it holds whole."""
        fitting = mebibytes * MIB / 40 / (self.dim + 2)
        return replace(self, max_bytes=int(mebibytes * MIB), copies=math.ceil(2 * fitting / self.count))

    def empty_sketch(self, seed: int) -> Sketch:
        own_cost = self.opening_cost / self.asked_ratio
        return Sketch(
            self.inside or self.dim,
            own_cost,
            seed=seed,
            max_bytes=self.max_bytes,
            projection_dim=self.projection_dim,
            layout="grid" if self.grid else "compact" if self.compact else "classic",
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
        for batch in chain(self._passing(1), self.live(), self._passing(-1)):
            if self.inside:
                axes = np.linalg.qr(np.random.default_rng(2).normal(size=(self.inside, self.dim)))[0]
                batch = batch._replace(points=batch.points.astype(np.float32) @ axes.T.astype(np.float32))
            yield batch

    def _passing(self, sign: int) -> Iterator[Batch]:
        for points, weights, _ in self.live() if self.churn == "half" else ():
            yield Batch(points[::2, ::-1] + points[0], sign * weights[::2])
        rng = np.random.default_rng(1)
        for _ in range(99 * self.copies if self.churn == "deletes" else 0):
            points = self.shape(rng, self.count, self.dim)
            yield Batch(points, np.full(len(points), sign))
