import numpy as np
import pytest

from replay.offline.sites import textbook_optimum
from streamufl import InputError, solve


@pytest.mark.parametrize("seed", range(8))
def test_a_matrix_of_costs_matches_an_exact_program(seed):
    rng = np.random.default_rng(seed)
    costs, opening = rng.uniform(1, 100, (60, 25)), rng.uniform(0, 60 * (1 + seed), 25)
    costs[:, 1:][rng.random((60, 24)) < 0.1 * seed] = np.inf
    found, optimum = solve(costs, opening, metric="costs"), textbook_optimum(costs, opening)
    assert found.cost == pytest.approx(opening[found.sites].sum() + costs[:, found.sites].min(axis=1).sum())
    assert found.lower_bound <= optimum <= found.cost * (1 + 1e-9) <= 1.001 * optimum


def test_a_customer_out_of_reach_and_a_bad_cost_are_named():
    with pytest.raises(InputError, match="row 1: this customer can reach no site"):
        solve([[1, 2], [np.inf, np.inf]], 1, metric="costs")
    with pytest.raises(InputError, match="row 0"):
        solve([[1, -2]], 1, metric="costs")


def test_published_optima(real_data):
    for path in (real_data / "sites").glob("*.npz"):
        with np.load(path) as case:
            found = solve(case["costs"], case["opening"], metric="costs")
            assert found.lower_bound <= case["optimum"] + 0.001
            assert found.cost == pytest.approx(case["optimum"], rel=0.001)


def test_normalize_keeps_directions():
    assert solve([[1, 0], [7, 0], [0, 3]], 1, normalize=True).cost == 2
    with pytest.raises(InputError, match="row 1: the vector is zero"):
        solve([[1, 0], [0, 0]], 1, normalize=True)
