"""The search: relax, round, anneal among the sites that the relaxation favours, and refine."""

import math

import numpy as np

from streamufl.arrays import Flags, Ints
from streamufl.native.solve import offers
from streamufl.solver.assignment import Assignment, assign, cost_shares, no_demand, sample_by_cost
from streamufl.solver.at_sites.annealing import Annealing, Quota
from streamufl.solver.at_sites.bids import Relaxation, auction, trim
from streamufl.solver.at_sites.exact import ROUNDING, optimum
from streamufl.solver.at_sites.market import Market, cheapest, uniform_market
from streamufl.solver.at_sites.model import FEW_PAIRS, Model, build_model, surcharged
from streamufl.solver.at_sites.refining import nudge, recentre
from streamufl.solver.spaces import Space
from streamufl.solver.start import GROWTH, PATIENCE, draw, rough_solution

# The most searches. Each models the problem around the best solution so far, and they end with the first
# that gains less than this share of the travel. The uniform problem needs only one.
ROUNDS, LEAST_GAIN = 4, 1e-3
# A solution within this share of its travel from the relaxation's bound is not worth annealing.
GOOD_ENOUGH = 1e-4
# Sites kept for the annealing: so many per facility, plus a few. More slow each sweep and are seldom chosen.
CORE_PER_FACILITY = 4
CORE_EXTRA = 64
# The annealing starts from the sites that the relaxation opens further than this.
ROUND_UP = 0.4
# At an effort of 1, the annealing's cycles times its links come to this, within these limits on the cycles.
# Each cycle gains less than the last: 40 instead of 5 gain 0.02% on most inputs, and 0.2% on lattices.
ANNEALING_WORK = 1e6
CYCLES = (3, 40)
# A model is a covering problem if this share of its clients has a link to only one facility, and the best
# solution lies this far above the relaxation. Its cycles then read so many links, in at most so many sweeps.
COVERING, COVERING_GAP = 0.02, 0.003
WIDER = 4
COVERING_WORK = 3e8
# HiGHS is not tried on more than so many clients if the relaxation is this far off: it takes too long.
HARD_CLIENTS, HARD_GAP = 60, 0.03
# The most rounds of recentring, at an effort of 1.
RECENTRINGS = 4
# Where every pair must be measured, the model is built on a sample: so many points, or so many per facility.
SAMPLE_FLOOR = 20_000
SAMPLE_PER_FACILITY = 16


def solve_by_search(space: Space, opening_cost: float, *, effort: float = 1.0, seed: int = 0) -> Assignment:
    """Choose facilities among the points. Memory is linear in the input, and time grows with `effort`."""
    if not space.weights.any():
        return no_demand(space)
    merged, rows = space.merged()
    best = search(uniform_market(merged, opening_cost), effort, np.random.default_rng(seed))[0]
    return assign(space, np.sort(rows[best.sites]), opening_cost)


def search(
    market: Market, effort: float, rng: np.random.Generator, start: Assignment | None = None
) -> tuple[Assignment, bool]:
    """A good solution, and whether it is proven best. With a `start`, the annealing begins there."""
    best = _rough(market, rng) if start is None else start
    for turn in range(1 if market.uniform else ROUNDS):
        if not best.cost:
            return best, True
        cautious = market.limit < np.inf and best.distances.max() < market.penalty
        before, model = best.cost, build_model(*_sampled(market, best, rng), rng, cautious=cautious)
        relaxation, sites, whole = auction(model), model.sites, model.market is market and not model.thinned
        if model.market is not market:
            sites = market.sites.searchsorted(model.market.sites[sites])
        known, rounded = np.isin(sites, best.sites), relaxation.openings > ROUND_UP
        if whole and not market.uniform:
            if market.counted[sites[rounded]].sum() == market.quota:
                best = cheapest(best, market.priced(sites[rounded]))
            if best.cost - model.unit * _bound(model, relaxation) <= GOOD_ENOUGH * market.travel(best):
                break
        starts = known if start is not None or turn > 1 else rounded
        found = market.priced(sites[_annealed(model, relaxation, starts, known, effort, rng)])
        best = cheapest(best, _mended(market, found, rng))
        best = recentre(market, best, math.ceil(RECENTRINGS * effort), rng) if market.on_points else best
        best = best if whole else nudge(market, best, rng)
        if before - best.cost <= LEAST_GAIN * market.travel(best):
            break
    return finished(market, best, rng)


