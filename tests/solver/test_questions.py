"""Every combination of a question's arguments, against trying every plan."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from streamufl import InputError, Sites, Sketch, solve

CUSTOMERS, EXISTING, CANDIDATES = 5, 2, 3
CHOICES = {
    "k": [None, 0, 2, "fewest"],
    "max_distance": [None, 4.5],
    "distance_cost": [None, 2.5],
    "may_close": [False, True],
    "limits": [None, "whole", "split"],
}
QUESTIONS = [dict(zip(CHOICES, values, strict=True)) for values in itertools.product(*CHOICES.values())]


def served_best(distances, weights, capacities, limit, split):
    """The least unreached weight and then the least travel; None if only a limit would allow it."""
    costs = np.column_stack(
        [np.where(distances <= (limit or math.inf), distances, 1e9), np.full(len(weights), 1e5)]
    )
    if capacities is None:
        flows = np.eye(costs.shape[1])[costs.argmin(axis=1)] * weights[:, None]
    elif split:
        rows, columns = costs.shape
        loads, sums = np.tile(np.eye(columns), rows), np.eye(rows).repeat(columns, axis=1)
        flows = linprog(costs.ravel(), loads, [*capacities, weights.sum()], sums, weights).x.reshape(rows, -1)
    else:
        homes = np.indices([costs.shape[1]] * len(weights)).reshape(len(weights), -1).T
        every = np.eye(costs.shape[1])[homes] * weights[:, None]
        every = every[(every.sum(axis=1)[:, :-1] <= capacities).all(axis=1)]
        flows = every[(every * costs).sum(axis=(1, 2)).argmin()]
    unreached = round(flows[:, -1].sum(), 6)
    return None if unreached and not limit else (unreached, (flows * costs)[:, :-1].sum())


def best_plan(distances, weights, prices, capacities, k, max_distance, distance_cost, may_close, limits):
    ranks = []
    for is_open in map(np.array, itertools.product([False, True], repeat=len(prices))):
        new = is_open[EXISTING:].sum()
        if (may_close or is_open[:EXISTING].all()) and k in (None, "fewest", new):
            room = capacities[is_open] if limits else None
            if served := served_best(distances[:, is_open], weights, room, max_distance, limits == "split"):
                cost = prices[is_open].sum() + (distance_cost or 1) * served[1]
                ranks.append((served[0], new * (k == "fewest"), cost))
    return min(ranks, default=None)


@pytest.mark.parametrize("number", range(len(QUESTIONS)))
def test_given_sites_agree_with_trying_every_plan(number, seed=0):
    question, rng = QUESTIONS[number], np.random.default_rng([number, seed])
    points, places = 10 * rng.random((CUSTOMERS, 2)), 10 * rng.random((EXISTING + CANDIDATES, 2))
    weights, prices = rng.integers(1, 5, CUSTOMERS), rng.uniform(1, 25, len(places))
    capacities, distances = rng.integers(3, 10, len(places)), cdist(points, places)
    arguments = {name: value for name, value in question.items() if name != "limits"}
    arguments["split"] = question["limits"] == "split"

    def sites(where):
        room = capacities if question["limits"] else np.full(len(places), np.nan)
        return {
            "existing": Sites(where[:EXISTING], None, None, room[:EXISTING], prices[:EXISTING]),
            "candidates": Sites(where[EXISTING:], None, prices[EXISTING:], room[EXISTING:]),
        }

    sketch = Sketch(2, 5, layout="classic")
    sketch.insert(points, weights)
    ways = {
        "points": lambda: solve(points, weights=weights, **sites(places), **arguments),
        "matrix": lambda: solve(
            distances, metric="costs", weights=weights, **sites(np.arange(5)), **arguments
        ),
        "sketch": lambda: sketch.estimate(**sites(places), **arguments),
    }
    best = best_plan(distances, weights, prices, capacities, **question)
    most_room = (
        capacities[:EXISTING].sum()
        + np.sort(capacities[EXISTING:])[::-1][: {0: 0, 2: 2}.get(question["k"])].sum()
    )
    reachable = weights @ (distances.min(axis=1) <= (question["max_distance"] or math.inf))
    for way, ask in ways.items():
        refusal = "capacit" if best is None or (question["limits"] and most_room < reachable) else None
        if way == "sketch" and question["limits"] == "whole":
            refusal = "split"
        if question["k"] == "fewest" and not question["max_distance"]:
            refusal = "max_distance"
        if refusal:
            with pytest.raises(InputError, match=refusal):
                ask()
            continue
        found = ask()
        total = found.value if way == "sketch" else found.cost
        assert (found.unreached, total) == pytest.approx((best[0], best[2]), abs=1e-4), way
        assert (found.lower if way == "sketch" else found.lower_bound) <= best[2] + 1e-6
        table = found.facility_table
        assert found.facility_cost == pytest.approx(table["opening_cost"].sum())
        assert found.facility_cost + found.travel_cost == pytest.approx(total)
        assert table["weight"].sum() + found.unreached == pytest.approx(weights.sum())
        assert (table["weight"] <= table.get("capacity", math.inf) + 1e-6).all()
        assert len(table["name"]) + len(found.turned_down["name"]) == len(places)


def best_on_a_line(points, weights, existing, running, f, k, limit, may_close):
    """A facility is best on a point, or at the limit from one."""
    places = np.unique(np.concatenate([points + shift for shift in (0, -(limit or 0), limit or 0)]))
    ranks = []
    for kept in itertools.product([False, True] if may_close else [True], repeat=len(existing)):
        fallback = np.abs(points[:, None] - existing[list(kept)]).min(axis=1, initial=np.inf)
        for count in range(len(points) + 1) if k in (None, "fewest") else [k]:
            plans = np.array(list(itertools.combinations(places, count))).reshape(-1 if count else 1, count)
            gaps = np.minimum(np.abs(points[:, None, None] - plans).min(axis=2, initial=np.inf).T, fallback)
            is_far = gaps > (limit + 1e-9 if limit else 1e9)
            costs = running[list(kept)].sum() + f * count + np.where(is_far, 0, gaps) @ weights
            unreached, cost = min(zip(is_far @ weights, costs, strict=True))
            ranks.append((unreached, count * (k == "fewest"), cost))
    return min(ranks)


@pytest.mark.parametrize(
    ("k", "limit", "may_close"),
    [
        each
        for each in itertools.product([None, 1, 2, "fewest"], [None, 1.2], [False, True])
        if each[1] or each[0] != "fewest"
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_facilities_anywhere_agree_with_trying_every_plan_on_a_slanted_line(k, limit, may_close, seed):
    rng, axis = np.random.default_rng([seed, may_close, len(str(k))]), np.array([0.6, 0.8])
    points, weights = 10 * rng.random(5), rng.integers(1, 9, 5)
    existing, running = 10 * rng.random(2), rng.uniform(1, 12, 2)
    unreached, _, cost = best_on_a_line(points, weights, existing, running, 6, k, limit, may_close)
    depots = Sites(np.outer(existing, axis), running_costs=running)
    found = solve(
        np.outer(points, axis),
        6,
        weights=weights,
        existing=depots,
        k=k,
        max_distance=limit,
        may_close=may_close,
    )
    assert (found.unreached, found.cost) == pytest.approx((unreached, cost), rel=1e-4)
    assert found.lower_bound <= cost * (1 + 1e-9)
