"""Local search on a model's links: open a site, close one or swap two, with some uphill moves at first."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.native.solve import Annealer, components
from streamufl.solver.at_sites.links import Links

# A move must gain this much of a site's price more than chance allows, so that rounding cannot cycle.
LEAST_GAIN = 1e-9
# Sweeps after which a descent is cut short. It is a guard against rounding, and is seldom reached.
MOST_DESCENTS = 30
# A cycle's first and last temperature, in site prices, and its sweeps. Hotter changes more at once than
# can be judged apart; colder never leaves the start.
TEMPERATURES = (0.07, 0.005, 6)
# While wandering, an unserved client's penalty grows by this share in a sweep. More overshoots the prices.
GROWTH = 0.3
# The others decay so that about this many clients are unserved at a time, or this share of the facilities'
# number, but no more than this share of all. More explore faster, and pass through fewer complete covers.
UNSERVED, UNSERVED_PER_FACILITY, MOST_UNSERVED = 4, 0.2, 0.1
# Sweeps in a cycle of wandering. Short ones keep local gains better, and long ones get further.
SWEEPS = 1000


class Outcome(NamedTuple):
    """A local optimum: the open sites, and each client's site and cost. One past the last is its fallback."""

    is_open: Flags
    sites: Ints
    costs: Floats


class Quota(NamedTuple):
    """Exactly `number` of the counted sites must open. At the `surcharged` prices, about so many would."""

    counted: Flags
    number: int
    surcharged: Floats


class Annealing:
    """A local optimum, which each cycle of heating and cooling replaces wherever it finds better."""

    def __init__(
        self,
        links: Links,
        fallbacks: Floats,
        prices: Floats,
        opened: Flags,
        rng: np.random.Generator,
        quota: Quota | None = None,
    ) -> None:
        self.prices, self.counted = prices, np.zeros(len(prices), bool) if quota is None else quota.counted
        self.annealer = Annealer(
            links, fallbacks, quota.surcharged if quota else prices, int(rng.integers(2**63))
        )
        self.annealer.toggle_all(np.flatnonzero(opened))
        if quota:
            self.annealer.fix_count(np.flatnonzero(quota.counted), quota.number, prices)
        self.best = self._descended()

    def anneal(self, cycles: int, heat: float = 1.0) -> Flags:
        for _ in range(cycles):
            for temperature in heat * np.geomspace(*TEMPERATURES):
                self.annealer.sweep(temperature, LEAST_GAIN * heat)
            self._merge()
        return self.best.is_open

    def wander(self, work: float) -> Flags:
        """Cycles for clients that have few links, until about so many links have been read."""
        unserved = max(UNSERVED, UNSERVED_PER_FACILITY * self.best.is_open.sum())
        decay = GROWTH * min(MOST_UNSERVED, unserved / len(self.best.costs))
        while work > 0:
            work -= self.annealer.wander(SWEEPS, work / 2 + 1e6, GROWTH, decay)
            self._merge()
        return self.best.is_open

    def _descended(self) -> Outcome:
        for _ in range(MOST_DESCENTS):
            if not self.annealer.sweep(0.0, LEAST_GAIN):
                break
        is_open, sites, costs = self.annealer.solution()
        return Outcome(is_open.astype(bool), sites, costs)

    def _merge(self) -> None:
        cooled = self._descended()
        merged = _best_of_both(self.best, cooled, self.prices, self.counted)
        self.annealer.toggle_all(np.flatnonzero(merged != cooled.is_open))
        self.best = self._descended()


def _best_of_both(old: Outcome, new: Outcome, prices: Floats, counted: Flags) -> Flags:
    """Where the two differ, group the sites that trade clients, and take each group from the cheaper side."""
    differs = np.append(old.is_open != new.is_open, False)
    trading = differs[old.sites] & differs[new.sites]
    count = len(differs)
    groups = components(count, old.sites[trading], new.sites[trading])
    if counted.any():  # The groups that change the count must be taken together.
        uneven = np.bincount(groups[:-1], counted * new.is_open * 1.0 - counted * old.is_open, count) != 0
        groups = np.where(uneven[groups], uneven.argmax(), groups)
    stakes = np.where(differs[old.sites], old.sites, new.sites)
    changes = np.bincount(groups[stakes], new.costs - old.costs, count)
    changes += np.bincount(groups[:-1], prices * new.is_open - prices * old.is_open, count)
    return np.where(changes[groups[:-1]] <= 0, new.is_open, old.is_open)
