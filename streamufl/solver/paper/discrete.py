"""Algorithm 5: decompose the space, solve each part with the points around it as sites, take the union."""

import numpy as np

from streamufl.solver.assignment import Assignment, assign, groups, no_demand
from streamufl.solver.at_sites.market import uniform_market
from streamufl.solver.at_sites.search import search, solve_by_search
from streamufl.solver.paper.partition import KAPPA, decompose
from streamufl.solver.spaces import Space


def solve_by_parts(
    space: Space,
    opening_cost: float,
    *,
    epsilon: float = 0.05,
    kappa: float = KAPPA,
    effort: float = 1.0,
    seed: int = 0,
    polish: bool = True,
) -> Assignment:
    """The paper's scheme. With `polish`, a local search from the union then mends the parts' borders."""
    if not space.weights.any():
        return no_demand(space)
    merged, rows = space.merged()
    parts, _, start = decompose(merged, opening_cost, epsilon=epsilon, kappa=kappa, seed=seed)
    clusters = groups(start.labels)
    sites = []
    for part in parts:
        around = np.concatenate([clusters[label] for label in np.unique(start.labels[part])])
        local = merged.subspace(around, merged.weights[around] * np.isin(around, part))
        sites.append(around[solve_by_search(local, opening_cost, effort=effort, seed=seed).sites])
    union = assign(merged, np.unique(np.concatenate(sites)), opening_cost)
    if polish and len(parts) > 1:
        union = search(uniform_market(merged, opening_cost), effort, np.random.default_rng(seed), union)[0]
    return assign(space, np.sort(rows[union.sites]), opening_cost)
