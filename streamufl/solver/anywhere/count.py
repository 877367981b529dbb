"""Exactly k facilities anywhere: the k-median problem.

A price for a facility is sought at which about k open. Then each round adds a few facilities and removes as
many, or the reverse, which moves them further than a search among neighbours can, and searches at that count.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, sums_by
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.neighbours import assign, nearest
from streamufl.solver.anywhere.demand import Demand, distinct
from streamufl.solver.anywhere.patches import search_patches
from streamufl.solver.anywhere.weighted import solve_weighted
from streamufl.solver.start import draw

# The most prices that are tried, and the effort for each. They stop once the count is within this share of k.
PRICES, QUICK, NEAR = 8, 0.2, 0.02
# Rounds for a unit of effort. Each is a search over all the points.
ROUNDS = 1.5
# With more coordinates than this in all, rounds are fewer and quicker. On MNIST that loses under 0.01%.
LARGE = 10**6
# Places that are tried for each facility that is added.
TRIES = 4


class Counted(NamedTuple):
    facilities: Floats
    price: float  # An opening cost at which about so many facilities are the best.


def solve_for_count(
    demand: Demand, k: int, *, start: Floats | None = None, effort: float = 1.0, seed: int = 0
) -> Counted:
    """There are fewer than `k` facilities only if fewer places have demand that a facility would help."""
    demand = distinct(demand._replace(points=np.ascontiguousarray(demand.points, np.float64)))[0]
    demand = demand.take(np.flatnonzero(demand.fallback > np.sqrt(demand.spread)))
    places = demand.points[np.sort(distinct_rows(demand.points)[0])]
    if not 0 < k < len(places):
        return Counted(places[:k], 0.0)
    search = _Search(demand, k, np.random.default_rng(seed))
    is_large = demand.points.size > LARGE
    trial_effort, detour_effort = (QUICK, 0) if is_large else (1, QUICK)
    best = search.at_count(search.near_count(), effort=trial_effort)
    if start is not None and len(start):
        best = min(search.at_count(start.astype(np.float64), effort=trial_effort), best, key=search.travel)
    least = search.travel(best)
    for turn in range(1 + math.ceil(ROUNDS * effort * min(1, LARGE / demand.points.size))):
        change = 1 if turn < 2 else int(search.rng.integers(1, 2 + math.isqrt(k) // 2))
        detour = search.at_count(best, min(max(k + change * (-1) ** turn, 1), len(places)), detour_effort)
        trial = search.at_count(detour, effort=trial_effort)
        if (travel := search.travel(trial)) < least:
            best, least = trial, travel
    best = best if is_large else search.at_count(best, effort=effort / 4)
    return Counted(best, search.marginal_price())


class _Search:
    def __init__(self, demand: Demand, k: int, rng: np.random.Generator) -> None:
        self.demand, self.k, self.rng = demand, k, rng
        self.least: dict[int, float] = {}  # The least travel that was seen with each number of facilities.
        centre = np.average(demand.points, axis=0, weights=demand.weights)
        # In the plane, travel falls as the root of the count, and the price is the slope of that.
        self.price = self.travel(centre[None]) / (2 * k**1.5)
        if np.isfinite(demand.fallback).all():
            self.least[0] = float(demand.weights @ demand.fallback)

    def travel(self, facilities: Floats) -> float:
        travel = float(self.demand.weights @ self._paid(assign(self.demand.points, facilities)[1]))
        self.least[len(facilities)] = min(travel, self.least.get(len(facilities), math.inf))
        return travel

    def near_count(self) -> Floats:
        points, weights, spread, fallback = self.demand
        found: list[Floats] = []
        low, high = 0.0, math.inf
        for _ in range(PRICES):
            placed = solve_weighted(
                points, weights, self.price, spread=spread, fallback=fallback, effort=QUICK, seed=self._seed()
            )
            found.append(placed.facilities.astype(np.float64))
            count = len(placed.facilities)
            if abs(count - self.k) <= 1 + NEAR * self.k:
                break
            low, high = (self.price, high) if count > self.k else (low, self.price)
            step = self.price * (max(count, 0.5) / self.k) ** 1.5
            self.price = step if low < step < high else math.sqrt(low * high)
        return min(found, key=lambda facilities: abs(len(facilities) - self.k))

    def at_count(self, facilities: Floats, count: int | None = None, effort: float = 1.0) -> Floats:
        count = count or self.k
        while len(facilities) > count:
            facilities = self._fewer(facilities, len(facilities) - count)
        while len(facilities) < count:
            facilities = self._more(facilities, count - len(facilities))
        facilities = search_patches(
            self.demand, facilities, self.price, effort, self._seed(), keep_count=True
        )
        self.travel(facilities)
        return facilities

    def marginal_price(self) -> float:
        """Midway between what one facility more would save and what one fewer would cost."""
        slopes = {
            n: (self.least[self.k] - travel) / (n - self.k) for n, travel in self.least.items() if n != self.k
        }
        saved = max((slope for n, slope in slopes.items() if n > self.k), default=0.0)
        lost = min((slope for n, slope in slopes.items() if n < self.k), default=2 * saved)
        return max(0.0, min((saved + lost) / 2, 2 * saved))

    def _fewer(self, facilities: Floats, most: int) -> Floats:
        """Without those that are missed least, but never two that would stand in for each other."""
        labels, distances = nearest(self.demand.points, facilities, 2)
        losses = self.demand.weights * (self._paid(distances[:, 1]) - self._paid(distances[:, 0]))
        order = (
            sums_by(labels[:, 0], losses, len(facilities)) * self.rng.uniform(1, 2, len(facilities))
        ).argsort()
        neighbours, dropped, needed = nearest(facilities, facilities, 2)[0][:, 1], set[int](), set[int]()
        for number in order[: 2 * most].tolist():
            if len(dropped) < most and number not in needed and neighbours[number] not in dropped:
                dropped.add(number)
                needed.add(int(neighbours[number]))
        return np.delete(facilities, sorted(dropped), axis=0)

    def _more(self, facilities: Floats, most: int) -> Floats:
        """With the best of some points that are drawn in proportion to what they pay."""
        points, weights, spread, _ = self.demand
        paid = self._paid(assign(points, facilities)[1])
        odds = weights * (paid - np.sqrt(spread))
        odds = odds if 0 < odds.sum() < np.inf else weights
        tried = points[draw(odds, TRIES * most, self.rng)]
        labels, distances = assign(points, tried)
        gains = sums_by(labels, weights * np.maximum(paid - self._paid(distances), 0), len(tried))
        return np.concatenate([facilities, tried[(-gains).argsort()[:most]]])

    def _paid(self, distances: Floats) -> Floats:
        return np.minimum(np.sqrt(distances**2 + self.demand.spread), self.demand.fallback)

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))
