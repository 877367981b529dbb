import numpy as np
import pytest

from replay.offline.brute_force import ambient_optimum, discrete_optimum
from replay.offline.examples import KINDS, example
from streamufl.solver import solve_weighted
from streamufl.solver.at_sites import model
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.bounds import ambient_bound, discrete, discrete_bound, samples
from streamufl.solver.spaces.inputs import make_space

OPENING_COSTS = [0.01, 0.3, 1, 3, 100]


@pytest.fixture
def as_if_large(monkeypatch):
    """Send small inputs the way of large ones: a thinned model, then boxes or samples."""

    def switch():
        monkeypatch.setattr(model, "LINKS_FLOOR", 0)
        monkeypatch.setattr(discrete, "PAIRS_FLOOR", 0)
        monkeypatch.setattr(discrete, "PAIRS_PER_POINT", 0)
        monkeypatch.setattr(samples, "WHOLE", 0)
        monkeypatch.setattr(samples, "POINTS_FLOOR", 100)

    return switch


@pytest.mark.parametrize("kind", KINDS)
def test_the_discrete_bound_is_just_below_the_optimum_whatever_guides_it(kind):
    for seed, opening_cost in enumerate(OPENING_COSTS):
        space, table = example(kind, 10, seed)
        optimum = discrete_optimum(table, space.weights, opening_cost)
        assert (
            0.98 * optimum
            < discrete_bound(space, opening_cost, solve_by_search(space, opening_cost).sites)
            <= optimum
        )
        for sites in (np.array([4]), space.everyone):
            assert discrete_bound(space, opening_cost, sites) <= optimum


@pytest.mark.parametrize(
    ("kind", "share"),
    [("line", 0.98), ("plane", 0.98), ("solid", 0.98), ("globe", 0.98), ("five", 0.7), ("many", 0.7)],
)
def test_the_ambient_bound_is_below_the_optimum_whatever_guides_it(kind, share):
    for seed, opening_cost in enumerate(OPENING_COSTS):
        space, _ = example(kind, 8, seed)
        optimum = ambient_optimum(space.points, space.weights, opening_cost)
        good = solve_weighted(space.points, space.weights, opening_cost).facilities
        assert share * optimum < ambient_bound(space, opening_cost, good) <= optimum
        for facilities in (space.points[:1] + 1e3, space.points):
            assert ambient_bound(space, opening_cost, facilities) <= optimum


def test_the_bound_in_many_dimensions_is_tight_on_a_simplex():
    optimum = 5 + 200 * np.sqrt(199 / 200)
    assert 0.98 * optimum < ambient_bound(make_space(np.eye(200)), 5.0, np.full((1, 200), 1 / 200)) <= optimum


def test_a_plane_inside_many_dimensions_is_bounded_as_a_plane():
    rng = np.random.default_rng(0)
    space = make_space(rng.random((500, 2)) @ rng.normal(size=(2, 40)))
    found = solve_weighted(space.points, space.weights, 5.0, effort=5)
    assert 0.98 * found.cost < ambient_bound(space, 5.0, found.facilities) <= found.cost


@pytest.mark.parametrize("kind", KINDS)
def test_the_ways_of_large_inputs_stay_valid(kind, as_if_large):
    space, _ = example(kind, 1200)
    found = solve_by_search(space, 40.0, effort=0.2)
    as_if_large()
    share = 0.5 if kind in ("five", "many") else 0.93
    assert share * found.cost < discrete_bound(space, 40.0, found.sites) <= found.cost
    if kind != "manhattan":
        free = solve_weighted(space.points, space.weights, 40.0, start=space.points[found.sites])
        assert share * free.cost < ambient_bound(space, 40.0, free.facilities) <= free.cost


@pytest.mark.parametrize(("shift", "weight"), [(0, 1), (4e12, 1), (4e6, 1e30), (0, 1e-30)])
def test_rounding_never_lifts_a_bound_past_a_known_optimum(shift, weight):
    space = make_space(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) + shift, weight)
    opening_cost, sites = 10.0, np.array([0])
    for bound, connection in [
        (discrete_bound(space, opening_cost, sites), 2 + np.sqrt(2)),
        (ambient_bound(space, opening_cost, space.points[sites]), 2 * np.sqrt(2)),
    ]:
        optimum = min(opening_cost + weight * connection, 4 * opening_cost)
        assert 0.98 * optimum < bound <= optimum


def test_equal_distances_are_bounded_tightly():
    space = make_space(1 - np.eye(300), metric="precomputed")
    assert 0.99 * 301 < discrete_bound(space, 2.0, np.array([0])) <= 301


def test_one_place_is_bounded_by_one_facility_and_no_demand_by_nothing():
    for weight, expected in [(1, 3.0), (0, 0.0)]:
        space = make_space(np.ones((5, 2)), weight)
        assert (
            discrete_bound(space, 3.0, np.array([0]))
            == ambient_bound(space, 3.0, np.ones((1, 2)))
            == expected
        )
