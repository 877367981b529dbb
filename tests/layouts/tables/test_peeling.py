import numpy as np
import pytest

from streamufl import Sketch
from streamufl.layouts.classic.rungs import cells_from
from streamufl.layouts.classic.tallies import tallies_from


def peeled(sketch, lane, table=0):
    return sketch._store.peel(lane, lane.tables[table])


@pytest.mark.parametrize(("load", "complete"), [(0.78, True), (0.85, False), (5, False)])
def test_a_table_gives_everything_back_up_to_its_threshold(load, complete):
    sketch = Sketch(2, 1.0, max_bytes=4 << 20)
    lane = sketch._store.layout.records
    table = lane.tables[0]
    sketch.insert(np.random.default_rng(0).random((int(load * table.slots / table.rate), 2)))
    result = peeled(sketch, lane)
    assert (result.complete, result.unmatched) == (complete, False)


@pytest.mark.parametrize("dim", [1, 2, 3, 6, 20])
@pytest.mark.parametrize(("origin", "weight"), [(0, 1), (5e6, 2**20)])
def test_cells_keep_count_mean_and_variance(dim, origin, weight):
    points = np.random.default_rng(dim).random((3000, dim))
    sketch = Sketch(dim, 100.0, max_bytes=8 << 20)
    sketch.insert(points + origin, weight)
    layout = sketch._store.layout
    cells = cells_from(peeled(sketch, layout.rungs[0]).rows, layout, layout.rungs[0])

    assert cells.counts.sum() == 3000 * weight
    mean = np.average(cells.centroids - origin, axis=0, weights=cells.counts)
    squares = cells.variances + ((cells.centroids - origin - mean) ** 2).sum(axis=1)
    assert mean == pytest.approx(points.mean(axis=0), abs=1e-3)
    assert np.average(squares, weights=cells.counts) == pytest.approx(points.var(axis=0).sum(), rel=2e-3)


def test_wide_cells_whose_sums_wrapped_are_not_used():
    sketch = Sketch(6, 1.0, max_bytes=1 << 20)
    sketch.insert(np.random.default_rng(0).random((9, 6)) + 1e9, 10**12)
    layout = sketch._store.layout
    assert cells_from(peeled(sketch, layout.rungs[0]).rows, layout, layout.rungs[0]) is None


def test_tallies_know_where_their_points_lie():
    sketch = Sketch(2, 1.0, max_bytes=8 << 20)
    sketch.insert(np.random.default_rng(0).uniform(0, 100, (2000, 2)), 5)
    lane = sketch._store.layout.tallies[0]
    cells = tallies_from(peeled(sketch, lane).rows, lane)
    alone = cells.weights == 5
    assert alone.sum() > 300
    assert cells.variances[alone].max() < 1e-12
    assert np.unique(cells.offsets[alone] * 8).tolist() == [step + 0.5 for step in range(8)]
