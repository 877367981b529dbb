import numpy as np
import pytest

import streamufl
from streamufl import InputError
from streamufl.geometry.doubling import doubling_dimension, target_dimension


def cube(dim, ambient=64, count=2000):
    rng = np.random.default_rng(dim)
    return rng.random((count, dim)) @ np.linalg.qr(rng.normal(size=(ambient, dim)))[0].T


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_estimate_follows_the_data_and_not_the_coordinates(dim):
    assert dim - 0.5 < doubling_dimension(cube(dim)) < dim + 0.8


def test_points_that_are_all_far_apart_have_a_high_dimension():
    assert doubling_dimension(np.eye(256)) == pytest.approx(8)


@pytest.mark.parametrize(("scale", "shift"), [(1e300, 0), (1e-300, 0), (1, 4e6)])
def test_units_and_origin_do_not_matter(scale, shift):
    points = cube(2, count=500)
    assert doubling_dimension(points * scale + shift) == pytest.approx(doubling_dimension(points), abs=0.05)


@pytest.mark.parametrize("points", [np.empty((0, 3)), [[1, 2]], np.ones((50, 4))])
def test_at_most_one_place_has_dimension_zero(points):
    assert doubling_dimension(points) == 0


@pytest.mark.parametrize(
    ("points", "message"),
    [([[[1]]], "shape"), ([["a"]], "numbers"), ([[0], [np.nan]], "row 1: .*not a finite")],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        doubling_dimension(points)


@pytest.mark.parametrize("seed", [-1, 0.5, "1"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed"):
        doubling_dimension([[0.0]], seed)


def test_the_target_grows_with_the_dimension_and_the_inverse_square_of_epsilon():
    assert [target_dimension(3, 0.1), target_dimension(7, 0.1), target_dimension(3, 0.05)] == [200, 400, 800]


@pytest.mark.parametrize("arguments", [(-1, 0.1), (np.inf, 0.1), ("2", 0.1), (2, 0), (2, 1), (2, np.nan)])
def test_a_bad_target_is_refused(arguments):
    with pytest.raises(InputError):
        target_dimension(*arguments)


def test_both_are_public():
    assert (streamufl.doubling_dimension, streamufl.target_dimension) == (
        doubling_dimension,
        target_dimension,
    )
