import copy
import multiprocessing
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from streamufl import InputError, MismatchError, Sketch, UnmatchedDeleteError
from streamufl.layouts.classic import ingest
from streamufl.sketch import unsaved_sketch

POINTS = np.random.default_rng(0).random((30_000, 2))
any_memory = pytest.mark.parametrize("max_bytes", [None, 1 << 19], ids=["exact", "overflowed"])


def holding(points, **settings):
    sketch = Sketch(**{"dim": 2, "opening_cost": 100.0, **settings})
    sketch.insert(points)
    return sketch


def test_nothing_costs_nothing():
    estimate = Sketch(2, 5.0).estimate()
    assert (estimate.value, estimate.lower, estimate.upper, estimate.facility_count) == (0, 0, 0, 0)
    assert estimate.meets_epsilon
    assert estimate.facilities.shape == (0, 2)


@pytest.mark.parametrize("weight", [1, 2**31 + 1, 2**40])
def test_one_point_costs_one_facility_however_heavy(weight):
    sketch = holding(np.tile([0.1, -7.3], (100_000, 1)))
    sketch.insert([0.1, -7.3], weight)
    estimate = sketch.estimate()
    assert (estimate.lower, estimate.value, estimate.upper) == (100, 100, 100)
    assert estimate.facilities.tolist() == [[0.1, -7.3]]
    assert estimate.points == estimate.facility_weights[0] == 100_000 + weight


def test_signed_zeros_cancel():
    sketch = holding([0.0, -15.361])
    sketch.delete([-0.0, -15.361000])
    assert sketch == Sketch(2, 100.0)


def test_a_delete_in_another_precision_is_reported():
    sketch = holding(np.array([0.1, 0.1], np.float32))
    sketch.delete([0.1, 0.1])
    with pytest.raises(UnmatchedDeleteError, match=r"\(0.1, 0.1\)"):
        sketch.estimate()


@any_memory
def test_an_unmatched_delete_is_reported_and_its_shard_still_merges(max_bytes):
    sketch, deletes = holding(POINTS, max_bytes=max_bytes), Sketch(2, 100.0, max_bytes=max_bytes)
    deletes.delete([50, 50])
    sketch += Sketch.from_bytes(deletes.to_bytes())
    for broken in (deletes, sketch):
        with pytest.raises(UnmatchedDeleteError):
            broken.estimate()
    sketch.insert([50, 50])
    assert sketch.estimate() == holding(POINTS, max_bytes=max_bytes).estimate()


def test_a_delete_must_repeat_the_id_and_weight():
    for weight, record_id in ((2, "b"), (1, "a"), (2, None)):
        sketch = Sketch(2, 1.0)
        sketch.insert([1, 1], 2, "a")
        sketch.delete([1, 1], weight, record_id)
        with pytest.raises(UnmatchedDeleteError):
            sketch.estimate()


@pytest.mark.parametrize(
    "other", [{"seed": 7}, {"opening_cost": 2.5}, {"dim": 3}, {"epsilon": 0.1}, {"geo": True}], ids=str
)
def test_a_mismatch_shows_both_values_and_changes_neither(other):
    ((name, value),) = other.items()
    left, right = holding(POINTS[:9]), holding(np.ones(other.get("dim", 2)), **other)
    before = left.to_bytes(), right.to_bytes()
    for combine in (Sketch.merge, Sketch.__add__, Sketch.__sub__, Sketch.__isub__):
        with pytest.raises(MismatchError, match=f"{name} is {left.settings[name]} in one and {value} in"):
            combine(left, right)
    assert (left.to_bytes(), right.to_bytes()) == before
    assert left != right


def test_sum():
    thirds = [holding(third) for third in np.split(POINTS, 3)]
    assert sum(thirds) == holding(POINTS)
    assert thirds[0].points == len(POINTS) / 3


def test_only_sketches_combine():
    with pytest.raises(TypeError):
        holding(POINTS[:9]) + 1
    with pytest.raises(TypeError, match="not with bytes"):
        holding(POINTS[:9]).merge(b"")


@any_memory
def test_a_sketch_combines_with_itself(max_bytes):
    sketch = holding(POINTS, max_bytes=max_bytes)
    sketch.insert(POINTS[0])
    assert sketch.merge(sketch) == holding(np.vstack([POINTS, POINTS[:1]] * 2), max_bytes=max_bytes)
    sketch -= sketch
    assert sketch == Sketch(**sketch.settings)


