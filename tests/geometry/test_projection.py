import numpy as np
import pytest

from streamufl.geometry.projection import project
from streamufl.geometry.randomness import NORMAL_SCALE, normal_integers


def test_a_row_has_the_same_bits_alone_and_in_any_batch():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(60, 300)) * 10.0 ** rng.integers(-6, 11, (60, 1))
    together = project(points, 40, 2.0**-34, seed=1)
    for row in range(60):
        assert np.array_equal(project(points[row : row + 1], 40, 2.0**-34, seed=1)[0], together[row])


@pytest.mark.parametrize("origin", [0, 1e7])
def test_distances_are_kept(origin):
    points = np.random.default_rng(0).normal(size=(200, 1000)) + origin
    image = project(points, 400, 2.0**-30, seed=0)
    ratios = np.linalg.norm(np.diff(image, axis=0), axis=1) / np.linalg.norm(np.diff(points, axis=0), axis=1)
    assert ratios.mean() == pytest.approx(1, abs=0.01)
    assert ratios.std() == pytest.approx(1 / np.sqrt(2 * 400), rel=0.2)


def test_the_draws_are_normal_and_follow_the_seed():
    draws = normal_integers(0, "test", 200_000) / NORMAL_SCALE
    assert (draws.mean(), draws.var(), (draws**4).mean()) == pytest.approx((0, 1, 3), abs=0.05)
    assert abs(np.corrcoef(draws, normal_integers(1, "test", 200_000))[0, 1]) < 0.01
