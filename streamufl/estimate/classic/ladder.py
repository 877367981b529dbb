"""The answer from the rungs: solve their coreset, and account for what it cannot show."""

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate import factors
from streamufl.estimate.classic.reading import Reading
from streamufl.estimate.classic.walk import walk
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place


def from_ladder(reading: Reading, question: Question) -> Finding | None:
    if (cells := reading.cells) is None:
        return None
    opening_cost, epsilon, dim = question.opening_cost, question.epsilon, reading.layout.dim
    walked = walk(reading, cells, opening_cost)
    _, weights, variances = walked.coreset
    coreset = walked.coreset._replace(spread=factors.SPREAD_SHARES[not reading.layout.flat] * variances)
    plan = place(coreset, question)
    labels, distances = plan.labels, plan.distances
    opened = plan.opened

    # A cell's mean distance is at least its centroid's, and at most the root of its mean square.
    least = opened + (weights * distances).sum()
    most = opened + (weights * np.sqrt(distances**2 + variances)).sum()
    savings = (
        opening_cost * _savings(weights * np.sqrt(coreset.spread) / opening_cost, dim) * question.anywhere
    )
    cost = max(least, plan.cost - savings)

    # A facility leans towards a sampled point by the point's weight over its own stiffness, and flatters it.
    blurred = np.sqrt(distances**2 + variances + walked.reach**2)
    stiffness = np.bincount(labels, weights / np.maximum(blurred, 1e-140))[labels]
    flattery = np.bincount(labels, walked.inherited * weights / stiffness)
    flattery *= question.anywhere * (plan.prices[: len(flattery)] > 0)  # On a given site it cannot lean.
    optimism = flattery.sum()
    growth = 1 + min(1, optimism / max(cost, 1e-300) / factors.DOUBLING_OPTIMISM)
    hidden = (
        growth * factors.LIKELY_OPTIMISM * (optimism - opening_cost * _savings(flattery / opening_cost, dim))
    )
    surprises = np.minimum(np.abs(blurred - np.average(blurred, weights=weights)), walked.reach)
    noise = np.sqrt((walked.inherited * weights * surprises**2).sum())

    # The weight of heavy points was spread out, and so made to pay like that of many light ones.
    smearing = (walked.suspect * plan.shares).sum()

    doubts = [
        Doubt(Cause.CELLS, cost - least, most - cost),
        Doubt(Cause.SAMPLE, hidden, growth * factors.MOST_OPTIMISM * optimism - hidden, noise),
        Doubt(Cause.REPEATS, (1 - factors.LIKELY_SMEARING) * smearing, factors.MOST_CROWDING * smearing),
        solver_doubt((least - opened) * bool(opened), epsilon),
    ]
    value = cost + hidden - factors.LIKELY_SMEARING * smearing
    return Finding("ladder", value, len(plan.facilities), doubts, plan, is_whole=True)


def _savings(costs: Floats, dim: int) -> float:
    """What evenly filled balls of these costs, in opening costs, would save by opening more facilities."""
    large = costs[costs > dim]
    return float((large + 1 - (dim + 1) * (large / dim) ** (dim / (dim + 1))).sum())
