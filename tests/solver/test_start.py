import numpy as np
import pytest

from replay.offline.examples import KINDS, example
from streamufl.solver.assignment import cost_shares
from streamufl.solver.bounds import discrete_bound
from streamufl.solver.start import rough_solution


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("opening_cost", [0.01, 1, 100])
def test_the_start_is_within_a_small_factor_and_its_shares_add_up(kind, opening_cost):
    space, table = example(kind, 400)
    cost, sites, labels, distances = rough_solution(space, opening_cost, np.random.default_rng(0))
    assert cost == pytest.approx(opening_cost * len(sites) + space.weights @ table[:, sites].min(axis=1))
    assert cost < 2 * discrete_bound(space, opening_cost, sites)
    assert space.weights @ cost_shares(space.weights, labels, distances, opening_cost) == pytest.approx(cost)
