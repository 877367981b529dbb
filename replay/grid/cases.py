"""Flat point sets with a reference solution, and what a sketch or a sample of some size makes of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from replay import datasets, shapes
from streamufl import Sketch, solve
from streamufl.arrays import Floats, Ints
from streamufl.geometry.earth import arcs, to_cartesian
from streamufl.geometry.neighbours import assign

Draw = Callable[[np.random.Generator], Floats]


class Outcome(NamedTuple):
    """Each cost is over the reference's."""

    value: float
    plan: float
    holds: bool = False
    meets_epsilon: bool = False
    empty_facilities: int = 0


@dataclass(frozen=True)
class Case:
    name: str
    opening_cost: float
    draw: Draw | None = None  # Without one, the name is that of a real data set.
    is_zipf: bool = False
    geo: bool = False

    @cached_property
    def data(self) -> tuple[Floats, Ints]:
        rng = np.random.default_rng(list(self.name.encode()))
        points, copies = np.unique(
            self.draw(rng) if self.draw else datasets.load(self.name), axis=0, return_counts=True
        )
        return points, np.minimum(rng.zipf(1.7, len(points)), 10**7) if self.is_zipf else copies

    @cached_property
    def reference(self) -> tuple[float, int]:
        points, weights = self.data
        found = solve(points, self.opening_cost, weights=weights, geo=self.geo, certify=False, effort=0.3)
        return found.cost, found.facility_count

    def sketched(self, max_bytes: int, seed: int, layout: str = "grid") -> Outcome:
        """After a stream that also inserts and deletes half as many other points."""
        points, weights = self.data
        sketch = Sketch(
            points.shape[1], self.opening_cost, seed=seed, max_bytes=max_bytes, geo=self.geo, layout=layout
        )
        others = (points[::2] + points[::-2]) / 2
        sketch.insert(others, weights[::2])
        sketch.insert(points, weights)
        sketch.delete(others, weights[::2])
        found, cost = sketch.estimate(), self.reference[0]
        plan, empty = (np.nan, 0) if found.facilities is None else self._priced(found.facilities)
        return Outcome(
            found.value / cost, plan, found.lower <= cost <= found.upper, found.meets_epsilon, empty
        )

    def sampled(self, max_bytes: int, seed: int) -> Outcome:
        """A sample drawn by weight, at 8 bytes a coordinate, that is spared the cost of surviving deletes."""
        points, weights = self.data
        draws = np.random.default_rng(seed).multinomial(
            max_bytes // (8 * points.shape[1]), weights / weights.sum()
        )
        if max_bytes >= points.nbytes + weights.nbytes * (weights.max() > 1):
            draws = weights
        boosted = draws[draws > 0] * (weights.sum() / draws.sum())
        found = solve(
            points[draws > 0], self.opening_cost, weights=boosted, geo=self.geo, certify=False, effort=0.1
        )
        return Outcome(found.cost / self.reference[0], self._priced(found.facilities)[0])

    def _priced(self, facilities: Floats) -> tuple[float, int]:
        points, weights = self.data
        labels, distances = assign(
            *(to_cartesian(each) if self.geo else each for each in (points, facilities))
        )
        cost = self.opening_cost * len(facilities) + weights @ (arcs(distances) if self.geo else distances)
        return cost / self.reference[0], len(facilities) - len(np.unique(labels))


def drawn(shape: shapes.Shape, count: int, dim: int = 2) -> Draw:
    return lambda rng: shape(rng, count, dim)


def small_towns(rng: np.random.Generator) -> Floats:
    """Each gets one facility. Any weight that a sketch misplaces then raises the cost."""
    return rng.uniform(0, 100, (40, 2))[rng.integers(40, size=200_000)] + rng.normal(size=(200_000, 2))


def world(rng: np.random.Generator) -> Floats:
    """Towns all over the globe, across both poles and the date line."""
    towns = shapes.clustered(rng, 60_000, 3) - 0.5
    return np.degrees(
        np.column_stack([np.arcsin(towns[:, 2] / np.linalg.norm(towns, axis=1)), np.arctan2(*towns.T[:2])])
    )


# The factors of the grid's value and interval were fitted to these, and to other shapes of `replay.shapes`
# than those of UNSEEN.
FITTED = [
    Case("uber", 2000, geo=True),
    Case("uber", 50, geo=True),
    Case("divvy", 200, geo=True),
    Case("quakes", 2000, geo=True),
    Case("quakes", 50, geo=True),
    Case("usa13509", 500_000),
    Case("p654", 3000),
    Case("pcb3038", 5000),
    Case("u1432", 3000),
    Case("fl3795", 1000),
    Case("uniform square", 10, drawn(shapes.uniform, 100_000)),
    Case("Zipf weights", 100, drawn(shapes.clustered, 50_000), is_zipf=True),
    Case("small towns far apart", 2000, small_towns),
    Case("far strays", 2, drawn(shapes.hot_spots, 200_000)),
]
OTHER_MAPS = [
    Case("revisions", 100, geo=True),
    Case("d2103", 5000),
    Case("fl1400", 1000),
    Case("rl1304", 15_000),
    Case("rl5934", 30_000),
    Case("vm1748", 20_000),
    Case("sw24978", 20_000),
    Case("pla85900", 2_000_000),
    Case("whole globe", 100_000, world, geo=True),
]
# Each has 500 facilities or more, so that the least sketch has at most 16 bytes for each.
UNSEEN = [
    Case("galaxy", 0.4, drawn(shapes.galaxy, 60_000)),
    Case("Lévy flight", 0.5, drawn(shapes.flight, 60_000)),
    Case("districts", 0.5, drawn(shapes.districts, 60_000)),
    Case("districts, five points a facility", 0.02, drawn(shapes.districts, 3000)),
    Case("Gaussian, Zipf weights", 40, drawn(shapes.gaussian, 60_000), is_zipf=True),
    Case("districts in 1-d", 0.025, drawn(shapes.districts, 60_000, 1)),
    Case("sheet in 3-d", 1.5, drawn(shapes.sheet, 60_000, 3)),
    Case("whole globe", 10_000, world, geo=True),
]