@any_memory
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda sketch: pickle.loads(pickle.dumps(sketch))]
)
def test_copies_are_equal_and_independent(max_bytes, clone):
    sketch = holding(POINTS, max_bytes=max_bytes)
    sketch.insert([5, 5])
    twin = clone(sketch)
    assert twin == sketch
    twin.delete([5, 5])
    assert twin == holding(POINTS, max_bytes=max_bytes) != sketch


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"spawn", "fork"} & {*multiprocessing.get_all_start_methods()}))
def test_process_pools(method):
    halves = [holding(half, max_bytes=1 << 19, threads=2) for half in np.split(POINTS, 2)]
    with multiprocessing.get_context(method).Pool(1) as pool:
        merged = pool.apply(Sketch.merge, halves)
    merged.delete(POINTS[1:])
    assert merged == holding(POINTS[0], max_bytes=1 << 19)


def test_threads_may_share_a_sketch():
    sketch = Sketch(2, 100.0, max_bytes=1 << 19)

    def feed(points):
        sketch.insert(points[200:])
        for point in points[:200]:
            sketch.insert(point)
        return sketch.estimate().value

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(feed, np.split(POINTS, 12)))
    assert sketch == holding(POINTS, max_bytes=1 << 19)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_for_the_batch(monkeypatch, number):
    def interrupt_then_add(*arguments, add=ingest.add_cells):
        signal.raise_signal(number)
        add(*arguments)

    sketch = Sketch(2, 100.0, max_bytes=1 << 19)
    with monkeypatch.context() as patch:
        patch.setattr(ingest, "add_cells", interrupt_then_add)
        previous = signal.signal(number, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            sketch.insert(POINTS)
        assert signal.signal(number, previous) is signal.default_int_handler
    assert sketch == holding(POINTS, max_bytes=1 << 19)


def test_a_sketch_that_failed_midway_refuses_to_answer(monkeypatch):
    sketch = Sketch(2, 100.0, max_bytes=1 << 19)
    monkeypatch.setattr(ingest, "add_cells", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(MemoryError):
        sketch.insert(POINTS)
    for use in (sketch.estimate, sketch.to_bytes, sketch.copy):
        with pytest.raises(RuntimeError, match="failed midway"):
            use()


def test_huge_weights_in_overfull_tables_are_not_taken_for_deletes():
    sketch = Sketch(3, 1.0, seed=960, max_bytes=1 << 15)
    rng = np.random.default_rng(0)
    rng.random((20_000, 2))
    sketch.insert(rng.random((3000, 3)) * 30, 3 * 10**9)
    assert sketch.estimate().upper >= 3000


@any_memory
def test_estimating_changes_nothing(max_bytes):
    sketch = holding(POINTS, max_bytes=max_bytes)
    before, first = sketch.to_bytes(), sketch.estimate()
    first.facilities.flags.writeable = False
    assert sketch.estimate() == first
    assert sketch.to_bytes() == before


def test_a_drifting_window_keeps_its_memory_flat():
    sketch, sizes = Sketch(2, 100.0), []
    for step in range(300):
        sketch.insert(POINTS[:1000] + (step + 1))
        if step:
            sketch.delete(POINTS[:1000] + step)
        sizes.append(sketch.nbytes)
    assert max(sizes) < 1 << 20
    assert sketch == holding(POINTS[:1000] + 300)


def test_the_date_line_and_the_poles():
    estimate = holding([[0, 179.99], [0, -179.99], [90, 10], [90, -120]], geo=True).estimate()
    assert estimate.value == pytest.approx(200 + 2.2239, abs=1e-3)
    assert sorted(estimate.facilities[:, 0].round(6)) == [0, 90]
    with pytest.raises(InputError, match="swapped"):
        holding([120, 30], geo=True)


def test_describing():
    sketch = holding(POINTS, max_bytes=1 << 19)
    tables = {table["name"]: table for table in sketch.describe()["tables"]}
    assert tables["records from depth 0"]["entries"] is None
    assert 0 < tables["rung 64"]["entries"] < tables["rung 64"]["slots"]
    assert repr(sketch).startswith("<Sketch of 30,000 points: dim=2, opening_cost=100.0")


@any_memory
def test_demand_stands_for_the_points(max_bytes):
    points, weights = holding(POINTS, max_bytes=max_bytes).demand()
    assert weights.sum() == pytest.approx(len(POINTS))
    assert np.average(points, axis=0, weights=weights) == pytest.approx(POINTS.mean(axis=0), abs=0.005)
    assert holding(POINTS, projection_dim=1).demand() is None


def test_a_sketch_that_has_changed_to_the_compact_layout_still_combines_with_its_copy():
    notes = []
    sketch = unsaved_sketch(["compact"], notes.append, dim=80, opening_cost=5, max_bytes=1 << 20)
    sketch.insert(np.random.default_rng(0).normal(size=(3000, 80)))
    assert "compact" in notes[0]
    sketch -= sketch.copy()
    assert sketch.points == 0
