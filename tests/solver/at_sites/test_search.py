from functools import partial

import numpy as np
import pytest

from replay.offline.brute_force import discrete_optimum
from replay.offline.examples import KINDS, example
from replay.offline.published import published_space, targets
from streamufl.solver.at_sites import model, search
from streamufl.solver.at_sites.exact import finished
from streamufl.solver.at_sites.market import uniform_market
from streamufl.solver.at_sites.refining import nudge, recentre
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.bounds import discrete_bound
from streamufl.solver.paper.discrete import solve_by_parts
from streamufl.solver.spaces.inputs import make_space

both_methods = pytest.mark.parametrize("solve", [solve_by_search, solve_by_parts])


def gap(space, opening_cost, solution):
    return solution.cost / discrete_bound(space, opening_cost, solution.sites) - 1


@both_methods
@pytest.mark.parametrize("kind", KINDS)
def test_tiny_inputs_are_solved_exactly(solve, kind):
    for seed, opening_cost in enumerate([0.05, 0.7, 3]):
        space, table = example(kind, 10, seed)
        optimum = discrete_optimum(table, space.weights, opening_cost)
        assert solve(space, opening_cost).cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(5))
def test_highs_finds_the_optimum_from_a_bad_solution_even_without_the_triangle_inequality(seed):
    table = np.triu(np.random.default_rng(seed).random((12, 12)) ** 0.5, 1)
    space = make_space(table + table.T, metric="precomputed")
    market = uniform_market(space, 0.8)
    found = finished(market, market.priced(np.array([0])), np.random.default_rng(0))[0]
    assert found.cost == pytest.approx(discrete_optimum(space.table, space.weights, 0.8))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solve", [solve_by_search, partial(solve_by_parts, kappa=40)])
def test_the_answer_is_what_it_says_and_near_the_bound(solve, kind):
    space, table = example(kind, 600)
    cost, sites, labels, distances = solution = solve(space, 1.0, effort=0.3)
    assert distances == pytest.approx(table[:, sites].min(axis=1))
    assert distances == pytest.approx(table[np.arange(600), sites[labels]])
    assert cost == pytest.approx(len(sites) + space.weights @ distances)
    assert 0 <= gap(space, 1.0, solution) < 0.01


def test_larger_parts_and_the_polish_lose_less_at_the_borders():
    space = make_space(np.random.default_rng(0).random((600, 2)))
    solve = partial(solve_by_parts, space, 0.3, effort=0.1)
    small, large = (solve(kappa=kappa, polish=False).cost for kappa in (8, 100))
    assert max(large, solve(kappa=8).cost) < small < 1.1 * large


def test_a_thinned_model_still_comes_close(monkeypatch):
    space = make_space(np.random.default_rng(0).random((3000, 2)))
    full = solve_by_search(space, 10.0, effort=0.2)
    monkeypatch.setattr(model, "LINKS_FLOOR", 0)
    assert solve_by_search(space, 10.0).cost < 1.015 * full.cost


def test_nudging_improves_on_medoids_that_look_only_at_their_own_clusters():
    rng = np.random.default_rng(0)
    market = uniform_market(make_space(rng.random((3000, 2))), 10.0)
    medoids = recentre(market, market.priced(np.arange(15)), 100, rng)
    assert nudge(market, medoids, rng).cost < 0.999 * medoids.cost


def test_a_sample_of_many_dimensions_still_comes_close(monkeypatch):
    space, _ = example("many", 2000)
    full = solve_by_search(space, 30.0, effort=0.2)
    monkeypatch.setattr(search, "SAMPLE_FLOOR", 500)
    assert solve_by_search(space, 30.0).cost < 1.03 * full.cost


def test_heavy_points_among_light_scatter_all_get_a_site():
    rng = np.random.default_rng(0)
    stations = rng.random((150, 2))
    scatter = stations[rng.integers(150, size=2000)] + 1e-3 * rng.normal(size=(2000, 2))
    space = make_space(np.vstack([stations, scatter]), np.append(100 * rng.pareto(2, 150), np.ones(2000)))
    assert gap(space, 0.2, solve_by_search(space, 0.2)) < 0.005


def test_a_point_without_weight_may_be_the_facility():
    space = make_space([[0, 1], [0.87, -0.5], [-0.87, -0.5], [0, 0]], [1, 1, 1, 0])
    assert solve_by_search(space, 10.0).sites.tolist() == [3]


def test_a_few_clients_choose_among_many_sites_without_weight():
    space = make_space(np.random.default_rng(0).random((20_000, 2)), np.arange(20_000) < 60)
    assert gap(space, 1.0, solve_by_search(space, 1.0)) < 0.002


@both_methods
def test_copies_of_one_point_cost_one_facility_and_no_demand_costs_nothing(solve):
    assert solve(make_space(np.ones((1000, 2)), 2.0**40), 7.0).cost == 7
    assert solve(make_space([[1], [2]], 0), 7.0).cost == solve(make_space([]), 7.0).cost == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("opening_cost", [1e-100, 1, 1e100])
def test_scales_far_apart_neither_overflow_nor_mislead(opening_cost):
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.integers(-90, 90, (2, 400))
    space = make_space(rng.normal(size=(400, 2)) * scales[0, :, None], scales[1])
    assert 0 <= gap(space, opening_cost, solve_by_search(space, opening_cost, effort=0.1)) < 0.01


def test_a_seed_fixes_the_answer():
    space, _ = example("plane", 500)
    assert np.array_equal(*(solve_by_search(space, 0.5, seed=2**63).sites for _ in range(2)))


def test_published_optima_are_met_and_never_passed_by_the_bound(real_data):
    space = published_space("rl1304", "floor")
    for opening_cost, _, value in targets("rl1304", "discrete", "floor")[::2]:
        solution = solve_by_search(space, opening_cost)
        assert solution.cost <= 1.005 * value
        assert solution.cost / 1.015 <= discrete_bound(space, opening_cost, solution.sites) <= value
