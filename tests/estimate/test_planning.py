"""A planner's questions, put to sketches that cannot hold every point."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streamufl import InputError, Sites, Sketch, solve

RNG = np.random.default_rng(0)
POINTS = (20 * RNG.random((8, 2)))[RNG.integers(8, size=12_000)] + RNG.uniform(-2, 2, (12_000, 2))
DEPOTS, PLOTS = Sites(POINTS[:4], running_costs=[900, 40_000, 900, 9000]), POINTS[4:16]
QUESTIONS = {
    "count": {"k": 5},
    "reach": {"opening_cost": 5000, "max_distance": 4},
    "most": {"k": 3, "max_distance": 4},
    "money": {"opening_cost": 3000, "existing": DEPOTS, "may_close": True, "distance_cost": 2},
    "room": {"opening_cost": 500, "candidates": PLOTS, "capacities": 1500, "split": True},
}


@cache
def sketched(layout):
    sketch = Sketch(2, 500, layout=layout, max_bytes={"grid": 2**16, "compact": 2**17}.get(layout, 2**18))
    sketch.insert(POINTS)
    return sketch


@cache
def solved(name):
    return solve(POINTS, **QUESTIONS[name], within=2, effort=0.2, certify=False)


@pytest.mark.parametrize(
    ("layout", "name"),
    [("grid", name) for name in QUESTIONS]
    + [
        ("classic", "count"),
        ("classic", "reach"),
        ("compact", "count"),
        ("compact", "most"),
        ("compact", "room"),
    ],
)
def test_the_interval_holds_what_solve_finds(layout, name):
    estimate, truth = sketched(layout).estimate(**QUESTIONS[name], within=2), solved(name)
    assert not estimate.service_exact
    assert (
        estimate.lower
        <= truth.cost
        <= estimate.upper
        <= (2 if estimate.max_distance else 1.5) * estimate.lower
    )
    assert estimate.facility_cost + estimate.travel_cost == pytest.approx(estimate.value)
    assert estimate.unreached == pytest.approx(truth.unreached, abs=0.05 * len(POINTS))
    distances = cdist(POINTS, estimate.facilities).min(axis=1)
    if name in ("count", "money"):
        assert estimate.facility_count == truth.facility_count
        assert estimate.within[2] == pytest.approx((distances <= 2).mean(), abs=0.05)
        assert estimate.p95_distance == pytest.approx(np.quantile(distances, 0.95), rel=0.1)


def test_a_curve_over_k_charges_f_only_if_given():
    free, priced = (sketched("grid").cost_curve(cost, k=[2, 4]) for cost in (None, 100))
    assert [each.facility_count for each in free] == [2, 4]
    assert [each.value + 100 * each.k for each in free] == pytest.approx([each.value for each in priced])
    with pytest.raises(InputError, match="not both"):
        sketched("grid").cost_curve([1, 2], k=[2, 4])


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_plan_stays_while_it_is_about_right(name):
    sketch = Sketch(2, 500)
    sketch.insert(POINTS[:300], 39)
    before = sketch.estimate(**QUESTIONS[name])
    sketch.insert(POINTS[:1])
    after = sketch.estimate(**QUESTIONS[name], previous=before)
    assert (after.opened, after.closed) == ([], [])


def test_a_count_moves_only_the_facility_that_must_move():
    sketch, towns = Sketch(2, 500), [[0, 0], [50, 0], [100, 0]]
    sketch.insert(np.repeat(towns, 50, axis=0) + POINTS[:150] / 10)
    before = sketch.estimate(k=3)
    sketch.insert([[0, 0], [50, 0]])
    sketch.insert([[100, 9]], 200)
    after = sketch.estimate(k=3, previous=before)
    assert (after.opened, len(after.closed)) == ([3], 1)


def test_a_projection_can_count_but_cannot_limit_single_distances():
    sketch = Sketch(40, 10, projection_dim=8)
    sketch.insert(RNG.normal(size=(3, 40)).repeat(20, axis=0) * 50 + RNG.normal(size=(60, 40)))
    assert sketch.estimate(k=3).facility_table["weight"].tolist() == [20] * 3
    with pytest.raises(InputError, match="max_distance limits single distances"):
        sketch.estimate(max_distance=5)


@pytest.mark.parametrize("layout", ["grid", "classic", "compact"])
@pytest.mark.parametrize("question", [{"opening_cost": 1e7}, {"opening_cost": 1e5}, {"k": 2}])
def test_far_trips_are_measured_along_the_earth(layout, question):
    points = np.random.default_rng(1).uniform([-50, -100], [60, 60], (300, 2))
    sketch = Sketch(2, 1e5, geo=True, layout=layout)
    sketch.insert(points)
    truth = solve(points, geo=True, certify=False, **question).cost
    assert sketch.estimate(**question).value == pytest.approx(truth, rel=0.005)
