"""From a problem to a market: set aside the sites and the customers about which nothing is left to decide."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.solver.at_sites.market import Market
from streamufl.solver.at_sites.problem import Problem, nearest_site
from streamufl.solver.spaces import Costs, Matrix

# Leaving all the weight unreached costs this many times what any plan can, at least and at most. Within that
# range, the lightest customer outweighs any plan. More would leave too few digits for the real costs.
PENALTIES = (1e5, 1e8)


class Reduction(NamedTuple):
    """Sites are positions in the problem's."""

    market: Market
    offered: Ints  # The market's sites.
    fixed: Ints  # These may as well be open in every plan. Any with a capacity are offered too, at no price.
    free: Ints  # The others are the clients' fallbacks.
    settled: float  # What the fixed sites and the customers outside the market cost.
    lost: float  # The weight that no site can reach.


def reduced(problem: Problem) -> Reduction:
    space, limit, count, capacities = problem.space, problem.limit, problem.count, problem.capacities
    new = np.arange(len(problem.sites)) >= problem.existing_count
    fixed = (problem.prices == 0) | (~new & (not problem.may_close))
    if count is not None:
        fixed[new] = count == new.sum()
    free = fixed if capacities is None else fixed & np.isinf(capacities)
    offered = np.flatnonzero(~free & ~(new & (count == 0)))
    counted = (new & ~fixed & (count is not None))[offered]

    sites, clients = problem.sites[offered], np.flatnonzero(space.weights)
    on_points = capacities is None and (np.diff(sites) > 0).all() and np.isin(clients, sites).all()
    if on_points:
        clients, closest, floors = sites, np.arange(len(sites)), np.zeros(len(sites))
    else:
        closest, floors = nearest_site(space, clients, sites, limit)
    weights, fallbacks = space.weights[clients], nearest_site(space, clients, problem.sites[free], limit)[1]
    lost, undecided = np.minimum(floors, fallbacks) == np.inf, (floors < fallbacks) & (weights > 0)
    for row in clients[lost][: int(problem.max_distance is None)]:
        raise InputError("this customer can reach no site", int(row))
    done = ~undecided & ~lost & (weights > 0)
    settled = problem.prices[fixed].sum() + weights[done] @ fallbacks[done]

    penalty, total = np.inf, weights.sum()
    if undecided.any() and (counted.any() or capacities is not None):
        penalty = dearest_plan(problem) / total * np.clip(100 * total / weights[undecided].min(), *PENALTIES)
    if not weights.all():  # Zero times an infinite distance would spoil the sums.
        fallbacks[weights == 0] = np.minimum(fallbacks[weights == 0], min(limit, _farthest(problem)))
    market = Market(
        space,
        sites,
        np.where(fixed, 0.0, problem.prices)[offered],
        clients,
        weights * undecided,
        closest,
        floors,
        np.minimum(fallbacks, penalty),
        counted,
        (count or 0) * bool(counted.any()),
        limit,
        float(penalty),
        None if capacities is None else capacities[offered],
        problem.split,
    )
    market = market if on_points else market.among(np.flatnonzero(undecided), weights[undecided])
    return Reduction(
        market,
        offered,
        np.flatnonzero(fixed),
        np.flatnonzero(free),
        float(settled),
        float(weights[lost].sum()),
    )


def _farthest(problem: Problem) -> float:
    """No finite distance is greater."""
    space = problem.space
    if isinstance(space, Costs | Matrix):
        return float(np.max(space.table, where=np.isfinite(space.table), initial=0))
    return 2 * float(nearest_site(space, space.everyone, problem.sites[:1])[1].max(initial=0))


def dearest_plan(problem: Problem) -> float:
    """A positive amount that no plan's cost exceeds."""
    existing, new = np.split(problem.prices, [problem.existing_count])
    travel = problem.space.weights.sum() * min(problem.limit, _farthest(problem))
    return float(existing.sum() + np.sort(new)[::-1][: problem.count].sum() + travel) or 1.0
