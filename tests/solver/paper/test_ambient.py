import numpy as np
import pytest
from scipy.optimize import minimize

from streamufl.solver import assign
from streamufl.solver.anywhere.search import solve_by_search
from streamufl.solver.paper.ambient import Fallback, lift, projected, solve_by_parts, solve_part
from streamufl.solver.spaces import Euclidean
from streamufl.solver.start import rough_solution

DIM, TARGET_DIM, SEED = 200, 16, 5


def unit_space(points):
    return Euclidean(points, np.ones(len(points)))


def cost(space, opening_cost, facilities):
    return opening_cost * len(facilities) + space.weights @ assign(space.points, facilities)[1]


def line_along(direction):
    return unit_space(np.random.default_rng(0).random((400, 1)) * direction)


@pytest.fixture(scope="module")
def directions():
    """From the one that the projection stretches most to one that it flattens."""
    matrix = projected(np.vstack([np.zeros(DIM), np.eye(DIM)]), TARGET_DIM, SEED)[1:]
    return np.linalg.svd(matrix)[0].T


@pytest.mark.parametrize(("which", "fallback"), [(0, Fallback.EXPANDED), (-1, Fallback.CONTRACTED)])
def test_each_fallback_fires_and_keeps_the_rough_clustering(directions, which, fallback):
    part = line_along(directions[which])
    found = solve_part(part, 1.0, TARGET_DIM, 0.05, 1.0, SEED)
    rough = rough_solution(part, 1.0, np.random.default_rng(SEED))
    assert found.fallback is fallback
    assert len(found.facilities) == len(rough.sites)
    assert cost(part, 1.0, found.facilities) <= rough.cost


def test_an_ordinary_direction_needs_no_fallback():
    part = line_along(np.full(DIM, DIM**-0.5))
    found = solve_part(part, 1.0, 64, 0.05, 1.0, SEED)
    assert found.fallback is None
    assert cost(part, 1.0, found.facilities) <= 1.02 * cost(part, 1.0, solve_by_search(part, 1.0, effort=0.1))


def test_clusters_are_lifted_to_their_weighted_medians():
    rng = np.random.default_rng(1)
    space, labels = Euclidean(rng.exponential(size=(61, 6)), rng.random(61)), np.arange(61) // 30
    for label, median in enumerate(lift(space, labels)):
        points, weights = space.points[labels == label], space.weights[labels == label]

        def paid(place, points=points, weights=weights):
            return weights @ np.linalg.norm(points - place, axis=1)

        assert paid(median) <= minimize(paid, points[0] + 0.1).fun * (1 + 1e-5)


@pytest.mark.parametrize("dim", [2, 100])
def test_the_polish_closes_the_gap_that_small_parts_leave(dim):
    rng = np.random.default_rng(2)
    space = unit_space(rng.random((2000, 2)) @ np.linalg.qr(rng.normal(size=(dim, 2)))[0].T + 5e6)
    whole = cost(space, 0.5, solve_by_search(space, 0.5, effort=0.2))
    union, polished = (
        cost(space, 0.5, solve_by_parts(space, 0.5, kappa=8, effort=0.2, polish=polish))
        for polish in (False, True)
    )
    assert polished < union <= 1.15 * whole
    assert polished <= 1.005 * whole


def test_threads_do_not_change_the_facilities():
    space = unit_space(np.random.default_rng(3).random((1000, 40)))
    one, two = (
        solve_by_parts(space, 8.0, kappa=16, projection_dim=20, effort=0.1, threads=n) for n in (1, 2)
    )
    assert np.array_equal(one, two)
