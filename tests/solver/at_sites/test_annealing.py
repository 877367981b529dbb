from itertools import combinations

import numpy as np
import pytest

from replay.offline.examples import example
from streamufl.solver.at_sites.annealing import Annealing
from streamufl.solver.at_sites.links import joined, link_runs


@pytest.mark.parametrize("seed", range(3))
def test_cycles_never_hurt_and_no_opening_closing_or_swap_improves_the_end(seed):
    space, table = example("plane", 60, seed)
    links = joined(link_runs(space, space.everyone, space.everyone, np.full(60, 0.7), np.ones(60)))

    def cost(is_open):
        return is_open.sum() + table[:, is_open].min(axis=1, initial=0.7).sum()

    plain, best = (
        Annealing(
            links, np.full(60, 0.7), np.ones(60), np.zeros(60, bool), np.random.default_rng(seed)
        ).anneal(cycles)
        for cycles in (0, 5)
    )
    assert cost(best) <= cost(plain) + 1e-6
    swaps = [pair for pair in combinations(range(60), 2) if best[pair[0]] != best[pair[1]]]
    for move in [*range(60), *swaps]:
        assert cost(best ^ np.isin(space.everyone, move)) >= cost(best) - 1e-6
