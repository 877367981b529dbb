"""What a sketch takes, and what it refuses without applying any of it."""

from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from streamufl import InputError, Sketch

POINTS = np.array([[1.0, 2.0], [3.0, 40.0], [5.0, 6.0]])


def holding(*arguments, **settings):
    sketch = Sketch(**{"dim": 2, "opening_cost": 10.0, **settings})
    sketch.insert(*arguments)
    return sketch


@pytest.mark.parametrize(
    "points",
    [
        POINTS.tolist(),
        [tuple(row) for row in POINTS],
        list(POINTS),
        *(POINTS.astype(dtype) for dtype in ("f2", "f4", ">f8", "i1", "u8", np.longdouble, object)),
        np.asfortranarray(POINTS),
        np.repeat(POINTS, 2, axis=1)[:, ::2],
        np.frombuffer(POINTS.tobytes()).reshape(3, 2),
        pd.DataFrame(POINTS),
        pd.DataFrame({"x": pd.array([1, 3, 5], "Int64"), "y": pd.array([2, 40, 6], "float32[pyarrow]")}),
        pd.DataFrame({"vector": list(POINTS)}),
        pa.table({"x": [1, 3, 5], "y": [2.0, 40.0, 6.0]}),
        pa.record_batch({"vector": POINTS.tolist()}),
    ],
    ids=lambda points: type(points).__name__,
)
def test_every_container_gives_the_same_sketch(points):
    assert holding(points) == holding(POINTS)


@pytest.mark.parametrize("nothing", [[], np.empty((0, 2)), pd.DataFrame({"x": [], "y": []})])
def test_an_empty_batch_changes_nothing(nothing):
    assert holding(nothing) == holding(nothing, [], []) == Sketch(2, 10.0)


def test_an_iterator_of_points():
    assert holding(zip(*POINTS.T, strict=True)) == holding(POINTS)


def test_on_a_line_a_flat_list_is_many_points():
    assert holding([1, 2, 3], dim=1) == holding([[1], [2], [3]], dim=1)
    assert holding(7.5, dim=1) == holding([7.5], dim=1)


def test_a_weight_is_so_many_copies():
    copies = holding(np.repeat(POINTS, [2, 0, 3], axis=0))
    assert holding(POINTS, [2, 0, 3]) == holding(POINTS, pd.Series([2.0, 0.0, 3.0])) == copies
    assert holding(POINTS[0], 2) + holding(POINTS[2], np.int8(3)) == copies


def test_fractional_weights_count_in_steps():
    sketch = holding([[0, 0], [4, 0]], [0.5, 0.25], weight_step=0.001)
    assert sketch.points == 0.75
    assert sketch.estimate().value == pytest.approx(11, rel=1e-4)


def test_an_id_is_the_same_as_text_and_as_a_number():
    assert holding(POINTS, None, ["7", "-1", "a"]) == holding(POINTS, None, [7, -1, "a"])
    assert holding(POINTS, None, np.arange(3)) == holding(POINTS, None, pa.array(["0", "1", "2"]))
    assert holding(POINTS[0], None, UUID(int=5)) == holding(POINTS[0], None, str(UUID(int=5)))
    assert holding(POINTS, None, [1, 2, 3]) != holding(POINTS, None, [1, 2, 4])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308, None, "3"])
@pytest.mark.parametrize("geo", [False, True])
def test_a_bad_coordinate_is_named_and_nothing_is_applied(bad, geo):
    sketch = holding(POINTS, geo=geo)
    rows = np.ones((40_000, 2)).tolist()
    rows[30_000][1] = bad
    with pytest.raises(InputError) as caught:
        sketch.insert(rows)
    assert caught.value.row == 30_000
    with pytest.raises(InputError):
        sketch.insert([1.0, bad])
    assert sketch == holding(POINTS, geo=geo)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3],), "3 coordinates each, but 2"),
        (([[1, 2], [3]],), "row 1: 1 values"),
        ((np.zeros((2, 2, 2)),), "not of shape"),
        ((POINTS + 1j,), "real numbers"),
        ((np.ma.masked_equal(POINTS, 40),), "row 1"),
        ((pd.DataFrame({"x": [1], "name": ["a"]}),), "column 'name'"),
        (([0, 2.0**41 * 10],), "beyond the limit"),
        ((POINTS, [1, -1, 1]), "row 1: weight -1 is negative"),
        ((POINTS[0], -1), "weight -1 is negative"),
        ((POINTS, [1, 1, 0.5]), "row 2: .* weight_step"),
        ((POINTS, [1, np.nan, 1]), "row 1: .* finite"),
        ((POINTS, [1, 1]), "each of 3 points"),
        ((POINTS[0], 10**13 + 1), "beyond the limit"),
        ((POINTS[0], 10**30), "beyond the limit"),
        ((POINTS, np.full(3, 2**63, np.uint64)), "beyond the limit"),
        ((POINTS, 4 * 10**12), "live weight would be"),
        ((POINTS, None, [1, 2]), "3 points but 2 ids"),
        ((POINTS, None, [1, None, 3]), "row 1: an id"),
    ],
)
def test_refusals(arguments, message):
    sketch = Sketch(2, 10.0)
    with pytest.raises(InputError, match=message):
        sketch.insert(*arguments)
    assert sketch == Sketch(2, 10.0)


def test_single_points_are_refused_at_once_near_the_limit():
    sketch = holding(POINTS[0], 10**13 - 1)
    sketch.insert([0, 0])
    with pytest.raises(InputError, match="live weight would be"):
        sketch.insert([0, 0])
    assert sketch.points == 10**13


def test_a_weight_that_would_round_away_is_refused():
    with pytest.raises(InputError, match=r"row 1: weight 0\.001 rounds to 0"):
        holding(POINTS, [1, 0.001, 1], weight_step=0.1)


def test_the_callers_arrays_are_left_alone_and_not_kept():
    points, weights = np.random.default_rng(0).random((5000, 2)), np.full(5000, 3)
    before = points.copy(), weights.copy()
    sketch = holding(points, weights, max_bytes=1 << 16)
    assert np.array_equal(points, before[0]) and np.array_equal(weights, before[1])
    sketch.delete(points[0], 3)
    points[0] = 9
    assert sketch == holding(points[1:], 3, max_bytes=1 << 16)
