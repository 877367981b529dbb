"""The last resort: a uniform sample of the records, solved on one part and priced on the rest.

Facilities fit the points that they were chosen for, so those points cost too little on average, and held-out
points cost too much. The value lies between. That holds in any dimension, and is tight when the sample has
many points for each facility.
"""

import math

import numpy as np

from streamufl.arrays import Floats
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.picture import Sample
from streamufl.query.solving import finding_of, place, solver_doubt
from streamufl.query.thinning import Coreset
from streamufl.solver import assign

# One record in this many is held out: more makes the upper end less noisy, and both ends more biased.
HOLD_OUT = 4
# A sample of rate p has 95% odds of meeting any kind of record that there are this many times 1/p of.
UNSEEN = 3
# The sample is scaled to the known total weight if that changes it by less than this share, give or take.
STEADY_TOTAL = 0.05


def from_sample(sample: Sample, total_weight: float, opening_cost: float, epsilon: float) -> Finding | None:
    if len(sample.points) < 2 * HOLD_OUT:
        return None
    held = np.arange(len(sample.points)) % HOLD_OUT == 0
    boost = _boost(sample.weights[~held], sample.rate * (1 - held.mean()), total_weight)
    coreset = Coreset(sample.points[~held], boost * sample.weights[~held], np.zeros((~held).sum()))
    placement = place(coreset, opening_cost, epsilon)
    low, opened = placement.cost, opening_cost * len(placement.facilities)
    shares = (
        placement.distances + opening_cost / np.bincount(placement.labels, coreset.weights)[placement.labels]
    )
    low_deviation = _deviation(coreset.weights, shares)

    # A held-out record can always open a facility of its own.
    weights = sample.weights[held]
    prices = np.minimum(assign(sample.points[held], placement.facilities)[1], opening_cost / weights)
    weights = weights * _boost(weights, sample.rate * held.mean(), total_weight)
    high = max(low, opened + (weights * prices).sum())

    value = math.sqrt(low * high)
    unseen = UNSEEN * opening_cost * (1 / sample.rate - 1)
    deviation = max(low_deviation, _deviation(weights, prices))
    doubts = [
        Doubt(Cause.SAMPLE, value - low, high - value + unseen, deviation),
        solver_doubt(low - opened, epsilon),
    ]
    finding = finding_of("sample", value, coreset, placement, doubts)
    return (
        finding
        if high <= (1 + 2 * epsilon) * low
        else finding._replace(facilities=None, facility_weights=None)
    )


def _is_steady(weights: Floats) -> bool:
    return bool(np.linalg.norm(weights) < STEADY_TOTAL * weights.sum())


def _boost(weights: Floats, rate: float, total_weight: float) -> float:
    """What to multiply the sample's weights by. Heavy tails make its total too erratic to scale by."""
    return total_weight / weights.sum() if _is_steady(weights) else 1 / rate


def _deviation(weights: Floats, prices: Floats) -> float:
    """Of the weighted sum of the prices, over draws of the sample."""
    centre = np.average(prices, weights=weights) if _is_steady(weights) else 0
    return float(np.linalg.norm(weights * (prices - centre)))
