from itertools import pairwise

import numpy as np
import pytest

from replay.offline.examples import KINDS, example
from streamufl.solver.paper.hierarchy import random_hierarchy
from streamufl.solver.paper.nets import first_within
from streamufl.solver.spaces.inputs import make_space


@pytest.fixture(params=KINDS, scope="module")
def case(request):
    space, table = example(request.param, 400)
    return random_hierarchy(space, 0.99 * table[table > 0].min(), np.random.default_rng(1)), table


def test_nets_pack_cover_and_nest(case):
    levels, table = case
    below = np.arange(len(table))
    for diameter, net, _ in levels:
        assert np.isin(net, below).all()
        assert (table[np.ix_(net, net)][np.triu_indices(len(net), 1)] > diameter / 8).all()
        assert table[np.ix_(below, net)].min(axis=1).max() <= diameter / 8
        below = net


def test_levels_nest_from_single_places_up_to_the_whole(case):
    levels, table = case
    assert np.array_equal(levels[0].clusters[:, None] == levels[0].clusters, table == 0)
    assert not levels[-1].clusters.any()
    for lower, upper in pairwise(levels):
        assert upper.diameter == 2 * lower.diameter
        assert len(set(zip(lower.clusters, upper.clusters, strict=True))) == len(set(lower.clusters))


def test_no_cluster_is_wider_than_its_level(case):
    levels, table = case
    for diameter, _, clusters in levels:
        assert table[clusters[:, None] == clusters].max() <= diameter


def test_a_point_goes_to_the_first_ball_that_holds_it():
    space, table = example("plane", 500)
    centres = np.arange(0, 500, 2)
    inside = np.column_stack([table[:, centres] <= 0.1, np.ones(500, bool)])
    assert np.array_equal(first_within(space, centres, 0.1), inside.argmax(axis=1))


def test_neighbours_are_cut_less_often_the_higher_the_level():
    space = make_space(np.arange(256.0)[:, None])
    runs = [random_hierarchy(space, 1.0, np.random.default_rng(seed)) for seed in range(10)]
    cuts = np.mean([[np.mean(np.diff(level.clusters) != 0) for level in run] for run in runs], axis=0)
    assert (cuts <= 10 / 2.0 ** np.arange(len(cuts))).all()
    assert len({tuple(run[5].clusters) for run in runs}) == 10
