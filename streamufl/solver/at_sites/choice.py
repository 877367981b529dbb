"""`choose`: check a problem with given sites, reduce it to a market, solve that, and certify the plan."""

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of, sums_by
from streamufl.errors import InputError, option, spelled
from streamufl.solver.at_sites.capacities import allocate
from streamufl.solver.at_sites.problem import Choice, Flows, Problem, nearest_site
from streamufl.solver.at_sites.reduction import dearest_plan, reduced
from streamufl.solver.at_sites.search import search
from streamufl.solver.bounds.discrete import market_bound
from streamufl.solver.bounds.dual import MARGIN
from streamufl.solver.bounds.lagrangian import lagrangian_bound
from streamufl.solver.spaces import Costs

# Sums of weights that differ by less than this share of the total count as equal.
DUST = 1e-12
# The share of the effort that goes into finding out whether the capacities bind.
GLANCE = 0.1


def choose(problem: Problem, *, effort: float = 1.0, seed: int = 0, certify: bool = False) -> Choice:
    """A good plan, which on small problems is the best. Its bounds are worked out if it is to `certify`."""
    _check(problem)
    rng, start = np.random.default_rng(seed), None
    if problem.fewest and problem.count is None:
        new = np.arange(len(problem.sites)) >= problem.existing_count
        dear = problem._replace(prices=problem.prices + 2 * dearest_plan(problem) * new)
        start = _planned(dear, None, effort, rng, certify=False).opened
        problem = problem._replace(count=int(new[start].sum()))
    return _planned(problem, start, effort, rng, certify=certify)


def _check(problem: Problem) -> None:
    space, count, capacities = problem.space, problem.count, problem.capacities
    offered = len(problem.sites) - problem.existing_count
    if count is not None and count > offered:
        raise InputError(f"{spelled('k')} is {count:,}, but there are only {offered:,} sites", setting="k")
    if capacities is None:
        return
    clients = np.flatnonzero(space.weights)
    clients = clients[nearest_site(space, clients, problem.sites, problem.limit)[0] >= 0]
    largest = np.sort(capacities[problem.existing_count :])[::-1][:count]
    usable, demand = np.append(capacities[: problem.existing_count], largest), space.weights[clients].sum()
    if usable.sum() < demand * (1 - DUST):
        which = "all the sites" if count is None else f"any plan with {option('k', count)}"
        raise InputError(
            f"too little capacity: the demand comes to {demand:,.10g}, "
            f"and {which} can serve {usable.sum():,.10g}",
            setting="capacities",
        )
    for row in clients[space.weights[clients] > usable.max(initial=0)][: int(not problem.split)]:
        raise InputError(
            f"this customer's demand of {space.weights[row]:,.10g} is more than the largest capacity, "
            f"{usable.max():,.10g}; {option('split', True)} lets several sites share it",
            int(row),
        )


def _planned(
    problem: Problem, start: Ints | None, effort: float, rng: np.random.Generator, *, certify: bool
) -> Choice:
    """Solve without capacities, and with them only if that plan exceeds one."""
    unlimited = problem._replace(capacities=None)
    if problem.capacities is None:
        return _solved(unlimited, start, effort, rng, certify)
    for share in (GLANCE, 1):
        loose = _solved(unlimited, start, share * effort, rng, certify and share == 1)
        loads = sums_by(loose.flows.facilities, loose.flows.weights, len(loose.opened))
        if (loads > problem.capacities[loose.opened]).any():
            break
    else:
        return loose
    found = _solved(problem, loose.opened if start is None else start, effort, rng, certify)
    as_far = found.unreached.sum() <= loose.unreached.sum()
    return found._replace(
        lower_bound=min(found.cost, max(found.lower_bound, loose.lower_bound * as_far)),
        least_unreached=max(found.least_unreached, loose.least_unreached),
    )


