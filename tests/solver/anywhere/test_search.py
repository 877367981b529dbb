import numpy as np

from streamufl.solver import assign
from streamufl.solver.anywhere import search
from streamufl.solver.spaces import Euclidean


def test_tiles_cost_little_and_threads_nothing(monkeypatch):
    space = Euclidean(np.random.default_rng(0).random((6000, 2)), np.ones(6000))

    def cost(facilities):
        return 0.1 * len(facilities) + assign(space.points, facilities)[1].sum()

    whole = search.solve_by_search(space, 0.1, effort=0.2)
    monkeypatch.setattr(search, "TILE_POINTS", 1000)
    one, three = (search.solve_by_search(space, 0.1, effort=0.2, threads=n) for n in (1, 3))
    assert np.array_equal(one, three)
    assert not np.array_equal(one, whole)
    assert cost(one) <= 1.003 * cost(whole)
