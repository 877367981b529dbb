import pickle

import numpy as np
import pytest

from streamufl import InputError, MismatchError, Sketch, UnmatchedDeleteError
from tests.layouts.grid.model import GridModel

SHAPES = [{"dim": 1}, {"dim": 2}, {"dim": 3}, {"dim": 2, "geo": True}]
every_shape = pytest.mark.parametrize("shape", SHAPES, ids=str)


def grid(dim=2, max_bytes=1 << 14, opening_cost=3.0, **settings):
    return Sketch(dim, opening_cost, max_bytes=max_bytes, layout="grid", **settings)


def cloud(count, shape, seed=0):
    """A dense core, which the dense window takes, with strays outside it and points on the cells' edges."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(count, shape["dim"])) * np.where(rng.random((count, 1)) < 0.005, 1e8, 0.05)
    points[::9] = points[::9].round(2)
    if shape.get("geo"):
        points = (points + np.array([130, 540])) % (180, 720) - (90, 360)
        points[:3] = (90, 17), (-90, -360), (5, 360)
    return points


@every_shape
def test_a_plain_python_model_gives_the_same_counters(shape, each_instruction_set):
    points, weights = cloud(700, shape), np.random.default_rng(1).choice([1, 1, -1, 12, 2**31], 700)
    sketch, model = (
        grid(**shape, max_bytes=10_000, seed=5),
        GridModel(**shape, opening_cost=3.0, seed=5, max_bytes=10_000),
    )
    sketch.update(points, weights)
    for point, weight in zip(points.tolist(), weights.tolist(), strict=True):
        model.update(point, weight)
    assert sketch._store.words().view(np.uint64).tolist() == model.counters


@every_shape
@pytest.mark.parametrize("count", [30, 70_000])
def test_the_bytes_depend_on_the_live_points_alone(shape, count):
    points, passing, weights = cloud(count, shape), cloud(count // 2, shape, 1), 1 + np.arange(count) % 3
    plain, hard, shard = (grid(**shape, threads=threads) for threads in (1, 3, 1))
    plain.insert(points, weights, ids=np.arange(count))
    hard.delete(passing)
    for point in points[:20]:
        shard.insert(point.tolist())
    shard.insert(np.asfortranarray(passing))
    hard.insert(points.repeat(weights - (np.arange(count) < 20), axis=0)[::-1])
    hard += pickle.loads(pickle.dumps(shard))
    assert hard.to_bytes() == plain.to_bytes()
    assert hard.estimate() == plain.estimate()
    assert hard.nbytes <= hard.max_bytes
    hard -= hard
    assert hard == grid(**shape)


@every_shape
@pytest.mark.parametrize(
    ("large", "small"), [(1 << 17, 1 << 13), (1_000_000, 125_000), (90_003, 30_001), (9000, 9000)]
)
def test_shrinking_gives_the_sketch_of_the_smaller_size(shape, large, small):
    big, little = grid(**shape, max_bytes=large), grid(**shape, max_bytes=small)
    for sketch in big, little:
        sketch.insert(cloud(3000, shape))
    assert big.shrunk(small).to_bytes() == little.to_bytes()
    assert big.max_bytes == large


def test_what_cannot_shrink_says_why():
    for sketch, size, reason in [
        (grid(), 10_000, "must divide the sketch's 16,384 evenly"),
        (grid(), 1 << 15, "must divide"),
        (grid(), 4096, "from 8,192"),
        (Sketch(2, 1.0), 1 << 20, "only a grid sketch"),
    ]:
        with pytest.raises(InputError, match=reason):
            sketch.shrunk(size)


def test_stored_bytes_are_few_for_few_points_and_never_far_above_the_size():
    few, full = Sketch(2, 1.0, layout="grid"), grid(max_bytes=8192, opening_cost=1e-4)
    few.insert([[1, 2], [3, 4]])
    assert few.max_bytes == 1 << 20 and few.nbytes < 2000 and len(few.to_bytes()) < 2000
    assert Sketch.from_bytes(few.to_bytes()).nbytes < 10_000
    full.update(np.random.default_rng(0).random((2000, 2)), [10**12, -(10**12)] * 1000)
    assert 8000 < len(full.to_bytes()) < 8192 + 256
    assert Sketch.from_bytes(full.to_bytes()) == full


@pytest.mark.parametrize(
    ("dim", "layout"), [(1, "grid"), (3, "grid"), (4, "classic"), (64, "classic"), (65, "compact")]
)
def test_auto_picks_by_dimension_and_no_layout_stays_classic(dim, layout):
    sketch = Sketch(dim, 1.0, layout="auto")
    assert sketch.layout == Sketch(**sketch.settings).layout == layout
    assert Sketch(dim, 1.0).settings == Sketch(dim, 1.0, layout="classic").settings
    assert Sketch(dim, 1.0, compact=True).settings == Sketch(dim, 1.0, layout="compact").settings


def test_refusals_name_their_cause():
    for make, reason in [
        (lambda: grid(4), "up to 3 coordinates"),
        (lambda: grid(3, projection_dim=2), "projects none"),
        (lambda: grid(compact=True), "compact is a layout"),
        (lambda: Sketch(2, 1.0, layout="tree"), "one of auto, grid"),
        (lambda: grid().insert([0, 7e9]), "beyond the limit"),
        (lambda: grid().insert([[0, 0], [1, 1]], 10**12), "live weight would be"),
    ]:
        with pytest.raises(InputError, match=reason):
            make()
    with pytest.raises(MismatchError, match="layout is grid in one and classic in the other"):
        grid().merge(Sketch(2, 3.0))


@pytest.mark.parametrize("live", [0, 1, 5000])
def test_a_delete_on_empty_ground_is_reported(live):
    sketch = grid(opening_cost=1.0)
    sketch.insert(np.random.default_rng(0).random((live, 2)) / 10)
    sketch.delete([50, 50])
    with pytest.raises(UnmatchedDeleteError):
        Sketch.from_bytes(sketch.to_bytes()).estimate()


def test_each_point_of_the_earth_has_one_place():
    sketch = grid(geo=True)
    sketch.insert([[90, 10], [3, 180], [4, 190.5], [0.0, 0.0]])
    sketch.delete([[90, -70], [3, -180], [4, -169.5], [-0.0, 360]])
    assert sketch == grid(geo=True)
