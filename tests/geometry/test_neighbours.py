import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streamufl.geometry.neighbours import assign, nearby, nearest


@pytest.mark.parametrize("dim", [1, 3, 9, 200])
@pytest.mark.parametrize("count", [1, 20, 700])
def test_every_route_finds_the_nearest_facility(dim, count):
    rng = np.random.default_rng(0)
    points, facilities = rng.random((900, dim)), rng.random((count, dim))
    labels, distances = assign(points, facilities)
    matrix = cdist(points, facilities)
    assert np.array_equal(labels, matrix.argmin(axis=1))
    assert np.allclose(distances, matrix.min(axis=1), rtol=1e-12)


def test_rounding_in_the_matrix_product_does_not_show():
    rng = np.random.default_rng(1)
    points = rng.random((600, 32)) * 0.01 + rng.choice([-5e6, 5e6], (600, 1))
    labels, distances = assign(points, points[:300])
    assert np.array_equal(labels, cdist(points, points[:300]).argmin(axis=1))
    assert not distances[:300].any()


def test_without_facilities_nobody_is_served():
    labels, distances = assign(np.ones((2, 3)), np.empty((0, 3)))
    assert (labels.tolist(), distances.tolist()) == ([-1, -1], [np.inf, np.inf])


def test_nearby_finds_most_neighbours_among_many_wide_points():
    rng = np.random.default_rng(0)
    points = (rng.normal(size=(8000, 6)) @ rng.normal(size=(6, 40))).astype(np.float32)
    labels, distances = nearby(points, points, 5)
    assert np.allclose(distances, np.linalg.norm(points[:, None] - points[labels], axis=2), rtol=1e-4)
    assert np.mean(labels[:500] == cdist(points[:500], points).argsort(axis=1)[:, :5]) > 0.9


@pytest.mark.parametrize("dim", [1, 2, 3, 8, 30])
@pytest.mark.parametrize("count", [2, 11, 40])
@pytest.mark.parametrize("targets", [1, 16, 17, 500])
def test_the_nearest_come_in_order_among_ties_and_copies(dim, count, targets):
    rng = np.random.default_rng(0)
    points, places = rng.integers(4, size=(300, dim)) / 1.0, rng.integers(4, size=(targets, dim)) / 1.0
    matrix = np.pad(cdist(points, places), [(0, 0), (0, count)], constant_values=np.inf)
    labels, distances = nearest(points, places, count)
    assert np.allclose(distances, np.sort(matrix)[:, :count])
    assert np.allclose(distances, np.take_along_axis(matrix, labels, 1))
    assert all(len(set(row[row >= 0])) == min(count, targets) for row in labels)


@pytest.mark.parametrize("dim", [2, 30])
def test_a_distance_too_large_to_square_is_out_of_reach(dim):
    labels, distances = assign(np.full((300, dim), 1e200), np.random.default_rng(0).random((100, dim)))
    assert (set(labels), set(distances)) == ({-1}, {np.inf})
