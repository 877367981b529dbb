"""Optima of tiny inputs by trying everything: slow, plain, and independent of the package."""

import numpy as np

from streamufl.arrays import Flags, Floats


def discrete_optimum(distances: Floats, weights: Floats, opening_cost: float) -> float:
    return min(
        opening_cost * sites.sum() + weights @ distances[:, sites].min(axis=1)
        for sites in _subsets(len(weights))
    )


def ambient_optimum(points: Floats, weights: Floats, opening_cost: float) -> float:
    """The cheapest partition into clusters, each served from its median. It errs upwards, if at all."""
    alone = [0.0, *(opening_cost + _median_costs(points, weights * _subsets(len(points))))]
    best = [0.0]
    for whole in range(1, len(alone)):
        best.append(
            min(alone[part] + best[whole ^ part] for part in range(1, whole + 1) if part & whole == part)
        )
    return best[-1]


def _subsets(count: int) -> Flags:
    return np.arange(1, 2**count)[:, None] >> np.arange(count) & 1 == 1


def _median_costs(points: Floats, weightings: Floats) -> Floats:
    """For each row of weights, the cheaper of the best point and 500 Weiszfeld steps."""
    pulls = weightings + 1e-300
    for _ in range(500):
        medians = pulls / pulls.sum(axis=1, keepdims=True) @ points
        distances = np.linalg.norm(points - medians[:, None], axis=2)
        pulls = weightings / np.maximum(distances, 1e-12) + 1e-300
    on_points = weightings @ np.linalg.norm(points - points[:, None], axis=2)
    return np.minimum((weightings * distances).sum(axis=1), on_points.min(axis=1))
