"""The answer from a uniform sample, solved on one part and priced on the rest.

Facilities are fitted to the part that is solved, so its cost is a lower bound, and that of the held-out part
an upper bound. The value lies about midway while each facility has several sampled points. With fewer, the
sample is solved for dearer facilities, and the cost is extrapolated from there by the data's local dimension.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl import factors
from streamufl.arrays import Flags, Floats, Rows
from streamufl.estimate.finding import NORMAL_QUANTILE, UNSEEN, Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place, repriced
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearby
from streamufl.solver import assign, solve_weighted
from streamufl.summary import Sample, Summary

# The most points from which the dimension is estimated.
DIMENSION_PROBES = 2000


class Part(NamedTuple):
    """Some of a sample, which stands for the whole once its weights are multiplied by `boost`."""

    points: Rows
    weights: Floats
    rate: float
    boost: float
    is_scaled: bool = False  # To the known total weight, rather than by 1 / rate.

    def deviation(self, prices: Floats) -> float:
        """Of the total of these prices, over draws of the sample."""
        centre = np.average(prices, weights=self.weights) if self.is_scaled else 0
        return self.boost * float(np.linalg.norm(self.weights * (prices - centre))) * math.sqrt(1 - self.rate)


class Trial(NamedTuple):
    """Facilities for an opening cost `ratio` times the one asked about."""

    plan: Plan
    ratio: float
    high: float  # An upper bound at that opening cost, where the plan's own cost is a lower bound.
    cost: float  # What the plan costs on held-out points, at the opening cost asked about.
    prices: Floats  # What a unit of their weight then pays to connect.
    unserved: float  # How many points of the whole are then better off with a facility of their own.

    @property
    def gap(self) -> float:
        return self.high / self.plan.cost if self.plan.cost else 1.0

    @property
    def middle(self) -> float:
        return (self.high + self.plan.cost) / 2


def from_sample(summary: Summary, question: Question) -> Finding | None:
    """Far outliers, which the sample would miss, are taken from the coarse cells if those hold more."""
    if (sample := summary.sample) is None or len(sample.points) < factors.LEAST_SAMPLE:
        return None
    coarse, has_limit = summary.coarse, question.terms.max_distance is not None or question.terms.capacity
    # The cells are the better sample only if most points share theirs with others.
    if coarse is None or coarse.sides is None or coarse.rate < 2 * sample.rate or has_limit:
        return _from_points(sample, summary.weight, question)
    radius = coarse.sides.max(initial=0) * math.sqrt(summary.settings.kept_dim / 12)
    reach = 2 * radius  # Points that are farther apart seldom share a cell.
    is_core = nearby(sample.points, sample.points, 2)[1][:, 1] < reach
    core = Sample(sample.points[is_core], sample.weights[is_core], sample.rate)
    if len(core.points) < max(factors.LEAST_SAMPLE, len(is_core) / 2):
        return _from_points(sample, summary.weight, question)
    is_outlier = nearby(coarse.points, core.points, 1)[1][:, 0] > math.hypot(reach, radius)
    centres, weights, rate = coarse.points[is_outlier], coarse.weights[is_outlier], coarse.rate
    finding = _from_points(
        core, max(summary.weight - weights.sum() / rate, core.weights.sum()), question, rate
    )
    assert finding.plan is not None
    costs, count, connected = _outlier_costs(centres, weights, finding.plan.facilities, question)
    # Outliers may share facilities with others that were not sampled, and are known only to their cells.
    cost, noise = costs.sum() / rate, float(np.linalg.norm(costs)) * math.sqrt(1 - rate) / rate
    rounding = factors.GUESS_ERROR * connected
    return finding._replace(
        value=finding.value + cost,
        facility_count=finding.facility_count + count / rate,
        doubts=[*finding.doubts, Doubt(Cause.CELLS, (1 - rate) * cost + rounding, rounding, noise)],
        unplanned=cost,
        is_whole=finding.is_whole and count == 0,
    )


def _outlier_costs(
    centres: Rows, weights: Floats, facilities: Rows, question: Question
) -> tuple[Floats, int, float]:
    """What each outlying cell pays, the facilities that they open, and what they pay for distance."""
    distances = assign(centres, facilities)[1]
    if not question.anywhere or not len(centres):
        return weights * distances, 0, float(weights @ distances)
    found = solve_weighted(centres, weights, question.opening_cost, fallback=distances)
    costs, opens = weights * found.distances, found.labels >= 0
    connected = float(costs.sum())
    costs[opens] += question.opening_cost / np.bincount(found.labels[opens])[found.labels[opens]]
    return costs, len(found.facilities), connected


def _from_points(
    sample: Sample, total_weight: float, question: Question, outlier_rate: float = 0.0
) -> Finding:
    is_held, opening_cost = np.arange(len(sample.points)) % factors.HOLD_OUT == 0, question.opening_cost
    solved, held = _part(sample, ~is_held, total_weight), _part(sample, is_held, total_weight)
    best = _trial(solved, held, question, 1)
    value, (low, high), cause = best.middle, sorted((best.plan.cost, best.high)), Cause.SAMPLE
    noise = math.hypot(solved.deviation(best.plan.shares), held.deviation(best.prices)) / 2
    # The wider the bounds, the less it can be said that the value lies near their middle.
    share = float(np.interp(best.gap, (1, factors.TRUSTED_GAP), (factors.BRACKET_SHARE, 1)))
    count = len(best.plan.facilities) + best.unserved
    if best.gap > factors.TRUSTED_GAP and question.anywhere and not question.terms.constraints:
        cause, slope = Cause.CURVE, _cost_slope(sample, opening_cost)
        trials = _dearer_trials(solved, held, question)
        start = [trials[0], *(trial for trial in trials if trial.gap <= factors.TRUSTED_GAP)][-1]
        best = min(best, *trials, key=lambda trial: trial.cost)
        high, noise = max(low, best.cost), max(noise, held.deviation(best.prices))
        value = min(max(start.middle * start.ratio**-slope, low), high)
        # Below the sample's scale the slope may be twice as steep, and there may be clusters.
        steeper = value * start.ratio**-slope / max(start.gap, 1)
        low = max(low, steeper - _cluster_savings(solved, held, best.prices, opening_cost))
        count = max(len(best.plan.facilities) + best.unserved, slope * value / opening_cost)
        if question.previous is not None and best.ratio > 1:
            best = _trial(solved, held, question, best.ratio)

    # Weight that the sample lacks may lie on one heavy point, which costs next to nothing, or on many.
    lacking = lacking_weight(sample, total_weight)
    unseen = UNSEEN * opening_cost * (1 / max(sample.rate, outlier_rate) - 1)
    doubts = [
        Doubt(cause, share * (value - low), share * (high - value), noise),
        Doubt(Cause.REPEATS, solved.is_scaled * lacking * low, unseen + lacking * high),
        solver_doubt(min(best.plan.connection, value) * bool(best.plan.opened), question.epsilon),
    ]
    is_whole = best.cost <= (1 + question.epsilon) * value or not question.anywhere
    is_whole &= best.unserved * opening_cost <= question.epsilon * value
    is_whole |= bool(question.terms.constraints)
    count = len(best.plan.facilities) if is_whole else min(count, value / opening_cost)
    fitted = best.plan.opened / best.ratio + best.plan.connection
    plan_cost = solved.rate * fitted + (1 - solved.rate) * best.cost
    return Finding("sample", value, count, doubts, best.plan, is_whole, plan_cost=plan_cost)


def lacking_weight(sample: Sample, total_weight: float) -> float:
    """The share of the weight that the sample falls short by, beyond chance. It lies on heavy points."""
    most = (sample.weights.sum() + NORMAL_QUANTILE * np.linalg.norm(sample.weights)) / sample.rate
    return max(0.0, float(1 - most / total_weight))


def _part(sample: Sample, rows: Flags, total_weight: float) -> Part:
    """It is scaled to the known total, unless chance cannot explain the difference: then heavy points do."""
    weights, rate = sample.weights[rows], sample.rate * float(rows.mean())
    boost, error = total_weight / weights.sum(), np.linalg.norm(weights) / weights.sum()
    is_scaled = bool(abs(math.log(boost * rate)) < 3 * error)
    return Part(sample.points[rows], weights, rate, boost if is_scaled else 1 / rate, is_scaled)


def _trial(solved: Part, held: Part, question: Question, ratio: float) -> Trial:
    coreset = Coreset(solved.points, solved.boost * solved.weights, np.zeros(len(solved.points)))
    plan = place(coreset, question.dearer(ratio))
    weights, ceilings = held.boost * held.weights, question.ceilings(held.weights)
    distances = repriced(plan, held.points, weights)
    prices = np.minimum(distances, ceilings)
    # Dearer facilities are the same as a smaller population, of which the solved part is a larger share.
    excess = plan.opened + weights @ np.minimum(distances, ratio * ceilings) - plan.cost
    high = plan.cost + max(0, 1 - ratio / solved.boost) * excess
    unserved = held.boost * np.count_nonzero(distances >= ceilings)
    return Trial(plan, ratio, float(high), float(plan.opened / ratio + weights @ prices), prices, unserved)


def _dearer_trials(solved: Part, held: Part, question: Question) -> list[Trial]:
    """From the ratio at which the solved part is the population, down to the first that is not trusted."""
    question = question._replace(previous=None)
    trials = [_trial(solved, held, question, solved.boost)]
    while trials[-1].ratio > 3 and trials[-1].gap <= factors.TRUSTED_GAP:
        trials.append(_trial(solved, held, question, trials[-1].ratio / 2))
    return trials


def _cost_slope(sample: Sample, opening_cost: float) -> float:
    """Of log cost against log opening cost. It is 1 / (D + 1) for points that fill D dimensions.

    There the mean distance to the nearest neighbour is D / (D + 1) of that to the second nearest.
    """
    rows = slice(DIMENSION_PROBES)
    costs = sample.weights[rows, None] * nearby(sample.points[rows], sample.points, 3)[1][:, 1:]
    first, second = costs.sum(axis=0)
    if not first:
        return 0.0
    # A point that is over an opening cost from its neighbours in the whole population gains nothing.
    first, second = np.minimum(costs, opening_cost * sample.rate ** -min(second / first - 1, 1)).sum(axis=0)
    return float(1 - first / second)


def _cluster_savings(solved: Part, held: Part, prices: Floats, opening_cost: float) -> float:
    """The most that small clusters may save, given what held-out points would save at their neighbours.

    A cluster of weight 2f / s, whose points save s for each unit, keeps half of that after paying for its
    facility, and hides the most for its chance of showing a neighbour.
    """
    gaps = nearby(held.points, solved.points, 1)[1][:, 0]
    savings = np.append(np.maximum(prices - gaps, 0), np.full(UNSEEN, prices.mean()))
    paid = savings * np.append(held.weights, np.full(UNSEEN, held.weights.mean()))
    return held.boost * float(paid / 2 @ np.maximum(paid / (2 * opening_cost * solved.rate), 1))
