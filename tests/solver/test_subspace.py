import numpy as np
from scipy.spatial.distance import cdist

from streamufl.solver.demand import Demand
from streamufl.solver.subspace import RANK, principal_subspace


def unit_demand(points):
    return Demand(points, np.ones(len(points)), np.full(len(points), 0.25), np.full(len(points), np.inf))


def test_distances_to_facilities_inside_the_subspace_are_kept():
    rng = np.random.default_rng(0)
    demand = unit_demand(rng.normal(size=(200, 90)) + 1000)
    subspace = principal_subspace(demand, 0)
    inside, facilities = subspace.restrict(demand), rng.normal(size=(5, RANK))
    assert np.allclose(
        cdist(inside.points, facilities, "sqeuclidean") + inside.spread[:, None],
        cdist(demand.points, subspace.lift(facilities), "sqeuclidean") + 0.25,
    )


def test_a_flat_set_keeps_only_its_own_directions():
    rng = np.random.default_rng(1)
    points = rng.random((200, 5)) @ rng.normal(size=(5, 90))
    subspace = principal_subspace(unit_demand(points), 0)
    assert subspace.axes.shape == (90, 5)
    assert np.allclose(subspace.lift(subspace.coordinates(points)), points)
