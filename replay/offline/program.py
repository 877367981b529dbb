"""The textbook integer program for given sites, solved by HiGHS. It shares no code with the package."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from streamufl.arrays import Floats
from streamufl.solver.at_sites.problem import Problem
from streamufl.solver.spaces import Costs


class Optimum(NamedTuple):
    unreached: float
    cost: float
    bound: float  # Below the cost only if the time ran out.


def matrix_problem(distances: Floats, prices: Any, weights: Floats | None = None, **rules: Any) -> Problem:
    customers, sites = distances.shape
    space = Costs(distances, np.ones(customers) if weights is None else weights)
    return Problem(space, customers + np.arange(sites), np.full(sites, prices, float), **rules)


def textbook(problem: Problem, seconds: float = np.inf) -> Optimum | None:
    """The optimum, or None if there is no plan. Each objective in turn is held at its least for the next."""
    space, count = problem.space, len(problem.sites)
    rows = np.flatnonzero(space.weights)
    table = np.concatenate([block for _, block in space.blocks(rows, problem.sites)])
    customers, sites = np.nonzero(np.isfinite(table) & (table <= problem.limit))
    weights, links, ones = space.weights[rows][customers], np.arange(len(sites)), np.ones(len(sites))
    new = np.append(np.arange(count) >= problem.existing_count, 0 * ones)

    def matrix(values: Any, row: Any, column: Any, height: int) -> Any:
        return sparse.coo_array((values, (row, column)), (height, len(new)))

    strict = problem.max_distance is None
    constraints = [
        LinearConstraint(matrix(ones, customers, count + links, len(rows)), float(strict), 1),
        LinearConstraint(
            matrix(ones, links, count + links, len(links)) - matrix(ones, links, sites, len(links)), ub=0
        ),
    ]
    if problem.count is not None:
        constraints.append(LinearConstraint(new, problem.count, problem.count))
    if problem.capacities is not None:
        room = matrix(
            problem.capacities.clip(max=space.weights.sum()), np.arange(count), np.arange(count), count
        )
        constraints.append(LinearConstraint(matrix(weights, sites, count + links, count) - room, ub=0))
    whole = problem.capacities is not None and not problem.split
    standing = np.arange(len(new)) < problem.existing_count * (not problem.may_close)
    reach = np.append(np.zeros(count), -weights)
    objectives = [reach] * (not strict) + [new] * (problem.fewest and problem.count is None)
    for objective in [*objectives, np.append(problem.prices, weights * table[customers, sites])]:
        found = milp(
            objective,
            constraints=constraints,
            integrality=(np.arange(len(new)) < count) | whole,
            bounds=Bounds(standing, 1),
            options={
                "presolve": len(links) > 200,  # On small programs it sometimes finds a false infeasibility.
                "mip_rel_gap": 1e-7,
                "time_limit": seconds,
            },
        )
        if found.x is None:
            return None
        constraints.append(LinearConstraint(objective, ub=found.fun + 1e-6))
    return Optimum(space.weights.sum() + reach @ found.x, found.fun, found.mip_dual_bound)


def published_problem(path: Path) -> tuple[Problem, float]:
    """A benchmark file and its optimum. Its costs are for a customer's whole demand."""
    with np.load(path) as file:
        case = dict(file)
    weights = case.get("demand", np.ones(len(case["costs"]))).astype(float)
    problem = matrix_problem(case["costs"] / weights[:, None], case.get("opening", 0), weights)
    if "capacity" in case:
        room = np.full(len(problem.sites), case["capacity"], float)
        problem = problem._replace(capacities=room, split=not case["single_source"])
    return problem._replace(count=int(case["p"]) if "p" in case else None), float(case["optimum"])