def finished(market: Market, known: Assignment, rng: np.random.Generator) -> tuple[Assignment, bool]:
    """The optimum if the market is small enough, else the known solution; and whether it is proven best."""
    if not known.cost or len(market.sites) * np.count_nonzero(market.weights) > FEW_PAIRS:
        return known, not known.cost
    model = build_model(market, known, rng, complete=True)
    relaxation, cost = auction(model), known.cost / model.unit
    gap = cost - _bound(model, relaxation)
    bids = relaxation.bids
    slacks = relaxation.prices - offers(model.links, model.sites, bids)
    gap += ROUNDING * (cost + bids.sum())
    if (
        not market.quota
        and np.array_equal(np.flatnonzero(slacks <= gap), np.sort(known.sites))
        and gap < GOOD_ENOUGH * cost
    ):
        return known, False
    real = (market.prices[known.sites].sum() + market.travel(known)) / model.unit
    hard = gap > HARD_GAP * cost and len(bids) > HARD_CLIENTS
    exact = None if hard else optimum(model, bids, slacks, gap, real)
    return (known, False) if exact is None else (cheapest(known, market.priced(exact.opened)), exact.proven)


def _bound(model: Model, relaxation: Relaxation) -> float:
    """Trim the bids in place, and return the model's lower bound."""
    trim(model.links, relaxation.bids, relaxation.prices)
    return float(relaxation.bids.sum() + relaxation.offset(model))


def _mended(market: Market, found: Assignment, rng: np.random.Generator) -> Assignment:
    """Add sites for the clients that a thinned model left out of reach."""
    rows = np.flatnonzero(found.distances == np.inf)
    if not len(rows):
        return found
    added = _rough(market.among(rows, market.weights[rows]), rng)
    return market.priced(np.union1d(found.sites, added.sites))


def _rough(market: Market, rng: np.random.Generator) -> Assignment:
    """As `rough_solution`, but a client that is drawn opens the site that would suit a cluster around it."""
    if market.uniform and len(market.sites) == len(market.space) and np.isinf(market.fallbacks).all():
        return rough_solution(market.space, market.prices[0], rng)
    if market.quota:
        return _rough_count(market, rng)
    best = latest = market.priced(np.empty(0, np.int64))
    failures = 0
    while failures < PATIENCE and latest.cost > 0:
        payments = market.weights * (latest.distances - market.floors)
        odds = market.weights * np.isinf(payments) if latest.cost == np.inf else payments
        if not odds.any():
            break
        drawn = draw(odds, 1 + int(GROWTH * len(latest.sites)), rng)
        batch = market.closest[drawn]
        if np.ptp(market.prices):
            load = market.weights.sum() / (len(latest.sites) + len(drawn))
            blocks = market.space.blocks(market.clients[drawn], market.sites)
            costs = (
                np.where(block <= market.limit, load * block + market.prices, np.inf) for _, block in blocks
            )
            batch = np.concatenate([block.argmin(axis=1) for block in costs])
        latest = market.priced(np.union1d(latest.sites, batch))
        gains = latest.cost < best.cost or best.cost == np.inf
        best, failures = (latest, 0) if gains else (best, failures + 1)
    return best


