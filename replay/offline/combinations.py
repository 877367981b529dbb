"""Every combination of the rules for given sites, against the exact program, on small random problems.

python -m replay.offline.combinations [SEEDS]
"""

import sys
from collections.abc import Iterator
from itertools import product

import numpy as np

from replay.offline.program import matrix_problem, textbook
from streamufl import InputError
from streamufl.solver.at_sites.choice import choose
from streamufl.solver.at_sites.problem import Choice, Problem
from streamufl.solver.spaces import Euclidean

RULES = list(
    product(
        ("any", "count", "fewest"), ("near", "far"), ("none", "stay", "close"), ("none", "split", "whole")
    )
)
TOLERANCE = 1e-5


def random_problem(rules: tuple[str, ...], seed: int, customers: int = 14, sites: int = 8) -> Problem:
    """Points in a square, or a matrix with holes. Some prices are 0, and some capacities 0 or infinite."""
    number, reach, existing, capacity = rules
    rng = np.random.default_rng([seed, RULES.index(rules)])
    weights = rng.integers(0, 9, customers) * 1.0 if rng.random() < 0.5 else rng.lognormal(1, 0.7, customers)
    prices = rng.choice([0, 1, 5, 50]) * rng.random(sites) * (rng.random(sites) > 0.1)
    if (kind := rng.random()) < 0.4:
        table = rng.random((customers, sites)).round(int(rng.choice([1, 6])))
        problem = matrix_problem(np.where(rng.random(table.shape) < 0.2, np.inf, table), prices, weights)
    elif kind < 0.8:
        problem = Problem(
            *Euclidean(rng.random((customers, 2)), weights).with_sites(rng.random((sites, 2))), prices
        )
    else:
        space = Euclidean(rng.random((sites, 2)), np.resize(weights, sites))
        problem = Problem(space, space.everyone, prices)
    room = rng.uniform(0.2, 1, sites) * problem.space.weights.sum() * rng.choice([2.5, 4, 6]) / sites
    room[rng.random(sites) < 0.05], room[rng.random(sites) < 0.05] = 0, np.inf
    standing = 0 if existing == "none" else int(rng.integers(1, 4))
    return problem._replace(
        existing_count=standing,
        may_close=existing == "close",
        count=int(rng.integers(not standing, sites - standing + 1)) if number == "count" else None,
        fewest=number == "fewest",
        max_distance=float(rng.choice([0.2, 0.3, 0.5])) if reach == "near" else None,
        capacities=None if capacity == "none" else room,
        split=capacity == "split",
    )


def broken_rules(problem: Problem, found: Choice) -> Iterator[str]:
    """What is wrong with a plan by itself."""
    (customers, facilities, weights, distances), space = found.flows, problem.space
    sites, opened = problem.sites[found.opened], found.opened
    if len(customers):
        table = np.concatenate([block for _, block in space.blocks(customers, sites)])
        if (
            not np.allclose(table[np.arange(len(table)), facilities], distances)
            or distances.max() > problem.limit
        ):
            yield "distances"
    if not np.allclose(np.bincount(customers, weights, len(space)) + found.unreached, space.weights):
        yield "weights"
    if not np.isclose(found.cost, problem.prices[opened].sum() + weights @ distances):
        yield "cost"
    if problem.count not in (None, (opened >= problem.existing_count).sum()):
        yield "count"
    if not problem.may_close and (opened < problem.existing_count).sum() != problem.existing_count:
        yield "existing"
    if not problem.split and not np.array_equal(weights, space.weights[customers]):
        yield "single source"
    loads = np.bincount(facilities, weights, len(opened))
    if problem.capacities is not None and (loads > problem.capacities[opened] * (1 + 1e-9) + 1e-9).any():
        yield "capacities"


def verdict(problem: Problem, excess: float = TOLERANCE) -> str:
    """'agrees', 'refused', or what is wrong."""
    best = textbook(problem)
    try:
        found = choose(problem, certify=True)
    except InputError as error:
        by_name = "too little capacity" in str(error) or "the largest capacity" in str(error)
        return (
            "refused"
            if best is None or (by_name and best.unreached > TOLERANCE)
            else f"wrongly refused: {error}"
        )
    if best is None:
        return "there is no plan"
    wrong, missed = list(broken_rules(problem, found)), found.unreached.sum()
    if abs(missed - best.unreached) > 1e-4 or found.least_unreached > best.unreached + 1e-4:
        wrong.append(f"{found.least_unreached} to {missed} unreached, not {best.unreached}")
    if found.cost > best.cost * (1 + excess) + TOLERANCE or found.lower_bound > best.cost + TOLERANCE:
        wrong.append(f"a cost of {found.lower_bound} to {found.cost}, not {best.cost}")
    return ", ".join(wrong) or "agrees"


def main() -> int:
    counts = {"agrees": 0, "refused": 0, "wrong": 0}
    for seed, rules in product(range(int(sys.argv[1]) if sys.argv[1:] else 20), RULES):
        outcome = verdict(random_problem(rules, seed))
        counts[outcome if outcome in counts else "wrong"] += 1
        if outcome not in counts:
            print(seed, rules, outcome, flush=True)
    print(counts)
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
