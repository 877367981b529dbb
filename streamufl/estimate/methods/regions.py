"""The answer from sampled regions, in memory that does not grow with the number of facilities.

This is Corollary 1.2: whole neighbourhoods survive, and are solved. What their points pay is carried over to
the uniform sample by each point's distance to its neighbours there, which tells how dense its ground is.
It needs regions that are much wider than a facility's ground, and so a low doubling dimension.
"""

import math

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Rows, sums_by
from streamufl.estimate import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, combined, solver_doubt
from streamufl.estimate.methods.sample import crowded_cells
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearby
from streamufl.solver import assign
from streamufl.summary import Regions, Sample, Summary
from streamufl.view import View

# A point's ground is judged by its distance to this neighbour in the uniform sample. A farther one is
# steadier, and blind to more detail.
NEIGHBOUR = 3


def from_regions(summary: Summary, question: Question) -> Finding | None:
    """Prices follow the density of the sample, so it must hold the strays, and no records of great weight."""
    if question.siting or (sample := summary.sample) is None:
        return None
    weights, coarse = sample.weights, crowded_cells(summary)
    if len(weights) < factors.LEAST_RECORDS or weights.std() > factors.UNEVEN * weights.mean():
        return None
    if coarse and np.mean(coarse.weights <= weights.min()) > factors.STRAY_CELLS:
        return None
    findings = [_from_size(summary, sample, regions, question) for regions in summary.regions or ()]
    return combined(filter(None, findings), 0, {})


def _from_size(summary: Summary, sample: Sample, regions: Regions, question: Question) -> Finding | None:
    cells, view, sampled = regions.sample, regions.view, regions.uniform
    points, rate = cells.points, cells.rate
    if len(points) < factors.LEAST_REGION_POINTS or cells.marks is None or sample.marks is None:
        return None
    # These dimensions carry only their share of a distance, so facilities are made as much cheaper.
    share = math.sqrt(points.shape[1] // (1 + view.is_round) / summary.settings.kept_dim)
    is_solved = (np.arange(len(points)) % factors.HOLD_OUT > 0) | (rate == 1)
    plan, low, high = _solved(
        points, cells.weights, is_solved, rate, question._replace(previous=None).dearer(share)
    )

    # In D dimensions a price goes as the density to the -1/(D + 1), and D/(D + 1) of it is distance.
    power = plan.connection / plan.cost
    guesses = _spacings(plan.coreset.points, cells.marks[is_solved], sampled, sample.marks) ** power
    overall = _spacings(sampled, sample.marks, sampled, sample.marks) ** power
    weights, prices = plan.coreset.weights, plan.shares
    margins = (regions.margins[is_solved] / _slopes(plan, view)[: regions.margins.shape[1]]).min(axis=1)
    inner = margins > factors.BORDER_PRICES * guesses * (weights @ prices) / (weights @ guesses)
    if weights[inner].sum() < factors.LEAST_INNER * weights.sum() or not overall.any():
        return None

    typical = np.average(overall, weights=sample.weights)
    ratio, noise = _ratio(
        weights[inner] * prices[inner], weights[inner] * guesses[inner], regions.numbers[is_solved][inner]
    )
    # The solved part is a finite share of its ground, so it errs less than the held-out part does.
    lean = (1 - rate * is_solved.mean()) / 2
    value = summary.weight * typical * ratio * (high / low) ** lean
    border = abs(float(weights @ prices / (weights @ guesses)) / ratio - 1)
    reach = abs(math.log(np.average(guesses[inner], weights=weights[inner]) / typical))
    gap = abs(math.log(high / low)) * lean
    doubts = [
        Doubt(Cause.REGIONS, border / 2, border / 4, math.hypot(noise, factors.GUESS_ERROR * reach)).times(
            value
        ),
        Doubt(Cause.SAMPLE, gap, gap).times(factors.GAP_SHARE * value),
        solver_doubt(power * value, question.epsilon),
    ]
    count = (1 - power) * value / plan.question.opening_cost
    return Finding("regions", value, count, doubts, plan, view=view).times(1 / share)


def _solved(
    points: Rows, weights: Floats, is_solved: Flags, rate: float, question: Question
) -> tuple[Plan, float, float]:
    """A plan for some of the points, and what a unit of their weight and of the others' pays under it."""
    boosted = weights[is_solved] / (rate * is_solved.mean())
    plan = place(Coreset(points[is_solved], boosted, np.zeros(len(boosted))), question)
    low = high = plan.cost / boosted.sum()
    if not is_solved.all():
        held = weights[~is_solved]
        prices = np.minimum(assign(points[~is_solved], plan.facilities)[1], question.ceilings(held))
        high = plan.opened / boosted.sum() + np.average(prices, weights=held)
    return plan, low, high


def _spacings(points: Rows, marks: Ints, sampled: Rows, sampled_marks: Ints) -> Floats:
    """From each point to its NEIGHBOUR in the uniform sample, not counting itself."""
    labels, distances = nearby(points, sampled, NEIGHBOUR + 1)
    is_there = sampled_marks[labels[:, 0]] == marks
    return np.maximum(np.where(is_there, distances[:, -1], distances[:, -2]), 1e-30)


def _slopes(plan: Plan, view: View) -> Floats:
    """The part of a step along the data that falls on each axis."""
    steps = view.steps(plan.coreset.points, plan.facilities[plan.labels]) ** 2
    totals = steps.sum(axis=0) + 1e-300
    return np.sqrt(totals / totals.sum())


def _ratio(paid: Floats, guessed: Floats, regions: Ints) -> tuple[float, float]:
    """Of the two totals, and its relative deviation over draws of the regions."""
    ratio = paid.sum() / guessed.sum()
    shares = sums_by(regions, guessed) / guessed.sum()
    swings = sums_by(regions, paid - ratio * guessed) / paid.sum()
    crowding = float(shares @ shares)  # One over the number of regions that count.
    variance = swings @ swings / max(1 - crowding, 0.1) + (factors.GUESS_ERROR * crowding) ** 2
    return ratio, math.sqrt(variance)
