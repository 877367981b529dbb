import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from streamufl.solver import solve_weighted
from streamufl.solver.anywhere import patches


def solve_unit(points, opening_cost, **options):
    return solve_weighted(np.asarray(points, float), np.ones(len(points)), opening_cost, **options)


@pytest.mark.parametrize("dim", [1, 2, 3, 5, 40])
@pytest.mark.parametrize("with_fallback", [False, True])
def test_the_cost_is_the_true_cost_of_the_facilities(dim, with_fallback):
    rng = np.random.default_rng(dim)
    points, weights, spread = rng.random((800, dim)), rng.pareto(1.2, 800), rng.random(800) * 1e-3
    weights[::50] = 0
    fallback = rng.random(800) * dim**0.5 / 3 if with_fallback else np.full(800, np.inf)
    found = solve_weighted(points, weights, 2.0, spread=spread, fallback=fallback)
    matrix = np.sqrt(cdist(points, found.facilities, "sqeuclidean") + spread[:, None])
    paid = np.minimum(matrix.min(axis=1), fallback)
    assert found.cost == pytest.approx(2.0 * len(found.facilities) + weights @ paid, rel=1e-12)
    assert np.allclose(found.distances, paid, rtol=1e-12)
    assert np.array_equal(found.labels, np.where(paid == fallback, -1, matrix.argmin(axis=1)))


def test_no_points_and_weightless_points_cost_nothing():
    assert solve_unit(np.empty((0, 4)), 3.0).facilities.shape == (0, 4)
    assert solve_unit(np.empty((0, 4)), 3.0).cost == 0
    assert solve_weighted(np.ones((5, 2)), np.zeros(5), 3.0).cost == 0


@pytest.mark.parametrize("copies", [1, 100_000])
def test_copies_of_one_point_cost_one_opening(copies):
    found = solve_unit(np.tile([5e6 + 0.01, -0.3], (copies, 1)), 7.0)
    assert found.cost == 7.0
    assert found.facilities.tolist() == [[5e6 + 0.01, -0.3]]


@pytest.mark.parametrize("dim", [2, 300])
def test_far_apart_points_each_get_a_facility(dim):
    assert solve_unit(np.random.default_rng(0).normal(size=(500, dim)), 1e-6).cost == pytest.approx(500e-6)


@pytest.mark.parametrize("dim", [2, 20])
def test_facilities_sit_exactly_on_heavy_points(dim):
    points = np.random.default_rng(1).random((300, dim)) + 5e6
    weights = np.ones(300)
    weights[:3] = 1e12
    found = solve_weighted(points, weights, 1000.0)
    assert sorted(found.facilities.tolist()) == sorted(points[:3].tolist())


@pytest.mark.parametrize("dim", [1, 2, 10])
def test_a_single_facility_is_the_geometric_median(dim):
    points = np.random.default_rng(2).exponential(size=(201, dim))
    best = minimize(lambda c: np.linalg.norm(points - c, axis=1).sum(), points.mean(axis=0), method="Powell")
    assert solve_unit(points, 1e6).cost - 1e6 <= best.fun * (1 + 1e-5)


@pytest.mark.parametrize("dim", [2, 64])
@pytest.mark.parametrize("seed", range(4))
def test_hot_spots_and_strays_are_all_found(dim, seed):
    rng = np.random.default_rng(seed)
    spots = rng.random((25, dim)) * 1e4
    members = spots[rng.integers(25, size=3000)] + rng.normal(size=(3000, dim)) * 1e-3
    points = np.vstack([members, rng.normal(size=(10, dim)) * 1e6])
    found = solve_unit(points, 50.0, seed=seed)
    assert len(found.facilities) == 35
    assert found.cost <= 35 * 50 + cdist(members, spots).min(axis=1).sum()


