import numpy as np
import pytest

from replay import shapes
from streamufl.solver import assign, solve_weighted
from streamufl.solver.anywhere import weighted
from streamufl.solver.anywhere.demand import Demand
from streamufl.solver.anywhere.subspace import flat_subspace

RNG = np.random.default_rng(0)
CLUMPS = RNG.normal(size=(100, 40)).repeat(40, axis=0) / 6 + RNG.normal(size=(4000, 40)) * 1e-3


@pytest.mark.parametrize(
    ("points", "opening_cost"),
    [
        (shapes.gaussian(RNG, 4000, 30), 3),
        (shapes.clustered(RNG, 4000, 250), 10),
        (shapes.curve(RNG, 4000, 30), 10),
        (CLUMPS, 200),
    ],
    ids=["noise", "clusters", "curve", "near copies"],
)
def test_groups_are_about_as_good_as_patches(points, opening_cost, monkeypatch):
    found = solve_weighted(points.astype(np.float32), np.ones(4000), opening_cost)
    distances = np.linalg.norm(points - found.facilities[found.labels], axis=1)
    assert found.cost == pytest.approx(opening_cost * len(found.facilities) + distances.sum(), rel=1e-5)
    assert distances.sum() <= 1.002 * assign(points, found.facilities)[1].sum()
    monkeypatch.setattr(weighted, "GROUP_POINTS", 10**9)
    assert found.cost <= 1.01 * solve_weighted(points, np.ones(4000), opening_cost).cost


def test_lone_points_are_set_aside_at_no_loss():
    lone, town = np.indices((60, 60)).reshape(2, -1).T * 5.0, RNG.random((500, 2)) - 9
    found = solve_weighted(np.vstack([lone, town]), np.ones(4100), 2)
    assert found.cost - 2 * 3600 == pytest.approx(solve_weighted(town, np.ones(500), 2).cost, rel=0.01)


def test_a_subspace_must_hold_every_point():
    points = RNG.random((3000, 5)) @ RNG.normal(size=(5, 90)) + 100
    demand = Demand(points, *np.ones((3, 3000)))
    subspace = flat_subspace(demand, 0)
    assert subspace.axes.shape == (90, 5)
    assert np.allclose(subspace.lift(subspace.coordinates(points)), points)
    points[1234, 7] += 1
    assert flat_subspace(demand, 0) is None
