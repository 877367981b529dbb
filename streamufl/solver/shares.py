"""How the points of a facility split its opening cost."""

import numpy as np

from streamufl.arrays import Floats, Ints


def payment_levels(
    weights: Floats, labels: Ints, distances: Floats, opening_cost: float, steps: int
) -> Floats:
    """For each point, its facility's level t: the sum of weight * max(0, t - distance) is the opening cost.

    The sum is piecewise linear in t, so a few Newton `steps` settle it. Without weight the level is 0.
    """
    paying = weights
    for _ in range(steps):
        weight = np.bincount(labels, paying)
        owed = opening_cost + np.bincount(labels, paying * distances)
        levels = np.divide(owed, weight, out=np.zeros(len(owed)), where=weight > 0)[labels]
        paying = weights * (distances <= levels * (1 + 1e-9))
    return levels
