import pickle

import numpy as np
import pytest

from streamufl import InputError, MismatchError, Sketch, UnmatchedDeleteError
from streamufl.layouts.compact import rows
from streamufl.layouts.compact.layout import Grid
from streamufl.layouts.tables.lanes import Layout
from streamufl.native import compact as native

SMALL = {"opening_cost": 3.0, "max_bytes": 1 << 20, "compact": True}


def cloud(count, dim, seed=0):
    return np.random.default_rng(seed).normal(size=(count, dim)).astype(np.float32)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("dim", [1, 3, 12, 40, 100, 1500])
def test_the_bytes_depend_on_the_live_points_alone(dim, normalize):
    points, passing, weights = cloud(5000, dim), cloud(900, dim, 1), 1 + np.arange(5000) % 3
    plain, hard = (Sketch(dim, **SMALL, normalize=normalize, threads=threads) for threads in (1, 3))
    plain.insert(points, weights)
    hard.delete(passing)
    shard = Sketch(**hard.settings)
    for point in points[:20]:
        shard.insert(point.tolist())
    shard.insert(np.asfortranarray(passing, np.float64))
    hard.insert(points.repeat(weights - (np.arange(5000) < 20), axis=0)[::-1].astype(np.float64))
    hard += pickle.loads(pickle.dumps(shard))
    assert hard.to_bytes() == plain.to_bytes()
    assert hard.nbytes <= hard.max_bytes
    assert hard - plain == Sketch(**plain.settings)


@pytest.mark.parametrize("dim", [2, 16, 17, 768, 4096])
def test_the_default_holds_400_000_points_in_128_mib(dim):
    sketch = Sketch(dim, 1.0, compact=True)
    assert sketch.nbytes <= sketch.max_bytes == 128 << 20
    assert min(0.81 * table.slots / table.rate for table in sketch._store.layout.cells.tables) >= 400_000


@pytest.mark.parametrize("dim", [1, 5, 64, 65, 5000])
def test_the_least_memory_is_a_cap_too(dim):
    with pytest.raises(InputError, match="max_bytes") as refusal:
        Sketch(dim, 1.0, max_bytes=1, compact=True)
    least = int(str(refusal.value).split("from ")[1].split()[0].replace(",", ""))
    assert Sketch(dim, 1.0, max_bytes=least, compact=True).nbytes <= least * 63 / 64


@pytest.mark.parametrize(
    "grid", [Grid(64, 15, -80, -11), Grid(7, 30, -80, -16), Grid(2, 50, -80, 47), Grid(17, 10, -5, -5)]
)
def test_a_cell_is_within_half_a_side_of_its_point_but_for_whole_periods(grid):
    layout = Layout(Sketch(2, **SMALL)._settings, 0)
    lane, other = (layout._lane(name, 0, grid.words + 2, grid.words + 1, {0: 400}) for name in "ab")
    points, arena = cloud(300, grid.dim) * np.geomspace(1e-6, 1e6, 300)[:, None], layout.new_arena()
    ingest = native.Ingest(
        None, False, 1.0, lane.native, native.Grid(*grid), other.native, native.Grid(*grid)
    )
    ingest.add(arena, points, 1 + np.arange(300), np.zeros(300, np.int64))
    peeled = native.peel_cells(lane.slots(arena, lane.tables[0]), lane.native)
    found = rows.decode(peeled, grid, np.empty_like(points))
    gaps = found.centres - points[found.counts - 1]
    assert (np.abs(gaps - grid.period * np.rint(gaps / grid.period)) <= found.sides[:, None] / 2).all()
    is_free = (found.sides > 2.0**grid.finest) & (found.sides < 2.0**grid.coarsest)
    assert (found.sides * 2.0 ** (grid.bits - 3) <= np.abs(found.centres).max(axis=1))[is_free].all()


def test_an_unmatched_delete_is_seen_even_within_its_cell():
    points, sketch = cloud(100, 100), Sketch(100, **SMALL)
    sketch.insert(points, ids=np.arange(100))
    for wrong in ((points[0].astype(np.float64) + 1e-9, None, [0]), (points[0], None, [5])):
        twin = sketch.copy()
        twin.delete(*wrong)
        with pytest.raises(UnmatchedDeleteError):
            twin.estimate()


def test_the_layouts_do_not_mix_and_the_default_stays_version_1():
    assert Sketch(768, 1.0).describe()["format_version"] == 1
    with pytest.raises(MismatchError, match="compact is True in one and False in the other"):
        Sketch(2, **SMALL).merge(Sketch(2, 3.0, max_bytes=1 << 20))


@pytest.mark.parametrize("compact", [False, True])
def test_points_that_are_kept_whole_against_the_default_stay_so(compact):
    sketch = Sketch(1100, 1.0, max_bytes=4 << 20, projection_dim=1100, compact=compact)
    sketch.insert(cloud(3, 1100))
    assert Sketch.from_bytes(sketch.to_bytes()) == sketch + Sketch(**sketch.settings)


@pytest.mark.parametrize("compact", [False, True])
def test_normalize_drops_length_and_refuses_a_zero_vector(compact):
    points, sketch = cloud(50, 80), Sketch(80, **SMALL | {"compact": compact}, normalize=True)
    with pytest.raises(InputError, match="row 1: the vector is zero"):
        sketch.insert([points[0], np.zeros(80)])
    sketch.insert(points)
    sketch.delete(points * 1024)
    assert sketch == Sketch(**sketch.settings)


@pytest.mark.parametrize("dim", [384, 1536])
def test_200_vectors_take_little_memory_and_few_bytes(dim):
    sketch = Sketch(dim, 1.0, layout="compact", normalize=True)
    sketch.insert(np.random.default_rng(0).normal(size=(200, dim)))
    saved = sketch.to_bytes()
    loaded = Sketch.from_bytes(saved)
    assert max(sketch.nbytes, loaded.nbytes) <= 5 << 20
    assert len(saved) <= 500_000
    assert loaded.to_bytes() == saved
