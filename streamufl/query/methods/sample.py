"""The last resort: a uniform sample of the records, solved on one part and priced on the rest.

Facilities fit the points that they were chosen for, so those points cost too little on average, and held-out
points cost too much. The value lies between. That holds in any dimension, and is tight when the sample has
many points for each facility.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats
from streamufl.query.finding import NORMAL_QUANTILE, UNSEEN, Cause, Doubt, Finding
from streamufl.query.question import Question
from streamufl.query.reading import Reading, Sample
from streamufl.query.solving import finding_of, place, solver_doubt
from streamufl.query.thinning import Coreset
from streamufl.solver import Placement, assign

# One record in this many is held out: more makes the upper end less noisy, and both ends more biased.
HOLD_OUT = 4
# A part is scaled to the known total weight if its own total has a relative error below this, and misses the
# known one by at most this many such errors.
STEADY_TOTAL, CHANCE_DEVIATIONS = 0.1, 3
# A sample of fewer records says too little to be worth an interval.
LEAST_RECORDS = 16


class Part(NamedTuple):
    """Some of the sample, which stands for the whole once its weights are multiplied by `boost`."""

    points: Floats
    weights: Floats
    rate: float
    boost: float
    steady: bool

    def deviation(self, prices: Floats) -> float:
        """Of the total of these prices, over draws of the sample."""
        centre = np.average(prices, weights=self.weights) if self.steady else 0
        return self.boost * float(np.linalg.norm(self.weights * (prices - centre)))


class Trial(NamedTuple):
    """Facilities, priced on the held-out part."""

    cost: float
    deviation: float
    unserved: float  # The share of the cost from records that are better off with a facility of their own.
    placement: Placement


def from_sample(reading: Reading, question: Question) -> Finding | None:
    sample, opening_cost, epsilon = reading.sample, question.opening_cost, question.epsilon
    if len(sample.points) < LEAST_RECORDS:
        return None
    is_held = np.arange(len(sample.points)) % HOLD_OUT == 0
    solved, held = _part(sample, ~is_held, reading.weight), _part(sample, is_held, reading.weight)
    coreset = Coreset(solved.points, solved.boost * solved.weights, np.zeros(len(solved.points)))

    fitted = place(coreset, question)
    opened = opening_cost * len(fitted.facilities)
    prices = fitted.distances + opening_cost / np.bincount(fitted.labels, coreset.weights)[fitted.labels]
    low, best = fitted.cost, _trial(fitted, held, opening_cost)
    if best.cost > (1 + epsilon) * low:  # Dearer facilities are fewer, and fit the sample less closely.
        sparing = place(coreset, question._replace(opening_cost=opening_cost * solved.boost))
        best = min(best, _trial(sparing, held, opening_cost), key=lambda trial: trial.cost)
        low = max(low, _neighbour_bound(solved, held, opening_cost))
    low, high = sorted((low, best.cost))

    # In high dimension more facilities gain little, so facilities that serve the held-out points are near the
    # best.
    lean = 0.5 if reading.layout.flat else 0.2 + 0.3 * best.unserved
    value = low**lean * high ** (1 - lean)
    unseen = UNSEEN * opening_cost * (1 / sample.rate - 1)
    above = high - value + math.hypot(unseen, NORMAL_QUANTILE * best.deviation)
    below = value - low * math.exp(-NORMAL_QUANTILE * solved.deviation(prices) / fitted.cost)
    # Weight that scaling made up for may be that of one heavy point, which costs next to nothing.
    made_up = max(0, 1 - 1 / (solved.boost * solved.rate)) * low
    doubts = [Doubt(Cause.SAMPLE, below + made_up, above), solver_doubt(fitted.cost - opened, epsilon)]
    finding = finding_of("sample", value, coreset, best.placement, doubts)
    if best.unserved > epsilon or high > (1 + epsilon) * value:
        count = finding.facility_count + best.unserved * value / opening_cost
        return finding._replace(facility_count=count, facilities=None, facility_weights=None)
    return finding


def _part(sample: Sample, rows: Flags, total_weight: float) -> Part:
    weights, rate = sample.weights[rows], sample.rate * float(rows.mean())
    boost = total_weight / weights.sum()
    # Heavy tails make the total erratic, and it is far too low when the sample has missed them.
    error = np.linalg.norm(weights) / weights.sum()
    steady = error < STEADY_TOTAL and abs(boost * rate - 1) < CHANCE_DEVIATIONS * error
    return Part(sample.points[rows], weights, rate, boost if steady else 1 / rate, bool(steady))


def _trial(placement: Placement, held: Part, opening_cost: float) -> Trial:
    distances, ceilings = assign(held.points, placement.facilities)[1], opening_cost / held.weights
    prices = np.minimum(distances, ceilings)
    cost = opening_cost * len(placement.facilities) + held.boost * (held.weights * prices).sum()
    unserved = held.boost * opening_cost * np.count_nonzero(distances >= ceilings) / cost
    return Trial(cost, held.deviation(prices), unserved, placement)


def _neighbour_bound(solved: Part, held: Part, opening_cost: float) -> float:
    """A lower bound from how rarely a held-out point has a near neighbour in the solved part.

    In any solution, a point whose share of the cost is at most t has a weight of f/t within 2t of it. The
    sample holds some of that weight with a known chance, which limits how many such points there can be.
    """
    halves = assign(held.points, solved.points)[1] / 2
    order = halves.argsort()
    heaviest = max(held.weights.max(), solved.weights.max())
    ends = np.minimum(halves[order], opening_cost / heaviest / 2)
    weights = held.weights[order] / held.weights.sum()
    # Up to ends[i], the share of the weight with so near a neighbour is at most this.
    seen = np.cumsum(weights) - weights
    seen += NORMAL_QUANTILE * np.sqrt(seen * (weights**2).sum()) + UNSEEN * weights.max()
    chances = 1 - (1 - solved.rate) ** (opening_cost / heaviest / np.maximum(ends, 1e-150) - 1)
    return (
        held.boost * held.weights.sum() * float(np.diff(ends, prepend=0) @ np.maximum(1 - seen / chances, 0))
    )
