"""A count and a limit on distance, where facilities may stand anywhere."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streamufl import solve


def clusters(count, dim, seed=0):
    rng = np.random.default_rng(seed)
    return (100 * np.arange(count)[:, None] + 20 * rng.normal(size=(count, dim))).repeat(
        30, axis=0
    ) + rng.normal(size=(30 * count, dim))


@pytest.mark.parametrize("dim", [1, 2, 20])
def test_k_finds_so_many_clusters_and_bounds_the_cost(dim):
    found = solve(clusters(7, dim), k=7, effort=0.2)
    assert found.facility_weights.tolist() == [30] * 7
    assert 0.5 * found.cost < found.lower_bound <= found.cost
    assert solve(clusters(7, dim), 10, k=7, effort=0.2).cost == pytest.approx(found.cost + 70, rel=1e-4)


def test_k_is_exact_even_if_some_facilities_save_nothing():
    found = solve([[0, 0], [5, 0], [9, 0]], existing=[[0, 0], [5, 0]], k=3)
    assert (found.facility_count, found.cost) == (5, 0)


def crossings(points, radius):
    """Some best cover has its centres on points, or where the circles around two of them cross."""
    found = list(points)
    for one, other in itertools.permutations(points, 2):
        half = np.linalg.norm(other - one) / 2
        if half < radius:
            across = (other - one)[::-1] * [1, -1] / (2 * half)
            found.append((one + other) / 2 + across * np.sqrt(radius**2 - half**2))
    return np.array(found)


@pytest.mark.parametrize("seed", range(3))
def test_covers_are_as_good_as_the_best_on_crossing_circles(seed):
    rng = np.random.default_rng(seed)
    points, weights = 10 * rng.random((16, 2)), rng.integers(1, 9, 16)
    reached = cdist(crossings(points, 2), points) <= 2 + 1e-9
    covers, most = {0}, []
    while not most or most[-1] < weights.sum():
        covers = {cover | mask for cover in covers for mask in set((reached @ 2 ** np.arange(16)).tolist())}
        most.append((((np.array(list(covers))[:, None] >> np.arange(16)) & 1) @ weights).max())
    fewest = solve(points, weights=weights, max_distance=2)
    assert (fewest.facility_count, fewest.unreached) == (len(most), 0)
    for k in 1, 3, len(most):
        assert solve(points, weights=weights, max_distance=2, k=k).facility_weights.sum() == most[k - 1]


def test_many_points_are_covered_by_few_more_facilities_than_a_honeycomb():
    points = 10 * np.random.default_rng(0).random((12_000, 2))
    found = solve(points, max_distance=1, certify=False, effort=0.3)
    assert cdist(points, found.facilities).min(axis=1).max() <= 1
    assert found.facility_count < 1.4 * 100 / (1.5 * np.sqrt(3))


@pytest.mark.parametrize("limit", [0.5, 3000])
def test_the_limit_holds_along_the_earth(limit):
    points = [40, 179.9] + np.random.default_rng(0).normal(size=(60, 2)) * limit / 200
    found = solve(points, 1e6, geo=True, max_distance=limit, effort=0.3)
    assert found.unreached == 0
    assert solve(points, 1e6, geo=True, effort=0.3).largest_distance > limit >= found.largest_distance


def test_a_limit_that_does_not_bind_changes_nothing():
    points = clusters(4, 2)
    assert solve(points, 50, max_distance=40).cost == solve(points, 50).cost