def _solved(
    problem: Problem, start: Ints | None, effort: float, rng: np.random.Generator, certify: bool
) -> Choice:
    market, offered, fixed, free, settled, lost = reduced(problem)
    begun = None if start is None else np.flatnonzero(np.isin(offered, start))
    shared, least = None, 0.0
    if not market.weights.any():
        cheapest = np.flatnonzero(market.counted)[market.prices[market.counted].argsort(kind="stable")]
        chosen, proven = cheapest[: market.quota], True
    elif market.capacities is None:
        best, proven = search(market, effort, rng, None if begun is None else market.priced(begun))
        chosen = best.sites
    else:
        assert begun is not None
        allocation, proven, least = allocate(market, begun, effort, rng)
        chosen, (clients, places, amounts) = allocation.opened, allocation.shipments
        shared = market.clients[clients], np.append(offered[chosen], -1)[places], amounts
    found = _choice(problem, np.union1d(fixed, offered[chosen]), free, shared)
    missed = float(found.unreached.sum())
    if problem.max_distance is None and missed:
        raise _unserved(problem, found)
    if proven:
        return found._replace(lower_bound=found.cost * (1 - 2 * MARGIN), least_unreached=missed)
    if not certify:
        return found._replace(least_unreached=lost)
    stranded = max(0.0, missed - lost) if found.unreached[market.clients].any() else 0.0
    bound = 0.0
    if market.capacities is not None or stranded or (market.quota and market.limit < np.inf):
        bound = lagrangian_bound(market, chosen, stranded, found.cost - settled, rng)
    if market.capacities is None:
        penalised = float(market.weights @ market.floors) + market_bound(market, best, rng)
        least = (penalised - dearest_plan(problem)) / market.penalty
        bound = bound if stranded else max(bound, penalised)
    bound = min(found.cost, (settled + max(0.0, bound)) * (1 - MARGIN))
    return found._replace(lower_bound=bound, least_unreached=min(missed, lost + max(0.0, least)))


def _choice(problem: Problem, opened: Ints, free: Ints, shared: tuple[Ints, Ints, Floats] | None) -> Choice:
    """The plan, priced afresh.

    With capacities, `shared` has customers, sites and weights. All other demand, and that at the site -1,
    goes to the nearest `free` site.
    """
    space, near = problem.space, opened if problem.capacities is None else free
    customers, sites, weights = shared or (opened[:0], opened[:0], np.zeros(0))
    others = np.setdiff1d(np.flatnonzero(space.weights), customers, assume_unique=shared is None)
    customers, weights = np.append(customers, others), np.append(weights, space.weights[others])
    sites, distances = np.append(sites, np.full(len(others), -1)), np.zeros(len(customers))
    placed = sites >= 0
    if isinstance(space, Costs):
        distances[placed] = space.table[customers[placed], problem.sites[sites[placed]] - len(space.table)]
    elif placed.any():
        distances[placed] = space.paired(customers[placed], problem.sites[sites[placed]])
    labels, distances[~placed] = nearest_site(space, customers[~placed], problem.sites[near], problem.limit)
    sites[~placed] = np.append(near, -1)[labels]
    unreached, served = sums_by(customers, weights * (sites < 0), len(space)), np.flatnonzero(sites >= 0)
    if shared is not None:
        served = served[np.lexsort((-weights[served], customers[served]))]
    flows = rows_of(Flows(customers, sites, weights, distances), served)
    standing = (opened < problem.existing_count) & ((problem.prices[opened] == 0) | (not problem.may_close))
    wanted = (opened >= problem.existing_count) & (problem.count is not None)
    opened = opened[
        standing | wanted | (np.bincount(flows.facilities, minlength=len(problem.sites)) > 0)[opened]
    ]
    cost = float(problem.prices[opened].sum() + flows.weights @ flows.distances)
    return Choice(
        opened, cost, 0.0, flows._replace(facilities=opened.searchsorted(flows.facilities)), unreached, 0.0
    )


def _unserved(problem: Problem, found: Choice) -> InputError:
    missed, total = found.unreached.sum(), problem.space.weights.sum()
    left = f"the best found leaves {missed:,.10g} of {total:,.10g} unserved"
    if problem.capacities is not None and not problem.split:
        advice = f"add capacity, or let sites share a customer with {option('split', True)}"
        return InputError(f"no plan was found in which every customer fits into one site: {left}; {advice}")
    return InputError(
        f"no plan was found that reaches every customer: {left}; {option('max_distance')} allows that"
    )
