"""Facilities anywhere, where no trip may be longer than a limit.

A plan without the limit is completed until it reaches everyone or, with a fixed count, gives way to the
sampled points that reach most. Then groups of neighbouring facilities are searched, in new groups each round.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.neighbours import assign, nearest
from streamufl.geometry.vectors import distances_to
from streamufl.native.solve import search_reach
from streamufl.solver.anywhere.demand import Demand
from streamufl.solver.spaces import Euclidean
from streamufl.solver.start import draw

# A group of facilities is halved while it has more than this. Larger groups let a change spread further.
GROUP = 14
# Rounds for a unit of effort, and the trials for each facility in a round. Small inputs get more, up to
# the most, while trials times coordinates stay within the budget.
ROUNDS, LEAST_TRIALS, MOST_TRIALS, BUDGET = 8, 2.0, 60.0, 300_000
# Up to so many points, a round that starts from a shaken plan is so many shorter ones.
RESTARTED, RESTARTS = 200, 16
# More points than this, in up to 3 dimensions, are searched as grid cells, of which so many span the limit.
# Finer cells waste less of the limit, and take longer.
SEARCHED_WHOLE, CELLS_ACROSS = 10_000, 16
# A point with a spread is kept inside the limit by the root of that, up to this share of the limit.
MOST_MARGIN = 0.1
# With a fixed count, the first plan is chosen among so many drawn places, for four times as many points.
PLACES = 1000
# If a fixed count leaves less than this share of the weight unreached, it may be enough for all of it.
NEARLY_ALL = 0.1


def within_reach(
    demand: Demand,
    start: Floats,
    limit: float,
    opening_cost: float | None,
    effort: float = 1.0,
    seed: int = 0,
) -> Floats:
    """Cheap facilities that reach every point or, without a cost, as many as `start` that reach the most.

    An infinite cost asks for the fewest. A point whose fallback is within the limit is reached already.
    """
    demand = demand._replace(fallback=np.where(demand.fallback <= limit, demand.fallback, np.inf))
    if not _missed(demand, start, limit).any() and opening_cost != math.inf:
        return start
    search = _Search(demand, limit, effort, np.random.default_rng(seed))
    if opening_cost is not None:
        return search.covering(start, opening_cost)
    if not len(start):
        return start
    best = search.improved(min(start, search.among_places(len(start)), key=search.rank), None)
    if 0 < search.rank(best)[0] < NEARLY_ALL * demand.weights.sum() and search.may_cover(len(best)):
        cover = search.covering(best, math.inf)
        if len(cover) <= len(best):
            best = search.improved(np.concatenate([cover, start[len(cover) :]]), None)
    return best


def _missed(demand: Demand, facilities: Floats, reach: float | Floats) -> Flags:
    return (assign(demand.points, facilities)[1] > reach) & np.isinf(demand.fallback)


class _Search:
    def __init__(self, demand: Demand, limit: float, effort: float, rng: np.random.Generator) -> None:
        self.demand, self.limit, self.effort, self.rng = demand, limit, effort, rng
        self.cells, self.radii = _cells(demand, limit)

    def rank(self, facilities: Floats, price: float = 0.0) -> tuple[float, float]:
        """The unreached weight, and the cost of the facilities and of the rest."""
        distances = np.minimum(assign(self.demand.points, facilities)[1], self.demand.fallback)
        reached, weights = distances <= self.limit, self.demand.weights
        return float(weights[~reached].sum()), price * len(facilities) + float(
            weights[reached] @ distances[reached]
        )

    def may_cover(self, count: int) -> bool:
        """False if more points than that are too far apart for any two to share a facility."""
        points = self.cells.points[np.isinf(self.cells.fallback)]
        for _ in range(count):
            if len(points):
                outermost = points[points[:, 0].argmin()]
                points = points[assign(points, outermost[None])[1] > 2 * self.limit]
        return not len(points)

    def covering(self, start: Floats, opening_cost: float) -> Floats:
        price = min(opening_cost, 2 * self.limit * float(self.demand.weights.sum()))  # More than all travel.
        found = self.improved(self._completed(self.cells, start, self.limit - self.radii), price)
        return self._completed(self.demand, found, np.full(len(self.demand.points), self.limit))

    def among_places(self, count: int) -> Floats:
        points, weights, _, fallback = self.cells
        odds, size = weights * np.isinf(fallback), max(PLACES, 4 * count)
        rows = np.flatnonzero(odds)
        places = rows
        if len(rows) > size:
            places = draw(odds, size, self.rng)
        if len(rows) > 4 * size:
            weights = self.rng.multinomial(4 * size, odds / odds.sum()).astype(np.float64)
            rows = np.flatnonzero(weights)
        space, sites = Euclidean(points[rows], weights[rows]).with_sites(points[places])
        pairs = space.within(sites, np.arange(len(rows)), self.limit)
        reached = np.split(pairs[:, 1], pairs[:, 0].searchsorted(np.arange(1, len(sites))))
        return np.resize(points[places[_greedy(reached, weights[rows], count)]], (count, points.shape[1]))

    def improved(self, facilities: Floats, price: float | None) -> Floats:
        """Without a price the count is kept, and a cell is reached if its centre is."""
        reach = self.limit - self.radii * (price is not None)
        trials = min(MOST_TRIALS, max(LEAST_TRIALS, BUDGET / self.cells.points.size))
        tries = RESTARTS if len(self.cells.points) <= RESTARTED else 1
        for turn in range(math.ceil(ROUNDS * self.effort)):
            if turn % 2 == 0 or len(facilities) > GROUP:
                facilities = self._round(self.cells, reach, facilities, price, trials)
                continue
            for _ in range(tries):  # One group has no new grouping to help it out of a local optimum.
                start = self._shaken(facilities, reach, keep_count=price is None)
                found = self._round(self.cells, reach, start, price, trials / math.sqrt(tries))
                facilities = min(facilities, found, key=lambda plan: self.rank(plan, price or 0))
        reach = self.limit - _margins(self.demand, self.limit) * (price is not None)
        return self._round(self.demand, reach, facilities, price, 0)

    def _shaken(self, facilities: Floats, reach: Floats, keep_count: bool) -> Floats:
        """With about half of the facilities replaced by ones on drawn points."""
        kept, points = facilities[self.rng.random(len(facilities)) < 0.5], self.cells.points
        if keep_count:
            return np.concatenate([kept, self.rng.choice(points, len(facilities) - len(kept))])
        return self._completed(self.cells, kept, reach)

    def _round(
        self, demand: Demand, reach: Floats, facilities: Floats, price: float | None, trials: float
    ) -> Floats:
        if not len(facilities):
            return facilities
        groups = list(self._groups(facilities, np.arange(len(facilities))))
        numbers = np.repeat(np.arange(len(groups)), list(map(len, groups)))[np.concatenate(groups).argsort()]
        homes, found = numbers[assign(demand.points, facilities)[0]], []
        members = np.split(homes.argsort(kind="stable"), np.bincount(homes, minlength=len(groups)).cumsum())
        for group, rows in zip(groups, members, strict=False):
            if len(rows):
                terms = price or 0.0, price is None, math.ceil(trials * len(group)), self._seed()
                found.append(search_reach(demand.take(rows), reach[rows], facilities[group], *terms))
            elif price is None:
                found.append(facilities[group])
        return np.concatenate(found)

    def _groups(self, facilities: Floats, rows: Ints) -> Iterator[Ints]:
        if len(rows) <= GROUP:
            yield rows
            return
        one, other = facilities[self.rng.choice(rows, 2, replace=False)]
        order = rows[((facilities[rows] - one) @ (other - one)).argsort(kind="stable")]
        for half in np.split(order, [int(len(rows) * self.rng.uniform(1 / 3, 2 / 3))]):
            yield from self._groups(facilities, half)

    def _completed(self, demand: Demand, facilities: Floats, reach: Floats) -> Floats:
        """With facilities on unreached points, in growing batches, until there is no such point."""
        rows = self.rng.permutation(np.flatnonzero(_missed(demand, facilities, reach)))
        while len(rows):
            batch = demand.points[rows[: 1 + len(facilities) // 4]]
            labels, gaps = nearest(batch, batch, 2)
            batch = batch[(gaps[:, 1] > self.limit) | (labels.min(axis=1) == np.arange(len(batch)))]
            facilities = np.concatenate([facilities, batch])
            rows = rows[assign(demand.points[rows], batch)[1] > reach[rows]]
        return facilities

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))


def _greedy(reached: list[Ints], weights: Floats, count: int) -> list[int]:
    """In turn, the place that reaches most of what is left. Gains only fall, so few need renewing."""
    left, chosen = weights.copy(), list[int]()
    heap = sorted((-left[rows].sum(), place) for place, rows in enumerate(reached))
    while heap and len(chosen) < count:
        place = heapq.heappop(heap)[1]
        if (loss := -left[reached[place]].sum()) > (heap[0][0] if heap else 0):
            heapq.heappush(heap, (loss, place))
        else:
            chosen.append(place)
            left[reached[place]] = 0
    return chosen


def _margins(demand: Demand, limit: float) -> Floats:
    return np.minimum(np.sqrt(demand.spread), MOST_MARGIN * limit)


def _cells(demand: Demand, limit: float) -> tuple[Demand, Floats]:
    """The points of each grid cell as one, and how far from it the furthest of them is."""
    points, weights, _, fallback = demand
    own = _margins(demand, limit)
    if len(points) <= SEARCHED_WHOLE or points.shape[1] > 3:
        return demand, own
    width = limit / CELLS_ACROSS
    cells = distinct_rows(np.column_stack([np.floor(points / width), np.isinf(fallback)]))[1]
    totals = sums_by(cells, weights)
    centres = np.column_stack([sums_by(cells, weights * axis) / totals for axis in points.T])
    radii = np.zeros(len(totals))
    np.maximum.at(radii, cells, distances_to(points, centres, cells) + own)
    return Demand(centres, totals, np.zeros(len(totals)), sums_by(cells, weights * fallback) / totals), radii
