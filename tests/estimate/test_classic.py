"""Each method on data that calls for it. The long study of the same is `python -m replay.accuracy`."""

import json

import numpy as np
import pytest

from replay import shapes
from replay.accuracy.runs import sketched
from replay.accuracy.scenario import Scenario
from replay.accuracy.scenarios import MIB, lognormal, pareto, thousandfold
from replay.datasets import best_known, load
from streamufl import InputError, Sketch, factors
from streamufl.estimate.methods.ladder import from_ladder
from streamufl.estimate.methods.parts import from_parts
from streamufl.estimate.methods.sample import from_sample
from streamufl.estimate.question import Question
from streamufl.geometry.earth import to_cartesian
from streamufl.solver import assign, solve_weighted

N = 40_000


def cost_of(facilities, points, weights, opening_cost):
    return opening_cost * len(facilities) + (weights * assign(points, facilities)[1]).sum()


@pytest.mark.parametrize(
    ("scenario", "method"),
    [
        (Scenario("exact", shapes.clustered, 2, N, 5), "exact"),
        (Scenario("weights", shapes.clustered, 2, N, 50, weigh=pareto), "exact"),
        (Scenario("one", shapes.uniform, 2, N, 1e5, MIB), "ladder"),
        (Scenario("line", shapes.clustered, 1, N, 20, 2 * MIB), "ladder"),
        (Scenario("plane", shapes.uniform, 2, N, 20, MIB), "ladder"),
        (Scenario("strays", shapes.hot_spots, 3, N, 2, MIB), "ladder"),
        (Scenario("ids", shapes.clustered, 2, N, 3e5, 2 * MIB, weigh=thousandfold, ids=True), "ladder"),
        (Scenario("cube", shapes.cube, 48, N, 500, 8 * MIB), "ladder"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_value_and_facilities_are_within_epsilon(scenario, method):
    reference = scenario.reference.value
    for seed in range(2):
        estimate = sketched(scenario, seed).estimate()
        assert (estimate.method, estimate.meets_epsilon, estimate.advice) == (method, True, None)
        assert estimate.lower <= reference <= estimate.upper
        assert estimate.value == pytest.approx(reference, rel=estimate.epsilon)
        cost = cost_of(estimate.facilities, *scenario.base[:2], scenario.opening_cost)
        assert cost < (1 + estimate.epsilon) * reference
        assert estimate.plan_cost == pytest.approx(cost, rel=estimate.epsilon)
        assert estimate.facility_weights.sum() == pytest.approx(estimate.points)


@pytest.mark.parametrize(
    ("shape", "dim", "opening_cost"),
    [(shapes.uniform, 2, 0.5), (shapes.blobs, 2, 0.5), (shapes.clustered, 3, 1), (shapes.clustered, 1, 0.02)],
)
def test_parts_answer_when_no_rung_fits(shape, dim, opening_cost):
    scenario = Scenario("parts", shape, dim, N // 2, opening_cost, 32 * MIB, copies=80)
    estimate = sketched(scenario).estimate()
    assert (estimate.method, estimate.facilities) == ("parts", None)
    assert estimate.lower <= scenario.reference.value <= estimate.upper
    assert estimate.value == pytest.approx(scenario.reference.value, rel=estimate.epsilon)
    # The cost is flat near the best count: with r times as many it is only about ln(r)^2 / (2 dim) higher.
    ratio = estimate.facility_count / scenario.reference.facilities
    assert np.log(ratio) ** 2 / (2 * dim) < estimate.epsilon


@pytest.mark.parametrize(("weight", "with_ids"), [(1, False), (4, False), (256, True), (1024, True)])
def test_isolated_points_each_count_as_a_facility(weight, with_ids):
    points = np.random.default_rng(0).random((150_000, 2)) * 1e7
    sketch = Sketch(2, 1.0, max_bytes=16 * MIB)
    sketch.insert(points, weight, np.arange(len(points)) if with_ids else None)
    estimate = sketch.estimate()
    assert estimate.method == "parts"
    assert estimate.lower <= len(points) <= estimate.upper
    assert estimate.value == pytest.approx(len(points), rel=estimate.epsilon)
    assert estimate.facility_count == pytest.approx(len(points), rel=estimate.epsilon)


def test_the_advice_on_the_scale_of_weights_works():
    points = np.random.default_rng(0).random((N, 2))
    misfit, fitting = (Sketch(2, own, max_bytes=MIB, weight_step=0.001) for own in (0.02, 20))
    for sketch in (misfit, fitting):
        sketch.insert(points, 0.001)
    assert "near 20 and ask it about 0.02" in misfit.estimate().advice
    assert fitting.estimate(0.02).meets_epsilon


def test_the_methods_agree_where_they_hand_over():
    summary = sketched(Scenario("seam", shapes.clustered, 2, N, 1, copies=14))._summary()
    assert len(summary.hierarchy.weights) > 0.5 * summary.layout.rungs[0].tables[0].slots
    lower, upper = from_parts(summary, Question(1, 0.05)).interval()
    assert lower < from_ladder(summary, Question(1, 0.05)).value < upper


@pytest.mark.parametrize(
    ("scenario", "remedy"),
    [
        (Scenario("tiny", shapes.clustered, 2, N, 0.5, MIB // 16), "max_bytes"),
        (Scenario("repeats", shapes.uniform, 2, N, 300, MIB, weigh=thousandfold), "an id"),
        (Scenario("heavy", shapes.clustered, 2, N, 100, MIB, weigh=pareto), "an id"),
        (Scenario("uneven", shapes.uniform, 2, N, 40, MIB, weigh=lognormal), "an id"),
        (Scenario("wide", shapes.blobs, 16, N // 4, 5, MIB, copies=10), "in 16 dimensions"),
        (Scenario("far f", shapes.uniform, 2, N, 0.5, MIB, asked_ratio=0.001), "opening cost near 0.5"),
        (Scenario("narrow", shapes.cube, 48, N // 10, 20, projection_dim=4), "projection_dim"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_missed_epsilon_is_admitted_and_the_interval_still_holds(scenario, remedy):
    for seed in range(3):
        estimate = sketched(scenario, seed).estimate(scenario.opening_cost)
        assert not estimate.meets_epsilon
        assert remedy in estimate.advice
        assert estimate.lower <= scenario.reference.value <= estimate.upper


def test_a_heavy_point_that_the_sample_missed_is_not_spread_over_the_rest():
    scenario = Scenario("placeholder", shapes.gaussian, 16, N, 100, 2 * MIB)
    for seed in range(3):
        sketch = sketched(scenario, seed)
        sketch.insert(np.full(16, 9.0), N // 4)
        finding = from_sample(sketch._summary(), Question(100, sketch.epsilon))
        assert finding.interval()[0] <= scenario.reference.value + 100
        assert finding.value < 1.125 * scenario.reference.value  # Halfway to what spreading it would give.


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
def test_the_least_memory_holds_the_value_at_any_opening_cost(dim):
    rng, holds = np.random.default_rng(dim), []
    for seed in range(15):
        sketch = Sketch(dim, 10 ** rng.uniform(-4, 5), seed=seed, max_bytes=36_000)
        count = int(10 ** rng.uniform(2, 3.7))
        points, weights = shapes.heavy_tailed(rng, count, dim), pareto(rng, count) ** (seed % 2)
        sketch.insert(points, weights)
        for estimate in sketch.cost_curve(sketch.opening_cost * np.array([1e-6, 1, 1e6])):
            truth = solve_weighted(points, weights, estimate.opening_cost).cost
            holds.append(estimate.lower * (1 - 1e-9) <= truth <= estimate.upper * (1 + 1e-9))
            json.dumps(estimate.to_dict(), allow_nan=False)
    assert np.mean(holds) >= 0.93


@pytest.mark.parametrize("max_bytes", [None, MIB])
def test_map_coordinates_are_as_accurate_as_the_origin(max_bytes):
    metres = shapes.lattice(np.random.default_rng(0), N, 2) * 200
    near, far = (Sketch(2, 5000.0, max_bytes=max_bytes) for _ in range(2))
    near.insert(metres)
    far.insert(metres + np.array([400_000, 4_000_000]))
    assert far.estimate().value == pytest.approx(near.estimate().value, rel=factors.SLACK)


def test_a_cost_curve_is_the_estimates_in_order():
    sketch = sketched(Scenario("curve", shapes.clustered, 2, N, 20, MIB))
    curve = sketch.cost_curve([5, 20, 80, 1000])
    assert curve[1:3] == [sketch.estimate(), sketch.estimate(80)]
    assert (np.diff([estimate.value for estimate in curve]) > 0).all()
    assert (np.diff([estimate.facility_count for estimate in curve]) < 0).all()
    with pytest.raises(InputError, match="opening_cost"):
        sketch.cost_curve([1, -1])


def test_best_known_values_are_met_at_default_settings(real_data):
    for row in best_known()[::3]:
        points = load(row.case)
        sketch = Sketch(points.shape[1], row.opening_cost, geo=row.geo)
        sketch.insert(points)
        estimate = sketch.estimate()
        assert estimate.meets_epsilon and estimate.lower <= row.value <= estimate.upper, row
        facilities, points = (to_cartesian(p) if row.geo else p for p in (estimate.facilities, points))
        assert cost_of(facilities, points, 1, row.opening_cost) < (1 + factors.SLACK) * row.value, row
