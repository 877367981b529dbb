"""The answer from the rungs: solve their coreset, and account for what it cannot show."""

import numpy as np

from streamufl.arrays import Floats
from streamufl.cells.classic.rungs import Cells
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.methods.walk import walk
from streamufl.query.question import Question
from streamufl.query.reading import Reading
from streamufl.query.solving import finding_of, place, solver_doubt, spread_share

# Optimism is how much a sample flatters facilities that only shift towards it. This share of it is added to
# the value, and the optimum may lie this share of it above the sample's cost.
LIKELY_OPTIMISM, MOST_OPTIMISM = 0.33, 1.0
# A small sample also moves facilities outright. Both shares grow, to double at this optimism relative to the
# cost.
DOUBLING_OPTIMISM = 0.15
# Of what suspect weight pays, the share that is taken off the value, and the share by which the truth may
# exceed that: heavy points tend to get a facility each, but the few cells that took their weight may get one
# too.
LIKELY_SMEARING, MOST_CROWDING = 0.2, 0.7


def from_ladder(reading: Reading, cells: Cells, question: Question) -> Finding:
    opening_cost, epsilon, dim = question.opening_cost, question.epsilon, reading.layout.dim
    walked = walk(reading, cells, opening_cost)
    _, weights, variances = walked.coreset
    coreset = walked.coreset._replace(spread=spread_share(dim) * variances)
    placement = place(coreset, question)
    labels, distances = placement.labels, placement.distances
    opened = opening_cost * len(placement.facilities)

    # A cell's mean distance is at least its centroid's, and at most the root of its mean square.
    least = opened + (weights * distances).sum()
    most = opened + (weights * np.sqrt(distances**2 + variances)).sum()
    savings = opening_cost * _savings(weights * np.sqrt(coreset.spread) / opening_cost, dim)
    cost = max(least, placement.cost - savings)

    # A facility leans towards a sampled point by the point's weight over its own stiffness, and flatters it.
    blurred = np.sqrt(distances**2 + variances + walked.reach**2)
    stiffness = np.bincount(labels, weights / np.maximum(blurred, 1e-140))[labels]
    flattery = np.bincount(labels, walked.inherited * weights / stiffness)
    optimism = flattery.sum()
    growth = 1 + min(1, optimism / cost / DOUBLING_OPTIMISM)
    hidden = growth * LIKELY_OPTIMISM * (optimism - opening_cost * _savings(flattery / opening_cost, dim))
    surprises = np.minimum(np.abs(blurred - np.average(blurred, weights=weights)), walked.reach)
    noise = np.sqrt((walked.inherited * weights * surprises**2).sum())

    # The weight of heavy points was spread out, and so made to pay like that of many light ones.
    smearing = (walked.suspect * (distances + opening_cost / np.bincount(labels, weights)[labels])).sum()

    doubts = [
        Doubt(Cause.CELLS, cost - least, most - cost),
        Doubt(Cause.SAMPLE, hidden, growth * MOST_OPTIMISM * optimism - hidden, noise),
        Doubt(Cause.REPEATS, (1 - LIKELY_SMEARING) * smearing, MOST_CROWDING * smearing),
        solver_doubt(least - opened, epsilon),
    ]
    return finding_of("ladder", cost + hidden - LIKELY_SMEARING * smearing, coreset, placement, doubts)


def _savings(costs: Floats, dim: int) -> float:
    """What evenly filled balls of these costs, in opening costs, would save by opening more facilities."""
    large = costs[costs > dim]
    return float((large + 1 - (dim + 1) * (large / dim) ** (dim / (dim + 1))).sum())
