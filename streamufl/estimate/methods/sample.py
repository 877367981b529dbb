"""The answer from a uniform sample of the records, solved on one part and priced on the rest.

Facilities fit the points that they were chosen for, so those points cost too little on average, and held-out
points cost too much. The value lies about midway, in any dimension, while each facility has several sampled
points. With fewer, the sample is solved for dearer facilities, and that cost curve is followed back down.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Rows
from streamufl.estimate import factors
from streamufl.estimate.factors import NORMAL_QUANTILE, UNSEEN
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place, served
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearby
from streamufl.solver import assign, solve_weighted
from streamufl.summary import Sample, Summary


class Part(NamedTuple):
    """Some of the sample, which stands for the whole once its weights are multiplied by `boost`."""

    points: Rows
    weights: Floats
    rate: float
    boost: float
    steady: bool

    def deviation(self, prices: Floats) -> float:
        """Of the total of these prices, over draws of the sample."""
        centre = np.average(prices, weights=self.weights) if self.steady else 0
        return self.boost * float(np.linalg.norm(self.weights * (prices - centre))) * math.sqrt(1 - self.rate)


class Trial(NamedTuple):
    """Facilities for an opening cost `ratio` times the one asked about."""

    plan: Plan
    ratio: float
    high: float  # What the held-out part pays.
    upper: float  # The same, at the opening cost asked about,
    deviation: float  # with its noise,
    prices: Floats  # each record's price,
    unserved: float  # and the number of records that are then better off with a facility of their own.

    @property
    def gap(self) -> float:
        return self.high / self.plan.cost if self.plan.cost else 1.0

    @property
    def middle(self) -> float:
        return math.sqrt(self.high * self.plan.cost)


def from_sample(summary: Summary, question: Question) -> Finding | None:
    if (sample := summary.sample) is None:
        return None
    if (
        (coarse := crowded_cells(summary)) is None
        or coarse.sides is None
        or len(sample.points) < factors.LEAST_RECORDS
    ):
        return from_points(sample, summary.weight, question)
    blur = coarse.sides.max(initial=0) * math.sqrt(summary.settings.kept_dim / 12)
    reach = factors.STRAY_BLURS * blur
    is_core = nearby(sample.points, sample.points, 2)[1][:, 1] < reach
    core = Sample(sample.points[is_core], sample.weights[is_core], sample.rate)
    centres = coarse.points
    is_stray = nearby(centres, core.points, 1)[1][:, 0] > math.hypot(reach, blur)
    centres, weights = centres[is_stray], coarse.weights[is_stray]
    finding = from_points(
        core, max(summary.weight - weights.sum() / coarse.rate, core.weights.sum()), question
    )
    if finding is None or finding.plan is None:
        return None
    costs, count, connected = _stray_costs(centres, weights, finding.plan.facilities, question)
    cost, noise = costs.sum() / coarse.rate, np.linalg.norm(costs) * math.sqrt(1 - coarse.rate) / coarse.rate
    unseen = factors.UNSEEN * question.opening_cost * (1 / coarse.rate - 1)
    # The sample's own fear of strays is settled. But strays that were not seen may keep company with these.
    doubts = [doubt._replace(above=0) if doubt.cause is Cause.REPEATS else doubt for doubt in finding.doubts]
    doubts.append(
        Doubt(Cause.CELLS, (1 - coarse.rate) * cost / 2 + connected / 4, unseen + connected / 4, noise)
    )
    return finding._replace(
        value=finding.value + cost,
        facility_count=finding.facility_count + count / coarse.rate,
        doubts=doubts,
        unplanned=cost,
        is_whole=finding.is_whole and count == 0,
    )


def _stray_costs(
    centres: Rows, weights: Floats, facilities: Rows, question: Question
) -> tuple[Floats, int, float]:
    """What each stray cell pays, the facilities that they open, and what they pay for distance."""
    distances = assign(centres, facilities)[1]
    if not question.anywhere or not len(centres):
        return weights * distances, 0, float(weights @ distances)
    found = solve_weighted(centres, weights, question.opening_cost, fallback=distances)
    costs, opens = weights * found.distances, found.labels >= 0
    connected = float(costs.sum())
    costs[opens] += question.opening_cost / np.bincount(found.labels[opens])[found.labels[opens]]
    return costs, len(found.facilities), connected


def crowded_cells(summary: Summary) -> Sample | None:
    """The coarse cells, if most points share theirs with others, so that cells are the better sample."""
    sample, coarse = summary.sample, summary.coarse
    return coarse if sample and coarse and coarse.rate >= 2 * sample.rate else None


def from_points(sample: Sample, total_weight: float, question: Question) -> Finding | None:
    if len(sample.points) < factors.LEAST_RECORDS:
        return None
    is_held = np.arange(len(sample.points)) % factors.HOLD_OUT == 0
    solved, held = _part(sample, ~is_held, total_weight), _part(sample, is_held, total_weight)
    best = first = _trial(solved, held, question, 1)
    low, high = sorted((first.plan.cost, first.high))
    value, cause = first.middle, Cause.SAMPLE
    if first.gap > factors.WIDEST_GAP and question.anywhere:
        trials, cause = _dearer_trials(solved, held, question), Cause.CURVE
        best = min(first, *trials, key=lambda trial: trial.upper)
        gaps = nearby(held.points, solved.points, 1)[1][:, 0]
        low = max(
            low, _neighbour_bound(solved, held, gaps, question.opening_cost) * (question.siting is None)
        )
        high = max(low, best.upper)
        sound = [trial for trial in trials if trial.gap <= factors.TRUSTED_GAP and trial.middle]
        value, stretch = _followed_down(sound) if sound else (high, math.inf)
        # The curve may bend where the sample cannot see, unless the points are all alone.
        if value > high or (
            sound and _is_clumped(solved, held, gaps, sound[-1], value, question.opening_cost)
        ):
            alone = min(1.0, best.unserved * question.opening_cost / high) ** 4
            value, stretch = high * (low / high) ** ((1 - alone) / 2), math.inf
        value = max(value, low)
        low = max(low, value * math.exp(-factors.CURVE_ERROR * stretch))
        high = min(high, value * math.exp(factors.CURVE_ERROR * stretch))
    else:
        low, high = (value + factors.GAP_SHARE * (end - value) for end in (low, high))

    plan = best.plan
    unseen = UNSEEN * question.opening_cost * (1 / sample.rate - 1)
    noise = math.hypot(solved.deviation(plan.shares), best.deviation) / 2
    # Weight that scaling made up for may be that of one heavy point, which costs next to nothing.
    made_up = max(0, 1 - 1 / (solved.boost * solved.rate)) * low
    doubts = [
        Doubt(cause, value - low, high - value, noise),
        Doubt(Cause.REPEATS, made_up, unseen),
        solver_doubt(min(plan.connection, value) * bool(plan.opened), question.epsilon),
    ]
    is_whole = best.upper <= (1 + question.epsilon) * value or not question.anywhere
    is_whole &= best.unserved * question.opening_cost <= question.epsilon * value
    count = len(plan.facilities) if is_whole else _facility_count(best, value, question.opening_cost)
    return Finding("sample", value, count, doubts, plan, is_whole)


def _part(sample: Sample, rows: Flags, total_weight: float) -> Part:
    weights, rate = sample.weights[rows], sample.rate * float(rows.mean())
    boost = total_weight / weights.sum()
    # Heavy tails make the total erratic, and it is far too low when the sample has missed them.
    error = np.linalg.norm(weights) / weights.sum()
    is_tame = error < factors.STEADY_TOTAL or weights.std() < factors.UNEVEN * weights.mean()
    steady = is_tame and abs(boost * rate - 1) < factors.CHANCE_DEVIATIONS * error
    return Part(sample.points[rows], weights, rate, boost if steady else 1 / rate, bool(steady))


def _trial(solved: Part, held: Part, question: Question, ratio: float) -> Trial:
    coreset = Coreset(solved.points, solved.boost * solved.weights, np.zeros(len(solved.points)))
    plan = place(coreset, question.dearer(ratio))
    distances, ceilings = served(held.points, plan.facilities, question)[1], question.ceilings(held.weights)
    weights, prices = held.boost * held.weights, np.minimum(distances, ceilings)
    high = plan.opened + weights @ np.minimum(distances, ratio * ceilings)
    upper = plan.opened / ratio + weights @ prices
    unserved = held.boost * np.count_nonzero(distances >= ceilings)
    return Trial(plan, ratio, float(high), float(upper), held.deviation(prices), prices, unserved)


def _dearer_trials(solved: Part, held: Part, question: Question) -> list[Trial]:
    """From the dearest, down to the first whose facilities have too few sampled points."""
    trials: list[Trial] = []
    ratio = 4 * solved.boost
    while ratio > 1.5 and (not trials or trials[-1].gap <= factors.TRUSTED_GAP):
        trials.append(_trial(solved, held, question, ratio))
        ratio /= 2 if trials[-1].gap > math.sqrt(factors.TRUSTED_GAP) or ratio < 32 else 4
    return trials


def _followed_down(sound: list[Trial]) -> tuple[float, float]:
    """The value by a power law from the cheapest trial that is sound, and the logarithm of that step.

    The curve's slope is the facilities' share of the cost. A sample overstates that share, and understates
    the rise between two trials.
    """
    last, dearer = sound[-1], sound[max(0, len(sound) - 3)]
    slopes = [last.plan.opened / last.middle]
    if dearer is not last:
        slopes.append(math.log(dearer.middle / last.middle) / math.log(dearer.ratio / last.ratio))
    step = max(0.0, sum(slopes) / len(slopes) * math.log(last.ratio))
    return last.middle * math.exp(-step), step + math.log(max(last.gap, 1))


def _is_clumped(
    solved: Part, held: Part, gaps: Floats, trial: Trial, value: float, opening_cost: float
) -> bool:
    """Whether many held-out points would pay far less than the trial's prices, scaled to `value`, say.

    A sampled neighbour stands for many points, who could share a facility.
    """
    shared = gaps + opening_cost / (solved.boost * held.weights)
    return bool(np.mean(shared < factors.CLUMP_PRICE * trial.prices * value / trial.upper) > factors.CLUMPED)


def _facility_count(trial: Trial, value: float, opening_cost: float) -> float:
    """Facilities take about the same share of the cost all along the curve."""
    seen = len(trial.plan.facilities) + trial.unserved
    return min(value / opening_cost, max(seen, value * trial.plan.opened / trial.middle / opening_cost))


def _neighbour_bound(solved: Part, held: Part, gaps: Floats, opening_cost: float) -> float:
    """A lower bound from how rarely a held-out point has a near neighbour in the solved part.

    In any solution, a point whose share of the cost is at most t has a weight of f/t within 2t of it. The
    sample holds some of that weight with a known chance, which limits how many such points there can be.
    """
    halves = gaps / 2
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
