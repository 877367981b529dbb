import numpy as np
import pytest

from replay.offline.program import matrix_problem, textbook
from streamufl.solver.at_sites.links import joined, link_runs
from streamufl.solver.at_sites.transport import Supply

OPENED = np.arange(6)


def example(seed, split):
    """Costs tie often. The capacities of an even seed add up to exactly the demand."""
    rng = np.random.default_rng(seed)
    demands, shares = rng.integers(1, 9, 25).astype(float), rng.uniform(1, 3, 6)
    room = shares / shares.sum() * demands.sum() * (1.1 if seed % 2 else 1)
    table = rng.integers(20, size=(25, 6)).astype(float)
    problem = matrix_problem(table, 0, demands, capacities=room, split=split, existing_count=6)
    links = joined(link_runs(problem.space, problem.sites, np.arange(25), np.full(25, np.inf), demands))
    return Supply(links, room, demands, 1e6 * demands), textbook(problem).cost


@pytest.mark.parametrize("seed", range(6))
def test_divided_demand_costs_what_the_linear_program_says_from_any_tolls(seed):
    supply, least = example(seed, split=True)
    for tolls in (np.zeros(6), np.random.default_rng(seed).uniform(0, 30, 6)):
        found = supply.divided(OPENED, 0, tolls)
        clients, places, amounts = found.shipments
        assert found.cost == pytest.approx(least)
        assert np.bincount(clients, amounts) == pytest.approx(supply.demands)
        assert (np.bincount(places, amounts)[:6] <= supply.capacities + 1e-9).all()
        assert supply.divided(OPENED, 0, tolls, least + 0.01).cost == pytest.approx(least)
        assert supply.divided(OPENED, 0, tolls, least - 0.01).cost == np.inf


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_whole_clients_fit_however_short_the_search_and_a_long_one_is_within_a_percent(seed):
    supply, least = example(seed, split=False)
    short, long = (
        supply.packed(supply.divided(OPENED, 0, np.zeros(6)), 0, sweeps, 0) for sweeps in (0, 2000)
    )
    for found in (short, long):
        assert (np.bincount(found.shipments.places, supply.demands)[:6] <= supply.capacities + 1e-9).all()
    assert least - 1e-6 <= long.cost <= 1.01 * least
