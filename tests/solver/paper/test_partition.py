import numpy as np
import pytest

from replay.offline.examples import KINDS, example
from streamufl.solver.assignment import assign
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.paper.partition import decompose, gather_parts, mend_cuts
from streamufl.solver.spaces.inputs import make_space


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [300, 1500])
def test_parts_partition_the_input_and_all_but_the_last_reach_kappa(kind, count):
    space, _ = example(kind, count)
    parts, values, start = decompose(space, 0.1, kappa=10)
    assert (
        len(parts) == len(values) > (0 if kind == "many" else 2)
    )  # Where all distances are alike, no level cuts.
    assert np.array_equal(np.sort(np.concatenate(parts)), np.arange(count))
    assert (values[:-1] >= 10).all()
    assert 0.1 * values.sum() == pytest.approx(start.cost)


def test_in_the_plane_the_parts_true_values_are_near_kappa():
    space = make_space(np.random.default_rng(0).random((3000, 2)))
    parts = decompose(space, 0.05, kappa=40).parts
    values = [solve_by_search(space.subspace(part, space.weights[part]), 0.05).cost / 0.05 for part in parts]
    assert min(values[:-1]) > 0.7 * 40
    assert max(values) < 8 * 40


def test_a_point_cut_from_a_near_facility_moves_and_a_far_one_stays():
    start = assign(make_space([[0], [1], [5], [20]]), np.array([0, 3]), 1.0)
    assert mend_cuts(np.array([0, 1, 1, 2]), start, reach=2).tolist() == [0, 0, 1, 2]


def test_lower_levels_take_their_parts_first_and_leave_holes():
    levels = np.array([[0, 0, 1, 2, 3, 4], [0, 0, 0, 0, 1, 1], [0, 0, 0, 0, 0, 0]])
    assert gather_parts(levels, np.array([2.0, 1, 2, 1, 1, 1]), kappa=3).tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("points", "weights", "sizes"),
    [([], None, []), ([[1]], None, [1]), ([[1]] * 9, None, [9]), ([[1], [2]], 0, [2])],
)
def test_degenerate_inputs_are_at_most_one_part(points, weights, sizes):
    assert [len(part) for part in decompose(make_space(points, weights), 1.0).parts] == sizes
