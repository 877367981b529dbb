import pickle

import numpy as np
import pytest

from replay import shapes
from streamufl import InputError, Sketch, factors
from streamufl.estimate.methods import findings
from streamufl.estimate.methods.regions import from_regions
from streamufl.estimate.methods.sample import from_sample
from streamufl.estimate.question import Question
from streamufl.geometry.neighbours import nearest
from streamufl.layouts.compact.summary import _within_regions
from streamufl.solver import assign, solve_weighted


def turned(points, dim):
    return points @ np.linalg.qr(np.random.default_rng(1).normal(size=(dim, points.shape[1])))[0].T


def drawn(shape, count, dim):
    return shape(np.random.default_rng(0), count, dim)


def value(points, opening_cost):
    return solve_weighted(points, np.ones(len(points)), opening_cost).cost


def sketched(points, opening_cost, mebibytes=16, **settings):
    sketch = Sketch(points.shape[1], opening_cost, max_bytes=mebibytes << 20, compact=True, **settings)
    sketch.insert(points)
    return sketch


def test_the_noise_that_the_solver_fits_is_taken_out():
    points = drawn(shapes.gaussian, 5000, 300)
    truth, (finding,) = value(points, 2), findings(sketched(points, 2, 64)._summary(), Question(1, 0.05))
    assert 2 * finding.plan.cost < 2 * finding.interval()[0] < truth < 2 * finding.interval()[1]


@pytest.mark.parametrize("dim", [200, 1500])
def test_the_witnesses_undo_the_stretch_of_a_plane(dim):
    plane = drawn(shapes.clustered, 2500, 2)
    truth, estimates = (
        value(plane, 0.5),
        [sketched(turned(plane, dim), 0.5, seed=seed).estimate() for seed in range(4)],
    )
    assert all(estimate.lower < truth < estimate.upper for estimate in estimates)
    # Uncorrected, a plane's lengths would be off by 6% as a standard deviation.
    assert [estimate.value for estimate in estimates] == pytest.approx([truth] * 4, rel=0.05)


@pytest.mark.parametrize("apart", [0, 3000])
def test_far_from_the_origin_and_from_each_other_is_as_good(apart):
    plane = drawn(shapes.clustered, 2000, 2)
    homes = 1e6 + apart * np.random.default_rng(2).random((100, 100))
    towns = assign(plane, plane[:100])[0]
    points = turned(plane, 100) + homes[towns]
    sketch = sketched(points, 0.5)
    estimate = sketch.estimate()
    assert sketch._summary().view.is_round == bool(apart)
    assert estimate.lower < value(points, 0.5) < estimate.upper
    # The sketch rounds a point to its cell, so one that close to a border may be counted on its other side.
    summary, centres = sketch._summary(), estimate._locator.centres
    first, second = nearest(summary.sample.points.astype(np.float64), centres, 2)[1].T
    on_border = np.count_nonzero(second - first <= summary.sample.sides * np.sqrt(summary.settings.kept_dim))
    moved = np.abs(np.bincount(estimate.assign(points)) - estimate.facility_table["weight"]).sum() / 2
    assert moved <= on_border < len(points) / 2


def test_a_sample_answers_once_the_cells_no_longer_fit():
    points = drawn(shapes.clustered, 12_000, 100)
    estimate = sketched(points, 100, 2).estimate()
    assert estimate.method == "sample"
    assert estimate.lower < value(points, 100) < estimate.upper


def test_points_that_are_each_alone_cost_an_opening_each():
    estimate = sketched(drawn(shapes.gaussian, 20_000, 100), 0.3, 1).estimate()
    assert estimate.value == pytest.approx(0.3 * 20_000, rel=0.05)
    assert "max_bytes" in estimate.advice
    with pytest.raises(InputError, match="saw only some of the facilities"):
        estimate.assign(np.zeros(100))


def test_far_strays_that_carry_the_cost_are_not_lost():
    dense = 1e-4 * drawn(shapes.gaussian, 100_000, 100)
    estimate = sketched(np.vstack([dense, 30 * drawn(shapes.gaussian, 200, 100)]), 1, 4).estimate()
    assert estimate.lower < 201 + 100_000 * 1e-4 < estimate.upper and estimate.meets_epsilon
    assert estimate.facility_count == 201


