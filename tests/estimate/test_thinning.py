import numpy as np
import pytest

from streamufl.estimate.thinning import Coreset, thinned


@pytest.mark.parametrize("dim", [1, 2, 10])
def test_cells_are_cheap_and_keep_weight_mean_and_variance(dim):
    rng = np.random.default_rng(0)
    points = Coreset(rng.normal(size=(5000, dim)).round(1) + 1e6, rng.uniform(1, 3, 5000), np.zeros(5000))
    cells = thinned(points, 50)

    def moments(coreset):
        squares = coreset.spread + ((coreset.points - 1e6) ** 2).sum(axis=1)
        return coreset.weights.sum(), *coreset.weights @ (coreset.points - 1e6), coreset.weights @ squares

    assert len(cells.points) < 1000
    assert (cells.weights * np.sqrt(cells.spread)).max() <= 50
    assert moments(cells) == pytest.approx(moments(points), rel=1e-6, abs=1e-4)
