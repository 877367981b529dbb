"""Local search on a model's links: open a site, close one or swap two, with some uphill moves at first."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.native.solve import Annealer, components
from streamufl.solver.at_sites.links import Links

# A move must gain this much of an opening cost more than chance allows, so that rounding cannot cycle.
LEAST_GAIN = 1e-9
# Sweeps after which a descent is cut short. It is a guard against rounding, and is seldom reached.
MOST_DESCENTS = 30
# A cycle's first and last temperature, in opening costs, and its sweeps. Hotter changes more at once than
# can be judged apart; colder never leaves the start.
TEMPERATURES = (0.07, 0.005, 6)


class Outcome(NamedTuple):
    """A local optimum: the open sites, and each client's site and cost. One past the last is its fallback."""

    is_open: Flags
    sites: Ints
    costs: Floats


def anneal(
    links: Links, fallbacks: Floats, prices: Floats, opened: Flags, cycles: int, rng: np.random.Generator
) -> Flags:
    """Heat and cool the solution so many times, keeping what each cycle improves, wherever that is."""
    annealer = Annealer(links, fallbacks, prices, int(rng.integers(2**63)))

    def descend(toggled: Flags) -> Outcome:
        annealer.toggle_all(np.flatnonzero(toggled))
        for _ in range(MOST_DESCENTS):
            if not annealer.sweep(0.0, LEAST_GAIN):
                break
        is_open, sites, costs = annealer.solution()
        return Outcome(is_open.astype(bool), sites, costs)

    best, temperatures = descend(opened), np.geomspace(*TEMPERATURES)
    for _ in range(cycles):
        for temperature in temperatures:
            annealer.sweep(temperature, LEAST_GAIN)
        cooled = descend(opened[:0])
        best = descend(_best_of_both(best, cooled, prices) != cooled.is_open)
    return best.is_open


def _best_of_both(old: Outcome, new: Outcome, prices: Floats) -> Flags:
    """Where the two differ, group the sites that trade clients, and take each group from the cheaper side."""
    differs = np.append(old.is_open != new.is_open, False)
    trading = differs[old.sites] & differs[new.sites]
    count = len(differs)
    groups = components(count, old.sites[trading], new.sites[trading])
    stakes = np.where(differs[old.sites], old.sites, new.sites)
    changes = np.bincount(groups[stakes], new.costs - old.costs, count)
    changes += np.bincount(groups[:-1], prices * new.is_open - prices * old.is_open, count)
    return np.where(changes[groups[:-1]] <= 0, new.is_open, old.is_open)
