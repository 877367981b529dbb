import numpy as np
import pytest
from scipy.linalg import hadamard

from streamufl.geometry.hadamard import _choices, transformed


@pytest.mark.parametrize(("dim", "target"), [(65, 64), (200, 20), (300, 100)])
def test_it_is_the_product_with_its_matrix(dim, target):
    signs, order = _choices(dim, target, 7)
    rounds = [
        np.vstack([piece[:64, None] * hadamard(64) * piece[64:] for piece in turn])[:dim, order]
        for turn in signs
    ]
    points = np.random.default_rng(0).normal(size=(9, dim))
    assert np.allclose(transformed(points, target, 7), points @ np.hstack(rounds)[:, :target] / target**0.5)


@pytest.mark.parametrize(
    "step", [np.eye(768)[5], np.eye(768)[::64].sum(axis=0), np.ones(768), np.eye(768)[[3, 19]].sum(axis=0)]
)
@pytest.mark.parametrize("target", [16, 64])
def test_regular_directions_fare_no_worse_than_under_a_gaussian_matrix(step, target):
    squares = np.array([(transformed(step[None], target, seed) ** 2).sum() for seed in range(300)]) / (
        step @ step
    )
    assert squares.mean() == pytest.approx(1, abs=0.06)
    assert squares.std() < 1.2 * (2 / target) ** 0.5
