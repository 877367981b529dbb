import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from replay import datasets
from replay.offline.published import targets
from streamufl import InputError, solve
from streamufl.geometry.earth import RADIUS_KM

every_way = pytest.mark.parametrize(
    ("discrete", "method"), list(itertools.product([False, True], ["search", "paper"]))
)


def haversine(these, those):
    (a, b), (c, d) = np.radians(these).T[:, :, None], np.radians(those).T[:, None, :]
    return (
        2
        * RADIUS_KM
        * np.arcsin(np.hypot(np.sin((a - c) / 2), np.sqrt(np.cos(a) * np.cos(c)) * np.sin((b - d) / 2)))
    )


def optimum(points, weights, opening_cost, discrete):
    """The cheapest of all partitions, with each cluster at its best site or its geometric median."""
    best = [0.0]
    alone = [0.0]
    for mask in range(1, 2 ** len(points)):
        rows = [i for i in range(len(points)) if mask >> i & 1]

        def paid(place, rows=rows):
            return weights[rows] @ np.linalg.norm(points[rows] - place, axis=1)

        free = np.inf if discrete else minimize(paid, points[rows].mean(axis=0)).fun
        alone.append(opening_cost + min(free, *map(paid, points)))
        best.append(
            min(alone[part] + best[mask ^ part] for part in range(1, mask + 1) if part & mask == part)
        )
    return best[-1]


@every_way
@pytest.mark.parametrize("dim", [1, 2, 5, 80])
def test_the_answer_is_consistent(discrete, method, dim):
    rng = np.random.default_rng(dim)
    points, weights = rng.random((300, dim)), rng.integers(4, size=300)
    found = solve(points, 3.0, discrete, weights=weights, method=method, effort=0.2)
    matrix = cdist(points, found.facilities)
    assert found.cost == pytest.approx(3.0 * found.facility_count + weights @ matrix.min(axis=1))
    assert np.allclose(found.distances, matrix.min(axis=1))
    assert np.allclose(found.distances, matrix[np.arange(300), found.labels])
    assert np.array_equal(found.facility_weights, np.bincount(found.labels, weights))
    assert found.facility_weights.all()
    assert 3.0 < found.lower_bound <= found.cost
    assert found.gap == pytest.approx(found.cost / found.lower_bound - 1)
    assert np.array_equal(points[found.sites], found.facilities) if discrete else found.sites is None


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_tiny_inputs_bracket_the_optimum(discrete, seed):
    rng = np.random.default_rng(seed)
    points, weights, opening_cost = rng.random((6, 2 + seed % 3)), rng.integers(1, 4, 6), rng.uniform(0.3, 2)
    best = optimum(points, weights, opening_cost, discrete)
    for method in ("search", "paper"):
        found = solve(points, opening_cost, discrete, weights=weights, method=method)
        assert found.lower_bound <= best * (1 + 1e-9)
        assert found.cost == pytest.approx(best, rel=1e-3)


@every_way
@pytest.mark.parametrize("geo", [False, True])
def test_no_demand_costs_nothing(discrete, method, geo):
    for points, weights in (([], None), (np.ones((3, 2)), 0)):
        found = solve(points, 1, discrete, weights=weights, geo=geo, method=method)
        assert (found.cost, found.lower_bound, found.gap, found.facility_count, found.points) == (
            0,
            0,
            0,
            0,
            0,
        )
        assert found.labels.tolist() == [-1] * len(points)


@every_way
def test_copies_of_one_point_cost_one_opening(discrete, method):
    found = solve(np.tile([4e5, 4e6], (5000, 1)), 7, discrete, method=method)
    assert (found.cost, found.lower_bound, found.facilities.tolist()) == (7, 7, [[4e5, 4e6]])


def test_order_copies_and_weightless_points_do_not_change_the_facilities():
    rng = np.random.default_rng(0)
    points, weights = rng.random((200, 2)), rng.integers(3, size=200)
    weighted = solve(points, 1, weights=weights, certify=False)
    repeated = solve(rng.permutation(points.repeat(weights, axis=0)), 1, certify=False)
    assert np.array_equal(weighted.facilities, repeated.facilities)
    assert weighted.lower_bound == 1