@pytest.mark.parametrize("dim", [2, 70])
def test_regions_answer_where_the_sample_has_too_few_points_for_each_facility(dim):
    plane, copies = drawn(shapes.clustered, 20_000, 2), 25
    sketch = Sketch(dim, 0.03, max_bytes=(8 if dim == 2 else 32) << 20, compact=True)
    for copy in range(copies):
        sketch.insert(turned(plane + 3.1 * np.array(divmod(copy, 5)), dim).astype(np.float32))
    finding, truth = from_regions(sketch._summary(), Question(1, 0.05)), copies * value(plane, 0.03) / 0.03
    assert finding.interval()[0] < truth < finding.interval()[1]
    assert finding.error() < from_sample(sketch._summary(), Question(1, 0.05)).error()


def test_a_point_that_rounding_put_across_a_border_returns_to_its_region():
    places = np.array([[0.5, 0.5], [0.2, 0.7], [1.01, 0.3], [0.4, -0.01], [1.3, 0.5], [7.01, 7.5]])
    moved = _within_regions(places, np.full(6, 0.02))
    assert np.floor(moved[:5]).tolist() == [[0, 0]] * 4 + [[1, 0]]
    assert np.abs(moved - places).max() <= 0.02 + 1e-12


@pytest.mark.parametrize("kibibytes", [256, 512])
def test_a_starved_sketch_of_weakly_clustered_vectors_holds_the_value(kibibytes):
    points = drawn(shapes.topics, 5000, 128).astype(np.float32)
    truth = value(points, 3)
    for seed in range(10):
        sketch = Sketch(128, 3, seed=seed, max_bytes=kibibytes << 10, compact=True)
        sketch.insert(points)
        estimate = sketch.estimate()
        assert estimate.lower < truth < estimate.upper and "max_bytes" in estimate.advice


def test_assign_labels_points_by_facilities_in_the_projection():
    rng = np.random.default_rng(0)
    topics = rng.integers(7, size=700)
    points = rng.normal(size=(7, 200))[topics] + 0.1 * rng.normal(size=(700, 200))
    estimate = pickle.loads(pickle.dumps(sketched(points, 3, normalize=True).estimate()))
    assert estimate.facilities is None
    assert len(set(zip(topics, estimate.assign(5 * points), strict=True))) == estimate.facility_count == 7


def test_none_one_and_a_few_points():
    sketch = Sketch(100, 4.0, max_bytes=1 << 20, compact=True)
    assert sketch.estimate().value == 0
    sketch.insert(np.ones(100), 100_000)
    assert (sketch.estimate().value, sketch.estimate().meets_epsilon) == (4, True)
    sketch.insert(np.ones(100) + np.eye(100)[0])
    assert sketch.estimate().lower < 5 < sketch.estimate().upper


def test_few_dimensions_are_not_projected_and_keep_their_facilities():
    places = np.array([52.0, 5.0]) + drawn(shapes.clustered, 3000, 2)
    whole, compact = Sketch(2, 50, geo=True), sketched(places, 50, 4, geo=True)
    whole.insert(places)
    assert compact.estimate().value == pytest.approx(whole.estimate().value, rel=factors.SLACK)
    assert np.abs(compact.estimate().facilities.mean(axis=0) - places.mean(axis=0)).max() < 0.3


@pytest.mark.parametrize(("dim", "mebibytes"), [(2, 4), (200, 8), (200, 1)])
def test_a_previous_estimate_of_an_unchanged_sketch_changes_nothing(dim, mebibytes):
    sketch = sketched(drawn(shapes.clustered, 4000, dim), 0.5 if dim == 2 else 10, mebibytes)
    first = sketch.estimate()
    again = sketch.estimate(previous=first)
    assert (again.opened, again.closed, again.facility_count) == ([], [], first.facility_count)


@pytest.mark.parametrize(("shape", "is_poor"), [(shapes.gaussian, True), (shapes.blobs, False)])
def test_labels_that_fit_the_projections_noise_are_priced_as_they_are(shape, is_poor):
    points = drawn(shape, 4000, 300)
    estimate = sketched(points, 2, 32).estimate()
    labels = estimate.assign(points)
    groups = [points[labels == label] for label in np.unique(labels)]
    cost = sum(2 + np.linalg.norm(group - group.mean(axis=0), axis=1).sum() for group in groups)
    assert estimate.plan_cost == pytest.approx(cost, rel=estimate.epsilon)
    assert ("raise projection_dim" in (estimate.plan_advice or "")) == is_poor
