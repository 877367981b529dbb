import numpy as np
import pytest

from streamufl import solve
from streamufl.native._core import limit_simd


@pytest.mark.parametrize(
    ("count", "dim", "discrete"), [(1500, 2, False), (1500, 3, True), (800, 6, False), (3200, 37, False)]
)
def test_every_instruction_set_gives_the_same_solution_and_bound(count, dim, discrete):
    points = np.random.default_rng(0).random((count, dim))
    found = set()
    try:
        for widest in range(3):
            limit_simd(widest)
            solution = solve(points, dim / 4, discrete=discrete, effort=0.1, certify=dim < 8)
            found.add((solution.cost, solution.lower_bound, solution.facilities.tobytes()))
    finally:
        limit_simd(2)
    assert len(found) == 1