def _rough_count(market: Market, rng: np.random.Generator) -> Assignment:
    """Open the sites that are not counted, and then the nearest to clients drawn by what they pay."""
    latest = market.priced(np.flatnonzero(~market.counted))
    while missing := market.quota - (count := int(market.counted[latest.sites].sum())):
        odds = market.weights * (latest.distances - market.floors).clip(0)
        batch = (
            market.closest[draw(odds, min(missing, 1 + int(GROWTH * count)), rng)]
            if odds.any()
            else latest.sites
        )
        if not len(batch := np.setdiff1d(batch[market.counted[batch]], latest.sites)):
            closed = np.setdiff1d(np.flatnonzero(market.counted), latest.sites)
            batch = closed[market.prices[closed].argsort()[:missing]]
        latest = market.priced(np.union1d(latest.sites, batch))
    return latest


def _annealed(
    model: Model, relaxation: Relaxation, starts: Flags, known: Flags, effort: float, rng: np.random.Generator
) -> Ints:
    """Anneal from the `starts`, among those, the `known` sites and the ones that the relaxation favours."""
    market, openings = model.market, relaxation.openings
    favoured = (-openings).argsort()[: int(CORE_PER_FACILITY * openings.sum()) + CORE_EXTRA]
    core = np.union1d(favoured, np.flatnonzero(starts if market.uniform else starts | known))

    def annealing(core: Ints, starts: Flags, *, counting: bool) -> Annealing:
        prices = relaxation.prices[core]
        prices = (
            prices.clip((prices @ openings[core] / (1e-9 + openings[core].sum()) or 1e-6) / 100)
            if market.quota
            else prices
        )
        quota = (
            Quota(market.counted[model.sites[core]], market.quota, prices)
            if counting and market.quota
            else None
        )
        return Annealing(
            model.links.take(core),
            model.fallbacks,
            model.prices[core] if quota else prices,
            starts,
            rng,
            quota,
        )

    size = int(np.diff(model.links.starts)[core].sum())
    cycles, starts = math.ceil(effort * np.clip(ANNEALING_WORK / (1 + size), *CYCLES)), starts[core]
    if market.quota and starts is not known and not np.array_equal(starts, known[core]):
        starts = annealing(core, starts, counting=False).anneal(cycles // 2)
    search = annealing(core, starts, counting=True)
    opened = core[search.anneal(cycles)]
    if market.uniform:
        return opened
    cost = model.prices[opened].sum() + search.best.costs.sum()
    single = np.bincount(model.links.take(opened).ends, minlength=len(model.clients)) <= 1
    cut = market.limit < np.inf or len(model.links.ends) < len(model.sites) * len(model.clients) / 2
    if cut and single.mean() > COVERING and cost > (1 + COVERING_GAP) * _bound(model, relaxation):
        core = np.union1d(core, (-openings).argsort()[: WIDER * len(core)])
        search = annealing(core, np.isin(core, opened), counting=True)
        opened = core[search.wander(effort * min(COVERING_WORK, 100.0 * len(core) ** 3))]
    travel = search.best.costs[search.best.sites < len(core)].sum()
    if (heat := travel / (relaxation.prices[opened].sum() or np.inf)) < 0.1 and heat:
        opened = core[search.anneal(cycles, heat)]
    return opened


def _sampled(market: Market, known: Assignment, rng: np.random.Generator) -> tuple[Market, Assignment]:
    """The points to model, weighted so that any solution costs about what it does on all."""
    count = max(SAMPLE_FLOOR, SAMPLE_PER_FACILITY * len(known.sites))
    if (
        market.space.indexed
        or not market.on_points
        or market.limit < np.inf
        or len(market.clients) <= 2 * count
    ):
        return market, known
    weights, labels, distances = market.weights, known.labels, known.distances
    payments = weights * cost_shares(weights, labels, distances, surcharged(market, known)[1].mean())
    rows = np.union1d(sample_by_cost(payments, labels, count, rng), known.sites)
    chances = np.minimum(1, payments[rows] * count / payments.sum())
    chances[rows.searchsorted(known.sites)] = 1
    part = market.among(rows, weights[rows] / chances)
    part = part._replace(
        sites=part.clients,
        prices=market.prices[rows],
        closest=np.arange(len(rows)),
        counted=market.counted[rows],
    )
    return part, Assignment(known.cost, rows.searchsorted(known.sites), labels[rows], distances[rows])
