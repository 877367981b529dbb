"""Any order, batching or sharding of one live multiset gives the same bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamufl import Sketch
from streamufl.space import in_sketchs_space
from tests.layouts.model import Model

SMALL = 1 << 16
SETTINGS = {
    "line": {"dim": 1},
    "plane": {"dim": 2},
    "solid": {"dim": 3},
    "globe": {"dim": 2, "geo": True},
    "fractions": {"dim": 2, "weight_step": 0.25},
    "wide": {"dim": 12},
    "projected": {"dim": 40, "projection_dim": 10},
    "flattened": {"dim": 12, "projection_dim": 2},
}
every_kind = pytest.mark.parametrize("kind", SETTINGS)
seeds = st.integers(0, 2**32 - 1)


def new(kind, seed=0, **settings):
    return Sketch(opening_cost=3.0, seed=seed, **{"max_bytes": SMALL, **SETTINGS[kind], **settings})


def draw_events(rng, sketch, count, with_ids):
    """Points at several scales, with repeats and points on cell edges."""
    points = rng.normal(size=(count, sketch.dim)) * 10.0 ** rng.integers(-3, 9, (count, 1))
    points[::3] = points[::3].round()
    points[::7] = points[:1]
    weights = rng.choice([1, 1, 1, 2, 12, 2**33], count)
    ids = rng.integers(0, 2**63, count) if with_ids else None
    return (points % 180 - 90 if sketch.geo else points), weights, ids


def some(events, rows):
    return [None if column is None else column[rows] for column in events]


@every_kind
@given(seeds, st.sampled_from([1, 20, 300, 2000]), st.booleans())
def test_order_batching_sharding_and_deleted_inserts_leave_no_trace(kind, seed, count, with_ids):
    rng = np.random.default_rng(seed)
    plain = new(kind, seed)
    live, passing = (draw_events(rng, plain, n, with_ids) for n in (count, rng.choice([1, 1500])))
    live[1][100:], passing[1][100:] = 1, 1
    plain.insert(*live)

    jobs = []
    for events, methods in ((live, ["insert"]), (passing, ["insert", "delete"])):
        for method in methods:
            order = rng.permutation(len(events[0]))
            cuts = np.sort(rng.integers(0, len(order), 4))
            jobs += [(method, some(events, rows)) for rows in np.split(order, cuts)]
    shards = [new(kind, seed) for _ in range(3)]
    for job in rng.permutation(len(jobs)):
        getattr(shards[rng.integers(3)], jobs[job][0])(*jobs[job][1])

    merged = shards[0] + Sketch.from_bytes(shards[1].to_bytes()) - (new(kind, seed) - shards[2])
    assert merged.to_bytes() == plain.to_bytes()


@every_kind
@pytest.mark.parametrize("with_ids", [False, True])
def test_a_plain_python_model_agrees_with_the_kernels(kind, with_ids, each_instruction_set):
    rng = np.random.default_rng(1)
    sketch = new(kind, seed=5)
    points, weights, ids = draw_events(rng, sketch, 60 if with_ids else 600, with_ids)
    weights *= rng.choice([1, -1], len(weights))
    sketch.update(points, weights, ids)

    layout = sketch._store.layout
    model = Model(layout)
    for row, point in enumerate(in_sketchs_space(layout.settings, points)):
        count = round(weights[row] / (layout.settings.weight_step or 1))
        model.update(point, count, int(ids[row]) if with_ids else None)
    assert sketch._store.arena().tolist() == model.words


@every_kind
def test_one_batch_in_and_single_points_out_leaves_nothing(kind):
    sketch = new(kind)
    points = draw_events(np.random.default_rng(2), sketch, 1500, with_ids=False)[0]
    sketch.insert(points)
    for row, point in enumerate(points[::-1]):
        sketch.delete([point, point.tolist(), tuple(point), point[None]][row % 4])
    assert sketch == new(kind)
    assert sketch.estimate().value == 0


@pytest.mark.parametrize("kind", ["plane", "globe", "projected"])
def test_threads_give_the_same_bytes(kind):
    alone, together = new(kind), new(kind, threads=3)
    points = np.random.default_rng(3).uniform(-80, 80, (100_000, alone.dim))
    alone.insert(points)
    together.insert(points)
    assert together.to_bytes() == alone.to_bytes()


def test_five_million_points_deleted_down_to_five_hundred():
    points = np.random.default_rng(4).random((5_000_000, 2))
    big, small = Sketch(2, 0.05), Sketch(2, 0.05)
    for batch in np.split(points, 100):
        big.insert(batch)
        assert big.nbytes <= big.max_bytes
    assert big.describe()["tables"][0]["entries"] is None
    big.delete(points[500:])
    small.insert(points[:500])
    assert big.nbytes <= big.max_bytes
    assert small.nbytes < 100_000
    assert big.to_bytes() == small.to_bytes()
    assert big.estimate() == small.estimate()


def test_few_records_that_the_tables_cannot_give_back_still_have_one_form():
    """Two records can share all three slots. A young sketch must then save as the tables would."""
    forms = set()
    for seed in range(150):
        points = np.random.default_rng(seed).random((1000, 2))
        young, old = (Sketch(2, 1.0, seed=seed, max_bytes=1 << 15) for _ in range(2))
        young.insert(points[:35])
        old.insert(points)
        old.delete(points[35:])
        assert young.nbytes < old.nbytes
        assert young.to_bytes() == old.to_bytes()
        forms.add(b"arena" in young.to_bytes())
    assert forms == {False, True}