@every_way
def test_the_earth_is_measured_along_its_surface(discrete, method):
    rng = np.random.default_rng(1)
    degrees = np.column_stack([rng.uniform(-40, 90, 200), rng.uniform(150, 210, 200)])
    found = solve(degrees, 20_000, discrete, geo=True, method=method, effort=0.2)
    paid = haversine(degrees, found.facilities).min(axis=1).sum()
    assert found.cost == pytest.approx(20_000 * found.facility_count + paid)
    assert 0.9 * found.cost < found.lower_bound <= found.cost


def test_a_facility_for_a_hemisphere_is_its_median_by_arcs():
    degrees = np.random.default_rng(2).exponential([20, 50], (80, 2)).clip(max=[89, 179])
    best = minimize(lambda place: haversine(degrees, place[None]).sum(), [20, 40], method="Nelder-Mead").fun
    assert solve(degrees, 1e7, geo=True, certify=False).cost - 1e7 == pytest.approx(best, rel=2e-5)


def test_antipodes_can_share_a_facility():
    assert solve([[0, 0], [0, 180]], 1e5, geo=True).cost == pytest.approx(1e5 + np.pi * RADIUS_KM)


def test_a_matrix_and_a_function_agree_with_coordinates():
    points = np.random.default_rng(3).random((40, 2))
    plain = solve(points, 0.5, True)
    matrix = solve(cdist(points, points), 0.5, True, metric="precomputed")
    function = solve(list(map(complex, *points.T)), 0.5, True, metric=lambda a, b: abs(a - b))
    for found in (matrix, function):
        assert found.cost == pytest.approx(plain.cost)
        assert np.array_equal(found.facilities, found.sites)


def test_tables_and_lists_are_read_like_arrays():
    frame = pd.DataFrame({"x": [0, 0, 9], "y": [0.0, 1.0, 9.0]})
    for points in (frame, pa.Table.from_pandas(frame), frame.to_numpy().tolist(), [0, 1, 9]):
        assert solve(points, 2).cost == pytest.approx(5)


def test_the_answer_pickles_and_reports():
    found = pickle.loads(pickle.dumps(solve([[0, 0], [0, 1], [9, 9]], 2, True, seed=-1)))
    assert json.loads(json.dumps(found.to_dict())) == {
        "cost": 5,
        "lower_bound": pytest.approx(5, rel=1e-3),
        "gap": pytest.approx(0, abs=1e-3),
        "facility_count": 2,
        "points": 3,
        "opening_cost": 2,
        "discrete": True,
        "method": "search",
        "facility_cost": 4,
        "travel_cost": 1,
        "mean_distance": pytest.approx(1 / 3),
        "p95_distance": 1,
        "largest_distance": 1,
        "service_exact": True,
    }


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"points": [[0, 0], [1, np.nan]]}, "row 1: coordinate"),
        ({"points": [[0, 0], [120, 10]], "geo": True}, "row 1: .*swapped"),
        ({"weights": [1, -1]}, "row 1: weight"),
        ({"weights": [1]}, "one for each point"),
        ({"opening_cost": 0}, "opening_cost"),
        ({"opening_cost": np.inf}, "opening_cost"),
        ({"discrete": "no"}, "True or False"),
        ({"method": "fast"}, "search, paper"),
        ({"metric": "manhattan"}, "euclidean"),
        ({"metric": "precomputed"}, "discrete=True"),
        ({"metric": "precomputed", "discrete": True, "geo": True}, "geo"),
        ({"kappa": 5}, "'paper'"),
        ({"method": "paper", "kappa": 0}, "kappa"),
        ({"method": "paper", "discrete": True, "projection_dim": 2}, "does not project"),
        ({"epsilon": 1}, "epsilon"),
        ({"effort": 0}, "effort"),
        ({"seed": 0.5}, "seed"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(**{"points": [[0, 1], [1, 0]], "opening_cost": 1} | arguments)


def test_p654_meets_its_published_values(real_data):
    points = datasets.load("p654")
    for opening_cost, _, value in targets("p654", "continuous", "none")[-4:]:
        assert solve(points, opening_cost, certify=False).cost <= value * 1.001
