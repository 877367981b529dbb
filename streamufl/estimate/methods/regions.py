"""The answer from sampled regions, in memory that does not grow with the number of facilities.

This is Corollary 1.2 of Huang et al.: whole neighbourhoods survive, and are solved. Wide regions give nearly
true prices, but few of them fit. Thousands of narrow ones fit, but their prices are biased: up by their
borders, and down by fitting to the few points that they keep. So this is a multilevel estimator. The regions
of each size are cut up and thinned to look like those of the next, and solved again, which measures the bias
there. It needs regions that hold several facilities, and so a low doubling dimension.
"""

import math

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats, Ints, sums_by
from streamufl.estimate.finding import UNSEEN, Cause, Doubt, Finding, bracketed, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.strata import Blocks, calibrated, column_sums
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.copies import distinct_rows
from streamufl.summary import Regions, Summary

# The solver's share of its usual effort. Only its slack in the widest regions reaches the value.
EFFORT = 0.3


def from_regions(summary: Summary, question: Question) -> Finding | None:
    if question.siting or not (sizes := summary.regions):
        return None
    # These axes carry only their share of a distance, so facilities are made as much cheaper.
    share = sizes[0].view.share(sizes[0].sample.points, summary.settings.kept_dim)
    question = question._replace(previous=None).dearer(share)
    plans, noises, cut_up = [], [], None
    for regions, narrower in zip(sizes, [*sizes[1:], None], strict=True):
        numbers = distinct_rows(np.floor(regions.places))[1]
        plans.append(plan := _solved_apart(regions, regions, question))
        totals = _own_totals(plan, regions)
        if cut_up is not None:
            blocks = _facilities(plan, numbers, totals)
            better, noise, _ = calibrated(blocks, cut_up)
            totals = (_paid(plan) / blocks.masses[plan.labels])[:, None] * better[plan.labels]
            noises.append(noise / better[:, 0].sum())
        # So large a doubt means that regions of this size do not hold several facilities.
        is_cramped, cut_up = totals[:, 1].sum() > totals[:, 0].sum() / 2, None
        if narrower and not is_cramped:
            folds = regions.sample.rate / narrower.sample.rate  # Each stands for all the points.
            cut_up = _facilities(_solved_apart(regions, narrower, question), numbers, folds * totals)
    if is_cramped or numbers.max() < factors.LEAST_SAMPLE:
        return None

    loads, totals = sums_by(numbers, plan.coreset.weights), column_sums(numbers, totals)
    value, noise = _regressed(totals[:, 0], loads, regions.rate, summary.weight)
    _, over, under, opened = totals.sum(axis=0) * value / totals[:, 0].sum()
    unseen = UNSEEN * question.opening_cost / regions.rate / regions.sample.rate
    doubts = [
        Doubt(Cause.REGIONS, 0, unseen, math.hypot(noise, value * math.hypot(*noises))),
        bracketed(Cause.REGIONS, -over, 0, under),
        solver_doubt(max(value - opened, 0), question.epsilon),
    ]
    # The projection's error is judged on the plan whose connections are the least cut short.
    plan = max(plans, key=lambda plan: plan.connection / (plan.cost + factors.LEAST_SAMPLE * plan.prices[0]))
    finding = Finding("regions", value, opened / question.opening_cost, doubts, plan, view=regions.view)
    return finding.times(1 / share)


def _solved_apart(regions: Regions, like: Regions, question: Question) -> Plan:
    """A plan for each piece, once the regions are cut to the side and dealt out at the rate of `like`.

    The pieces are solved at once, and kept apart along three more axes.
    """
    (points, weights, rate), dim = regions.sample[:3], regions.sample.points.shape[1]
    folds = np.arange(len(points)) % round(rate / like.sample.rate)
    pieces = distinct_rows(np.column_stack([np.floor(regions.places * (regions.side / like.side)), folds]))[1]
    weights, across = weights / like.sample.rate, math.ceil((pieces.max() + 1) ** (1 / 3)) + 1
    apart = pieces[:, None] // across ** np.arange(3) % across * (2 * question.opening_cost / weights.min())
    coreset = Coreset(np.column_stack([points, apart.astype(points.dtype)]), weights, np.zeros(len(weights)))
    plan = place(coreset, question, EFFORT)
    used, labels = np.unique(plan.labels, return_inverse=True)
    return plan._replace(
        coreset=coreset._replace(points=points), facilities=plan.facilities[used, :dim], labels=labels
    )


def _paid(plan: Plan) -> Floats:
    return plan.coreset.weights * plan.shares


def _own_totals(plan: Plan, regions: Regions) -> Floats:
    """Columns for each point's cost less its modelled biases, how much too high and too low that may be, and
    its part of the opening costs."""
    steps, rate = (
        regions.view.steps(plan.coreset.points, plan.facilities[plan.labels]) ** 2,
        regions.sample.rate,
    )
    # A step along the data falls only in part on the axes that are cut.
    slopes = np.sqrt((steps.sum(axis=0) + 1e-300) / (steps.sum() + 1e-300 * steps.shape[1]))
    margins = (0.5 - np.abs(regions.places % 1 - 0.5)) * regions.side / slopes[: regions.places.shape[1]]
    paid, cramped = _paid(plan), factors.BORDER_BIAS * plan.shares / margins.min(axis=1).mean()
    border = paid * cramped / (1 + cramped)
    # A facility that is fitted to n points serves them 1/n too cheaply. If n is small, more would open too.
    sizes, opened = np.bincount(plan.labels)[plan.labels], paid - plan.payments
    optimism = (1 - rate) * (plan.payments + opened / sizes) / sizes / (1 + cramped)
    # A point that is alone may have neighbours across a border, or stand for others that are alone too.
    alone = opened * (sizes == 1)
    over, under = border + alone * (margins.min(axis=1) < plan.shares), optimism + alone * (1 / rate - 1)
    return np.column_stack([paid - border + optimism, over + optimism, under + border, opened])


def _facilities(plan: Plan, numbers: Ints, totals: Floats) -> Blocks:
    """A block for each facility. Those that serve about as many sampled points have about the same bias."""
    sizes, first = np.bincount(plan.labels), np.unique(plan.labels, return_index=True)[1]
    paid = sums_by(plan.labels, _paid(plan))
    return Blocks(numbers[first], np.frexp(sizes)[1], paid, column_sums(plan.labels, totals))


def _regressed(costs: Floats, loads: Floats, rate: float, weight: float) -> tuple[float, float]:
    """The total cost of all regions by regression on their known total weight, and its deviation."""
    pulls = loads / (loads @ loads)
    slope, multiples = pulls @ costs, 1 / rate + (weight - loads.sum() / rate) * pulls
    residuals = (costs - slope * loads) / (1 - pulls * loads + 1e-9)  # With each left out of the slope.
    return float(multiples @ costs), float(np.linalg.norm(multiples * residuals))
