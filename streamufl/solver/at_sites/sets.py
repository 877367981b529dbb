"""The search among the sets of a model's sites, under capacities: relax, round, and anneal.

A set is priced by its transportation problem. Where clients may not be split, that price is a lower bound,
and only the sets that it cannot rule out are packed with whole clients.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.solver.at_sites.ascent import Ascent, ascend, capacities_of, needed_capacity
from streamufl.solver.at_sites.exact import FEW_PAIRS, ROUNDING, optimum
from streamufl.solver.at_sites.market import Market, cheapest
from streamufl.solver.at_sites.model import Model
from streamufl.solver.at_sites.transport import Allocation, Supply, stranded

# The annealing starts from the best of the sets that the relaxation opens further than each of these.
THRESHOLDS = (0.7, 0.5, 0.3, 0.1, 0.01)
# How many sites a move opens and closes. Swaps are listed most often, as they succeed most often.
MOVES = ((1, 1), (1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (1, 2), (2, 1), (2, 2))
# Moves proposed at an effort of 1: so many per site in question, but only up to so many steps of work.
PROPOSALS_PER_SITE, WORK = 500, 2e8
# A site is proposed with odds of how far the relaxation disagrees with its state, plus this.
CURIOSITY = 0.05
# The first and last temperature, as shares of the cost per facility.
TEMPERATURES = (0.04, 0.005)
# Sweeps of packing for a set that is only tried. Then fewer and fewer of the best get more: (sets, sweeps).
SWEEPS = 60
HEATS = ((100, 300), (15, 2000), (4, 10_000))
# Those sweeps hold for so many clients. Fewer need fewer, and more can afford fewer.
TYPICAL_CLIENTS = (60, 100)

_COST = attrgetter("cost")


class Allocated(NamedTuple):
    allocation: Allocation
    proven: bool  # That it is the best.
    least_unreached: float


def enough(market: Market, is_open: Flags, merits: Floats) -> Flags:
    """The set with the free sites, the right count, and enough capacity. Sites of more merit come first."""
    room, needed, counted = capacities_of(market), needed_capacity(market, 0), market.counted
    order = np.lexsort((-merits, ~is_open))
    is_open = (is_open | (market.prices == 0)) & ~counted
    is_open[order[counted[order]][: market.quota]] = True
    for site in order[~is_open[order] & ~counted[order]]:
        if room[is_open].sum() >= needed:
            return is_open
        is_open[site] = True
    for site in np.flatnonzero(counted & ~is_open)[(-room[counted & ~is_open]).argsort()]:
        smallest = np.flatnonzero(counted & is_open)[room[counted & is_open].argmin()]
        if room[is_open].sum() >= needed or room[site] <= room[smallest]:
            break
        is_open[[site, smallest]] = True, False
    return is_open


class _Around(NamedTuple):
    """What it takes to propose moves from a set of open sites."""

    is_open: Flags
    labels: Ints  # A site that serves each client, or -1.
    opening: Floats  # The running totals of the odds that each site opens,
    closing: Floats  # and that it closes.
    needed: float  # A set with less capacity would serve less.


class SetSearch:
    """The sets of a model's sites that have been priced, and the search among them."""

    def __init__(self, model: Model, effort: float, rng: np.random.Generator) -> None:
        self.model, self.effort, self.rng = model, effort, rng
        weights = sums_by(model.leaders, model.market.weights)
        self.market = model.market.among(model.clients, weights)
        self.supply = Supply(model.links, capacities_of(self.market), weights, model.fallbacks)
        self.movable = (self.market.prices > 0) | self.market.counted
        self.tolls, self.work = np.zeros(model.links.rows), 0.0
        # By set and by whether clients are whole: the allocation, or a cost that it is known to exceed.
        self.priced: dict[tuple[bytes, bool], Allocation | float] = {}

    def solved(self, is_open: Flags) -> Allocated:
        market, least = self.market, 0.0
        best = self._divided(is_open)
        if self._missed(best) and not market.quota:
            best = cheapest(best, self._divided(np.ones_like(is_open)))
            least = self._missed(best)
        missed = self._missed(best)
        ascent = ascend(self.model, missed, self._cost(best))
        for threshold in THRESHOLDS:
            rounded = enough(market, ascent.openings > threshold, ascent.openings)
            best = cheapest(best, self._divided(rounded))
            if missed < self._missed(self._divided(rounded)) and not market.quota:
                best = cheapest(best, self._divided(rounded | is_open))
        best = self._annealed(best, ascent, whole=False)
        if not market.split and not self.model.thinned:
            best = self._packed(best, ascent)
        proven = False
        if len(self.model.links.ends) <= FEW_PAIRS and not self.model.thinned:
            best, proven = self._exact(best, ascent)
        return Allocated(best, proven, least * (1 - ROUNDING))

    def _missed(self, found: Allocation) -> float:
        return float(stranded(self.market, found).amounts.sum())

    def _cost(self, found: Allocation) -> float:
        """Without penalties."""
        return max(0.0, found.cost - self._missed(found) * self.market.penalty / self.model.unit)

    def _price(self, opened: Ints) -> float:
        return float(self.model.prices[opened].sum())

    def _divided(self, is_open: Flags) -> Allocation:
        found = self._within(is_open, np.inf, whole=False)
        assert found is not None
        return found

    def _within(self, is_open: Flags, cutoff: float, *, whole: bool) -> Allocation | None:
        """The set's allocation, if it costs no more than the cutoff."""
        key = np.packbits(is_open).tobytes(), whole
        found = self.priced.get(key, -np.inf)
        if isinstance(found, float):
            if found >= cutoff:
                return None
            opened = np.flatnonzero(is_open)
            if not whole:
                found = self.supply.divided(opened, self._price(opened), self.tolls[opened], cutoff)
            elif (divided := self._within(is_open, cutoff, whole=False)) is not None:
                found = self._whole(divided, SWEEPS)
            else:
                return None
            self.priced[key] = found if found.cost < np.inf else float(cutoff)
            self.work += found.work
        return found if found.cost <= cutoff else None

    def _whole(self, divided: Allocation, sweeps: int) -> Allocation:
        return self.supply.packed(divided, self._price(divided.opened), sweeps, int(self.rng.integers(2**63)))

    def _flags(self, found: Allocation) -> Flags:
        is_open = np.zeros(len(self.tolls), bool)
        is_open[found.opened] = True
        return is_open

    def _annealed(self, best: Allocation, ascent: Ascent, *, whole: bool) -> Allocation:
        market, room, movable = self.market, self.supply.capacities, self.movable
        doubtful = (movable & ((ascent.openings > 0.01) | self._flags(best))).sum() + min(10, movable.sum())
        proposals = int(self.effort * min(PROPOSALS_PER_SITE * doubtful, 10 * 2.0 ** min(20, movable.sum())))
        curiosity, self.work = CURIOSITY * doubtful / len(room), 0.0
        current, around = best, self._around(best, ascent.openings, curiosity)
        for turn in range(proposals):
            if (progress := max(turn / proposals, self.work / WORK / self.effort)) >= 1:
                break
            tried = self._neighbour(around)
            if room[tried].sum() < around.needed or tried[market.counted].sum() != market.quota:
                continue
            heat = TEMPERATURES[0] * (TEMPERATURES[1] / TEMPERATURES[0]) ** progress
            scale = self._cost(best) if progress > 0.5 and not around.needed else best.cost
            cutoff = current.cost + heat * scale / (1 + len(best.opened)) * self.rng.exponential()
            if (found := self._within(tried, cutoff, whole=whole)) is not None and found is not current:
                current, best = found, cheapest(best, found)
                around = self._around(found, ascent.openings, curiosity)
        return best

    def _around(self, found: Allocation, openings: Floats, curiosity: float) -> _Around:
        is_open, labels = self._flags(found), np.full(len(self.supply.demands), -1)
        # A site that opens starts at a typical toll. With none, it would draw clients that it must send back.
        self.tolls[:] = np.median(found.tolls) if len(found.tolls) else 0
        self.tolls[found.opened] = found.tolls
        labels[found.shipments.clients] = np.append(found.opened, -1)[found.shipments.places]
        return _Around(
            is_open,
            labels,
            np.cumsum(self.movable * ~is_open * (openings + curiosity)),
            np.cumsum(self.movable * is_open * (1 - openings + 3 * CURIOSITY)),
            0.0 if self._missed(found) else needed_capacity(self.market, 0),
        )

    def _neighbour(self, around: _Around) -> Flags:
        """Half of the sites that close are chosen among those that serve clients near the one that opens."""
        rng, links, tried, site = self.rng, self.model.links, around.is_open.copy(), -1
        opens, closes = MOVES[int(rng.random() * len(MOVES))]
        for _ in range(opens if around.opening[-1] else 0):
            site = int(around.opening.searchsorted((1 - rng.random()) * around.opening[-1]))
            tried[site] = True
        for _ in range(closes if around.closing[-1] else 0):
            rival = around.closing.searchsorted((1 - rng.random()) * around.closing[-1])
            if site >= 0 and links.starts[site + 1] > links.starts[site] and rng.random() < 0.5:
                drawn = rng.integers(links.starts[site], links.starts[site + 1], 1 + around.is_open.sum())
                clients = links.ends[drawn]
                near = around.labels[clients[(links.costs[drawn] / self.supply.demands[clients]).argmin()]]
                rival = near if near >= 0 and self.movable[near] else rival
            tried[rival] = False
        return tried

    def _packed(self, divided: Allocation, ascent: Ascent) -> Allocation:
        """The best allocation of whole clients."""
        start = self._within(self._flags(divided), np.inf, whole=True)
        assert start is not None
        best = self._annealed(start, ascent, whole=True)
        tried = sorted((found for found in self.priced.values() if isinstance(found, Allocation)), key=_COST)
        # A short packing may fail on the very sets that are best, since those have the least room to spare.
        divisible, packed = (
            [found for found in tried if self._splits(found) == splits][: HEATS[0][0] // 2]
            for splits in (True, False)
        )
        runners = list({found.opened.tobytes(): found for found in divisible + packed}.values())
        clients = len(self.supply.demands)
        share = self.effort * min(1, (clients / TYPICAL_CLIENTS[0]) ** 2, TYPICAL_CLIENTS[1] / clients)
        for count, sweeps in HEATS:
            bounds = [(self._divided(self._flags(found)), found) for found in runners[:count]]
            runners = []
            for divided, earlier in bounds:
                if divided.cost < best.cost:
                    found = self._whole(divided, int(share * sweeps))
                    runners.append(found if self._splits(earlier) else cheapest(found, earlier))
                    best = cheapest(best, found)
            runners.sort(key=_COST)
        return best

    def _splits(self, found: Allocation) -> bool:
        return len(found.shipments.clients) > len(self.supply.demands)

    def _exact(self, best: Allocation, ascent: Ascent) -> tuple[Allocation, bool]:
        """The optimum if HiGHS finds it, and whether it is proven."""
        cost = self._cost(best)
        gap = np.inf if self._missed(best) else cost - ascent.bound + ROUNDING * (cost + ascent.bids.sum())
        if (exact := optimum(self.model, ascent.bids, ascent.slacks, gap, cost)) is None:
            return best, False
        found = self._divided(np.isin(np.arange(len(self.tolls)), exact.opened))
        proven = exact.proven
        if not self.market.split:  # Within its tolerance, HiGHS may exceed a capacity.
            places = exact.opened.searchsorted(exact.labels)
            found = self.supply.repacked(found, places, self._price(found.opened), 0, 0)
            proven &= np.array_equal(found.shipments.places, places)
        return cheapest(best, found), proven and found.cost <= best.cost * (1 + ROUNDING)
