import numpy as np
import pytest

from streamufl import InputError
from streamufl.solver.spaces.inputs import CALLABLE_POINTS, make_space


@pytest.mark.parametrize(
    ("points", "weights", "metric", "message"),
    [
        ([[0, 0], [1, np.nan]], None, "euclidean", "row 1: coordinate 1 is nan"),
        ([[1e308]], None, "euclidean", "row 0: coordinate 0 is 1e"),
        ([[1, 2], [3]], None, "euclidean", "row 1: 1 values, but the first row has 2"),
        ([[1j]], None, "euclidean", "complex"),
        ([[0], [1]], [1, -2], "euclidean", "row 1: weight -2"),
        ([[0], [1]], [1], "euclidean", r"shape \(2,\)"),
        ([[0]], None, "manhattan", "metric must be one of"),
        ([[120, 30]], None, "great_circle", "swapped"),
        ([[1, 2, 3]], None, "great_circle", "3 coordinates each, but 2"),
        ([1, 2, 3], None, "precomputed", "squareform"),
        ([[0, 1], [2, 0]], None, "precomputed", "symmetric"),
        ([[0, 1], [1, 1]], None, "precomputed", "row 1: the distance from a point to itself"),
        ([[0, np.inf], [np.inf, 0]], None, "precomputed", "row 0: distance inf in column 1"),
        ("abc", None, lambda a, b: -1, "row 1: distance -1"),
        ("abc", None, lambda a, b: (1, 2), "one number"),
        (5, None, max, "sequence"),
        (range(CALLABLE_POINTS + 1), None, max, "at most 20,000"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_place(points, weights, metric, message):
    with pytest.raises(InputError, match=message):
        make_space(points, weights, metric)


def test_a_callable_is_given_the_callers_own_items():
    space = make_space(["a", "abc", "abcdefg"], metric=lambda a, b: abs(len(a) - len(b)))
    assert space.table.tolist() == [[0, 2, 6], [2, 0, 4], [6, 4, 0]]


def test_a_matrix_that_rounding_left_lopsided_is_made_symmetric_in_a_copy():
    table = np.array([[0, 1 + 1e-9], [1, 0]])
    assert make_space(table, metric="precomputed").table.tolist() == [[0, 1], [1, 0]]
    assert table[0, 1] > 1


def test_a_float32_matrix_is_not_copied():
    table = 1 - np.eye(3, dtype=np.float32)
    assert make_space(table, metric="precomputed").table is table


@pytest.mark.parametrize("metric", ["euclidean", "great_circle", "precomputed", max])
def test_no_points_are_an_empty_space(metric):
    assert len(make_space([], metric=metric)) == 0