def test_a_line_is_solved_almost_optimally():
    line = np.sort(np.random.default_rng(3).normal(size=300))
    best = [0.0]
    for end in range(1, 301):
        runs = (np.abs(line[i:end] - line[(i + end) // 2]).sum() for i in range(end))
        best.append(1.0 + min(before + run for before, run in zip(best, runs, strict=True)))
    assert best[-1] - 1e-9 <= solve_unit(line[:, None], 1.0, effort=10).cost <= best[-1] * 1.002


def test_uniform_points_reach_the_hexagonal_value():
    count, facilities = 20_000, 50
    opening_cost = 0.377197 * count / 2 / facilities**1.5
    found = solve_unit(np.random.default_rng(4).random((count, 2)), opening_cost)
    assert found.cost <= 1.01 * 3 * opening_cost * facilities


def test_cheap_fallbacks_leave_no_facility():
    found = solve_unit(np.random.default_rng(5).random((100, 2)), 5.0, fallback=np.full(100, 0.01))
    assert (found.cost, len(found.facilities), set(found.labels)) == (pytest.approx(1.0), 0, {-1})


def test_only_the_dense_cluster_is_worth_serving():
    rng = np.random.default_rng(6)
    points = np.vstack([rng.random((2000, 2)) * 1000, rng.random((30, 2)) * 0.01 + 100])
    found = solve_unit(points, 10.0, fallback=np.ones(2030))
    assert len(found.facilities) == 1
    assert (found.labels[2000:] == 0).all()


def test_a_warm_start_is_never_made_worse_and_a_poor_one_recovers():
    points = np.random.default_rng(7).random((3000, 2))
    good = solve_unit(points, 0.5, effort=5)
    assert solve_unit(points, 0.5, start=good.facilities, effort=0.2).cost <= good.cost * (1 + 1e-12)
    for poor in (points[:1], points, np.full((9, 2), 50.0)):
        assert solve_unit(points, 0.5, start=poor).cost <= good.cost * 1.03


def test_equal_arguments_give_equal_results_and_are_left_alone():
    points = np.random.default_rng(8).random((1000, 3))
    points.flags.writeable = False
    first, second = solve_unit(points, 0.3, seed=5), solve_unit(points, 0.3, seed=5)
    assert first.cost == second.cost
    assert np.array_equal(first.facilities, second.facilities)


def test_no_effort_only_moves_facilities_to_medians():
    line = np.array([[0.0], [1], [5], [100], [101], [107]])
    found = solve_unit(line, 1e-3, start=np.array([[3.0], [90]]), effort=0)
    assert found.facilities.ravel() == pytest.approx([1, 101])


def test_a_flat_set_is_solved_as_well_inside_many_dimensions():
    rng = np.random.default_rng(9)
    cube = rng.random((3000, 3))
    rotated = cube @ np.linalg.qr(rng.normal(size=(300, 3)))[0].T + 1e5
    assert solve_unit(rotated, 4.0).cost == pytest.approx(solve_unit(cube, 4.0).cost, rel=0.005)


def test_clusters_that_no_few_directions_show_are_all_found():
    rng = np.random.default_rng(10)
    centres = np.repeat(np.eye(150), 12, axis=0)
    points = centres + rng.normal(size=centres.shape) * 0.01
    found = solve_unit(points, 3.0)
    assert len(found.facilities) == 150
    assert found.cost <= 150 * 3.0 + np.linalg.norm(points - centres, axis=1).sum()


@given(
    arrays(np.float64, st.tuples(st.integers(1, 40), st.integers(1, 5)), elements=st.integers(-3, 3)),
    st.sampled_from([1e-9, 0.7, 3.0, 1e9]),
    st.sampled_from([0.2, 1, 10]),
)
def test_ties_and_copies_never_cost_more_than_the_plain_solutions(points, opening_cost, effort):
    one_each = opening_cost * len(np.unique(points, axis=0))
    one_for_all = opening_cost + cdist(points, points).sum(axis=1).min()
    assert solve_unit(points, opening_cost, effort=effort).cost <= min(one_each, one_for_all) * 1.01


@pytest.mark.parametrize("dim", [2, 3, 20])
def test_single_precision_finds_what_double_precision_does(dim, monkeypatch):
    points = np.random.default_rng(11).random((2500, dim)) + 5e6

    def mean_cost():
        return np.mean([solve_unit(points, 1.5, seed=seed).cost for seed in range(4)])

    single = mean_cost()
    monkeypatch.setattr(patches, "USUAL", patches.USUAL._replace(may_round=False))
    assert single == pytest.approx(mean_cost(), rel=0.002)


@pytest.mark.parametrize("dim", [2, 20])
@pytest.mark.parametrize(("length", "weight"), [(1e-120, 1), (1e-30, 1e30), (1e30, 1e-30), (1e90, 1e90)])
def test_the_units_of_length_and_weight_do_not_matter(dim, length, weight):
    points = np.random.default_rng(12).random((1000, dim))
    scaled = solve_weighted(points * length, np.full(1000, weight), 1.5 * length * weight)
    assert scaled.cost / length / weight == pytest.approx(solve_unit(points, 1.5).cost, rel=0.01)


@pytest.mark.parametrize("dim", [2, 20])
def test_weights_and_distances_of_every_magnitude_cost_no_more_than_a_facility_each(dim):
    rng = np.random.default_rng(13)
    points = rng.normal(size=(3500, dim)) * 10 ** rng.uniform(-60, 60, (3500, 1))
    assert solve_weighted(points, 10 ** rng.uniform(-60, 60, 3500), 1.0).cost <= 3500
