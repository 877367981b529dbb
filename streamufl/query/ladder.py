"""The answer from one rung: solve its coreset, and account for what the coreset cannot show."""

import numpy as np

from streamufl.cells.rungs import Cells
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.picture import Picture
from streamufl.query.solving import SPREAD_SHARE, finding_of, place, solver_doubt
from streamufl.query.walk import walk


def from_ladder(picture: Picture, cells: Cells, opening_cost: float) -> Finding:
    epsilon = picture.settings.epsilon
    walked = walk(picture, cells, opening_cost)
    _, weights, spread = walked.coreset
    coreset = walked.coreset._replace(spread=SPREAD_SHARE * spread)
    placement = place(coreset, opening_cost, epsilon)
    labels, distances, cost = placement.labels, placement.distances, placement.cost
    opened = opening_cost * len(placement.facilities)

    # A cell's mean distance is at least its centroid's, and at most the root of its mean square.
    least = opened + (weights * distances).sum()
    most = opened + (weights * np.sqrt(distances**2 + spread)).sum()
    # Where one cell costs more than a facility, the true points would open more of them.
    overcharge = (
        _overcharge(weights * np.sqrt(coreset.spread) / opening_cost, picture.layout.dim) * opening_cost
    )

    # A facility leans towards a sampled point by the point's weight over its own stiffness, and flatters it.
    blurred = np.sqrt(distances**2 + spread + walked.reach**2)
    stiffness = np.bincount(labels, weights / np.maximum(blurred, 1e-200))[labels]
    optimism = (walked.inherited * weights / stiffness).sum()
    flattered = (
        _overcharge(
            np.bincount(labels, walked.inherited * weights / stiffness) / opening_cost, picture.layout.dim
        )
        * opening_cost
    )
    correction = (optimism - flattered) / 2
    noise = np.sqrt((walked.inherited * weights * np.minimum(blurred, 2 * walked.reach) ** 2).sum()) / 2

    # Weight that may belong to one heavy point was spread out, and so made to pay like many light ones.
    smeared = (walked.suspect * (distances + opening_cost / np.bincount(labels, weights)[labels])).sum()

    overcharge = min(overcharge, cost - least)
    value = cost - overcharge + correction - smeared / 2
    doubts = [
        Doubt(Cause.CELLS, cost - overcharge - least, most - cost + overcharge),
        Doubt(Cause.SAMPLE, correction, 1.25 * optimism - correction, noise),
        Doubt(Cause.REPEATS, smeared / 2, smeared / 2),
        solver_doubt(least - opened, epsilon),
    ]
    return finding_of("ladder", value, coreset, placement, doubts)


def _overcharge(costs: np.ndarray, dim: int) -> float:
    """What evenly filled cells of these costs, in opening costs, would save by opening facilities of their own."""
    large = costs[costs > dim]
    return float((large - ((dim + 1) * (large / dim) ** (dim / (dim + 1)) - 1)).sum())
