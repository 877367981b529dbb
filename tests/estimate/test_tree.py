import numpy as np
import pytest

from replay import shapes
from streamufl import Sketch, solve


def sketched(points, weights, opening_cost, **settings):
    sketch = Sketch(points.shape[1], opening_cost, max_bytes=1 << 20, compact=True, **settings)
    sketch.insert(points, weights)
    return sketch


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_few_points_are_read_back_with_their_weights(dim):
    points = np.random.default_rng(0).normal(size=(20, dim))
    points[0] = 1 / 64  # On the border of two coarse cells.
    leaves = sketched(points, np.arange(100, 120) / 4, 1, weight_step=0.25)._summary().leaves
    order = leaves.weights.argsort()
    assert leaves.weights[order].tolist() == (np.arange(100, 120) / 4).tolist()
    assert (np.abs(leaves.centres[order] - points) <= leaves.sides[order] / 2).all()
    assert leaves.sides.max() == 2.0**-21


@pytest.mark.parametrize("seed", range(3))
def test_zipf_weights_without_ids_and_ten_times_the_points_that_fit(seed):
    rng = np.random.default_rng(seed)
    points, weights = shapes.clustered(rng, 70_000, 2), 70_000 // rng.permutation(np.arange(1, 70_001))
    truth, estimate = (
        solve(points, 300, weights=weights, certify=False).cost,
        sketched(points, weights, 300).estimate(),
    )
    assert estimate.method == "tree" and estimate.lower < truth < estimate.upper
    assert estimate.value == pytest.approx(truth, rel=0.05)
    assert estimate.facility_weights.sum() == pytest.approx(weights.sum())


@pytest.mark.parametrize(("shape", "dim", "opening_cost"), [(shapes.blobs, 2, 3), (shapes.bursts, 1, 0.5)])
def test_noise_that_scatters_tight_clusters_is_inside_the_interval(shape, dim, opening_cost):
    points = shape(np.random.default_rng(0), 50_000, dim)
    estimate = sketched(points, None, opening_cost).estimate()
    assert estimate.method == "tree"
    assert estimate.lower < solve(points, opening_cost, certify=False).cost < estimate.upper


def test_the_classic_layout_advises_the_grid_for_such_weights():
    rng = np.random.default_rng(0)
    sketch = Sketch(2, 300, max_bytes=1 << 20)
    sketch.insert(rng.random((70_000, 2)), rng.zipf(1.8, 70_000))
    assert "use the grid layout" in sketch.estimate().advice
