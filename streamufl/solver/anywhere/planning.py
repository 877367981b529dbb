"""Facilities anywhere under any terms: a count, a limit on distance, existing ones that may close."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError, spelled
from streamufl.geometry.neighbours import assign
from streamufl.solver.anywhere.count import solve_for_count
from streamufl.solver.anywhere.demand import Demand
from streamufl.solver.anywhere.reach import within_reach
from streamufl.solver.anywhere.search import solve_by_search, solver_effort
from streamufl.solver.choosing import choose_under
from streamufl.solver.spaces import Euclidean
from streamufl.solver.terms import Terms

# The most rounds of choosing which existing facilities stay, and the share of the effort for each plan tried.
CLOSING_ROUNDS, TRIAL_EFFORT = 4, 0.15
# Each existing facility is also tried the other way, alone, if points times facilities are at most this.
FLIPPED = 20_000
# On the globe, facilities stay this share of its radius inside the limit, for their rounding to degrees.
ROUNDING = 1e-13


class Placed(NamedTuple):
    kept: Ints  # Of the existing facilities.
    new: Floats
    price: float  # An opening cost at which about so many new facilities are the best.


class Planner(NamedTuple):
    """Prices are in units of weight times distance. Points on a globe are measured by chords."""

    demand: Demand  # Every point has weight.
    existing: Floats
    running_costs: Floats
    opening_cost: float
    terms: Terms
    globe_radius: float | None = None
    seed: int = 0
    threads: int = 1

    def plan(self, effort: float, start: Floats | None = None) -> Placed:
        everyone = np.arange(len(self.existing))
        if not self.terms.may_close:
            return self._around(everyone, effort, start)
        quick = TRIAL_EFFORT * effort
        tried = {
            tuple(kept): self._around(kept, quick) for kept in (everyone, everyone[self.running_costs == 0])
        }
        for _ in range(CLOSING_ROUNDS):
            best = min(tried.values(), key=self._rank)
            choices = [self._kept_among(np.concatenate([placed.new for placed in tried.values()]))]
            if len(self.demand.points) * len(everyone) <= FLIPPED:
                choices += [np.setxor1d(best.kept, [site]) for site in np.flatnonzero(self.running_costs)]
            if not (choices := [kept for kept in choices if tuple(kept) not in tried]):
                break
            tried |= {tuple(kept): self._around(kept, quick, best.new) for kept in choices}
        best = min(tried.values(), key=self._rank)
        return min(self._around(best.kept, effort, best.new), best, key=self._rank)

    @property
    def _limit(self) -> float:
        """As a chord."""
        limit, radius = self.terms.max_distance, self.globe_radius
        if limit is None or (radius and limit >= math.pi * radius):
            return math.inf
        return 2 * radius * math.sin(limit / radius / 2) if radius else limit

    def _around(self, kept: Ints, effort: float, start: Floats | None = None) -> Placed:
        """The new facilities, given the existing ones that stay."""
        points, weights, spread, _ = self.demand
        k, price, limit = self.terms.k, self.opening_cost, self._limit
        gaps = assign(points, self.existing[kept])[1]
        demand = self.demand._replace(fallback=np.sqrt(gaps**2 + spread))
        if not len(points) or self.terms.fewest:
            new, price = points[:0], 0.0
        elif k is None:
            space, fallback = Euclidean(points, weights), demand.fallback if len(kept) else None
            new = solve_by_search(
                space, price, fallback=fallback, effort=effort, seed=self.seed, threads=self.threads
            )
        else:
            scaled = solver_effort(Euclidean(points, weights), effort)
            new, price = solve_for_count(demand, k, start=start, effort=scaled, seed=self.seed)
        if limit == math.inf:
            if self.terms.fewest and len(points) and not len(kept):
                new, price = solve_for_count(demand, 1, effort=effort, seed=self.seed)
            return Placed(kept, new, price)
        reach = self._reach()
        demand = demand._replace(fallback=np.where(gaps <= limit, np.minimum(gaps, reach), np.inf))
        cost = math.inf if self.terms.fewest else price if k is None else None
        new = within_reach(demand, new, reach, cost, effort, self.seed) if len(points) else new
        if self.terms.fewest and len(new):  # In the plane, travel falls as the root of the count.
            price = float(weights @ np.minimum(assign(points, new)[1], gaps)) / (2 * len(new))
        return Placed(kept, new, price)

    def _reach(self) -> float:
        """The limit for a facility inside the globe, such that the place above it keeps to the real one."""
        limit, radius = self.terms.max_distance or 0.0, self.globe_radius
        reach = radius * (math.sin(min(limit / radius, math.pi / 2 - 1e-3)) - ROUNDING) if radius else limit
        if reach <= 0:
            raise InputError(
                f"{spelled('max_distance')} must be above 0 where facilities may stand anywhere",
                setting="max_distance",
            )
        return reach

    def _kept_among(self, places: Floats) -> Ints:
        """The existing facilities that are worth keeping if new ones may open at these places."""
        count = len(self.existing)
        space = Euclidean(self.demand.points, self.demand.weights)
        space, sites = space.with_sites(np.concatenate([self.existing, places]))
        prices = np.append(self.running_costs, np.full(len(places), self.opening_cost))
        k = self.terms.k and min(self.terms.k, len(places))
        terms = self.terms._replace(k=k, max_distance=self._limit if self._limit < math.inf else None)
        opened = choose_under(terms, space, sites, prices, count, seed=self.seed).opened
        return opened[opened < count]

    def _rank(self, placed: Placed) -> tuple[float, int, float]:
        points, weights, spread, _ = self.demand
        gaps = assign(points, np.concatenate([self.existing[placed.kept], placed.new]))[1]
        reached = gaps <= self._limit
        cost = self.running_costs[placed.kept].sum() + self.opening_cost * max(
            len(placed.new), self.terms.k or 0
        )
        cost += weights[reached] @ np.sqrt(gaps**2 + spread)[reached]
        return float(weights[~reached].sum()), len(placed.new) * self.terms.fewest, float(cost)
