import numpy as np
import pytest

from replay.offline.examples import KINDS, example
from streamufl.solver.spaces import kinds
from streamufl.solver.spaces.inputs import make_space

ROWS, COLUMNS = np.arange(299, 0, -2), np.arange(0, 300, 3)


@pytest.fixture(params=KINDS)
def case(request, monkeypatch):
    monkeypatch.setattr(kinds, "BLOCK_ENTRIES", 1000)
    space, table = example(request.param, 300)
    return space, table[np.ix_(ROWS, COLUMNS)]


def test_blocks_and_pairs_are_the_distances(case):
    space, table = case
    assert np.concatenate([block for _, block in space.blocks(ROWS, COLUMNS)]) == pytest.approx(table)
    assert space.paired(ROWS[:100], COLUMNS) == pytest.approx(table.diagonal())


@pytest.mark.parametrize(("columns", "count"), [(100, 1), (100, 5), (3, 5)])
def test_nearest_come_in_order(case, columns, count):
    space, table = case
    positions, distances = space.nearest(ROWS, COLUMNS[:columns], count)
    assert distances == pytest.approx(np.sort(table[:, :columns])[:, :count])
    assert distances == pytest.approx(np.take_along_axis(table, positions, 1))


def test_within_finds_every_close_pair(case):
    space, table = case
    radius = table.mean() / 2
    assert sorted(space.within(ROWS, COLUMNS, radius).tolist()) == np.argwhere(table <= radius).tolist()


def test_reached_honours_each_columns_own_radius(case):
    space, table = case
    radii = np.append(np.linspace(0, 1.01 * table.max(), 99), np.inf)
    counts, ends, distances = map(np.concatenate, zip(*space.reached(ROWS, COLUMNS, radii), strict=True))
    found = np.full(table.shape, -1.0)
    found[np.repeat(np.arange(len(ROWS)), counts), ends] = distances
    assert found == pytest.approx(np.where(table < radii, table, -1))


def test_more_matches_than_a_chunk_come_in_runs():
    points = np.random.default_rng(0).random((1100, 2))
    space = make_space(points)
    runs = list(space.reached(space.everyone, space.everyone, np.full(1100, 2.0)))
    assert len(runs) > 1
    assert np.concatenate([counts for counts, _, _ in runs]).tolist() == [1100] * 1100


def test_close_points_far_from_the_rest_keep_their_digits():
    points = np.zeros((3, 20))
    points[:, 0] = 0, 2.0**30, 2.0**30 + 2.0**-10
    ((_, block),) = make_space(points).blocks(np.arange(3), np.arange(3))
    assert block[1, 2] == 2.0**-10


def test_merging_adds_up_the_weights_of_copies():
    merged, rows = make_space([[0.0], [5], [-0.0], [5]], [1, 2, 3, 0]).merged()
    assert dict(zip(rows.tolist(), merged.weights.tolist(), strict=True)) == {0: 4, 1: 2}
