"""The answer from sampled regions, in memory that does not grow with the number of facilities.

This is Corollary 1.2 of Huang et al.: whole neighbourhoods survive, and are solved. A ratio estimator carries
what their points pay over to the uniform sample, by a prediction from each point's neighbours in that sample.
It needs regions that hold several facilities, and so a low doubling dimension.
"""

import math

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats, Ints, sums_by
from streamufl.estimate.finding import Cause, Finding, bracketed, combined, solver_doubt
from streamufl.estimate.methods.sample import crowded_cells
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearby
from streamufl.solver import assign
from streamufl.summary import Regions, Sample, Summary
from streamufl.view import View


def from_regions(summary: Summary, question: Question) -> Finding | None:
    """Prices are predicted from the sample's density, so it must hold the outliers, and no heavy points."""
    if question.siting or (sample := summary.sample) is None or len(sample.points) <= factors.NEIGHBOURS + 1:
        return None
    weights, coarse = sample.weights, crowded_cells(summary)
    has_outliers = coarse and np.median(coarse.weights) <= weights.min()
    if has_outliers or weights.std() > factors.UNEVEN * weights.mean() or not (sizes := summary.regions):
        return None
    spacings = _spacings(sample._replace(points=sizes[0].uniform), sizes[0], sample)
    question = question._replace(previous=None)
    return combined(
        filter(None, (_from_size(summary, sample, spacings, each, question) for each in sizes)), 0
    )


def _from_size(
    summary: Summary, sample: Sample, spacings: Floats, regions: Regions, question: Question
) -> Finding | None:
    (points, weights, rate), view = regions.sample[:3], regions.view
    # These axes carry only their share of a distance, so facilities are made as much cheaper.
    share = view.share(points, summary.settings.kept_dim)
    is_solved = (np.arange(len(points)) % factors.HOLD_OUT > 0) | (rate == 1)
    if len(points) < factors.LEAST_SAMPLE**2:
        return None
    held, weights, rate = weights[~is_solved], weights[is_solved], rate * is_solved.mean()
    plan = place(Coreset(points[is_solved], weights / rate, np.zeros(len(weights))), question.dearer(share))
    # The log of the bounds' ratio, as in `sample.py`. The solved points are themselves a share of the whole.
    gap = 0.0
    if len(held):
        paid = np.minimum(assign(points[~is_solved], plan.facilities)[1], plan.question.ceilings(held))
        gap = (1 - rate) * math.log(
            (plan.opened + np.average(paid, weights=held) * weights.sum() / rate) / plan.cost
        )

    # In D dimensions a price goes as the spacing to the power D / (D + 1), which is the connections' share.
    power = plan.connection / plan.cost
    prices, guesses = plan.shares, _spacings(regions.sample, regions, sample)[is_solved] ** power
    overall = float(weights @ prices / (weights @ guesses))
    # A point nearer to a border than its predicted price pays too much, and is left out. That hits
    # sparse points most, so the others count by the inverse of their chance to stay.
    margins = (regions.margins[is_solved] / _slopes(plan, view)[: regions.margins.shape[1]]).min(axis=1)
    is_inner, chances = (
        margins > overall * guesses,
        1 - np.sort(margins).searchsorted(overall * guesses) / len(margins),
    )
    if weights @ is_inner < factors.LEAST_INNER * weights.sum():
        return None
    weights = weights * is_inner / np.maximum(chances, factors.LEAST_INNER)
    ratio, noise = _ratio(weights * prices, weights * guesses, regions.numbers[is_solved])

    value = summary.weight * np.average(spacings**power, weights=sample.weights) * ratio * math.exp(gap / 2)
    border = abs(overall / ratio - 1)
    doubts = [
        bracketed(Cause.REGIONS, -border, 0, border, noise).times(value),
        bracketed(Cause.SAMPLE, -abs(gap) / 2, 0, abs(gap) / 2).times(value),
        solver_doubt(power * value, question.epsilon),
    ]
    count = (1 - power) * value / plan.question.opening_cost
    return Finding("regions", value, count, doubts, plan, view=view).times(1 / share)


def _spacings(asked: Sample, regions: Regions, sample: Sample) -> Floats:
    """Each point's mean distance to its neighbours in the uniform sample, not counting itself."""
    assert sample.marks is not None
    labels, distances = nearby(asked.points, regions.uniform, factors.NEIGHBOURS + 1)
    is_there = sample.marks[labels[:, 0]] == asked.marks
    return np.maximum(np.where(is_there[:, None], distances[:, 1:], distances[:, :-1]).mean(axis=1), 1e-30)


def _slopes(plan: Plan, view: View) -> Floats:
    """The part of a step along the data that falls on each axis."""
    steps = view.steps(plan.coreset.points, plan.facilities[plan.labels]) ** 2
    totals = steps.sum(axis=0) + 1e-300
    return np.sqrt(totals / totals.sum())


def _ratio(paid: Floats, guessed: Floats, regions: Ints) -> tuple[float, float]:
    """Of the two totals, and its relative deviation over draws of the regions."""
    ratio, shares = paid.sum() / guessed.sum(), sums_by(regions, guessed) / guessed.sum()
    residuals = sums_by(regions, paid - ratio * guessed) / paid.sum()
    # One over the effective number of regions. With few, the residuals understate the variance.
    crowding = float(shares @ shares)
    return ratio, math.sqrt(residuals @ residuals * (1 + crowding) + (factors.GUESS_ERROR * crowding) ** 2)
