"""The answer from sampled regions, in memory that does not grow with the number of facilities.

This is Corollary 1.2: whole neighbourhoods survive, and are solved. What their points pay is carried over to
the uniform sample by each point's distance to its neighbours there, which tells how dense its ground is.
It needs regions that are much wider than a facility's ground, and so a low doubling dimension.
"""

import math

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Rows, sums_by
from streamufl.estimate import factors
from streamufl.estimate.compact.correction import corrected
from streamufl.estimate.compact.reading import CompactReading, LaneRows
from streamufl.estimate.finding import Cause, Doubt, Finding, combined, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.thinning import Coreset
from streamufl.estimate.view import View
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.neighbours import nearby
from streamufl.layouts.compact.layout import REGION_SCALES
from streamufl.layouts.tables.lanes import Lane
from streamufl.solver import assign

# A point's ground is judged by its distance to this neighbour in the uniform sample. A farther one is
# steadier, and blind to more detail.
NEIGHBOUR = 3


def from_regions(reading: CompactReading, question: Question) -> Finding | None:
    """Prices follow the density of the sample, so it must hold the strays, and no records of great weight."""
    weights = reading.sample.weights
    if (
        question.siting
        or len(weights) < factors.LEAST_RECORDS
        or weights.std() > factors.UNEVEN * weights.mean()
    ):
        return None
    if reading.is_crowded and np.mean(reading.coarse.weights <= weights.min()) > factors.STRAY_CELLS:
        return None
    findings = [_from_lane(reading, lane, cells, question) for lane, cells in reading.regions.items()]
    return combined(filter(None, findings), 0, {})


def _from_lane(reading: CompactReading, lane: Lane, cells: LaneRows, question: Question) -> Finding | None:
    if len(cells.weights) < factors.LEAST_REGION_POINTS:
        return None
    grid, rate = reading.layout.grids[lane], 2.0 ** -REGION_SCALES[lane.scale]
    sampled = (reading.view.back(reading.sample.points)[:, : grid.dim] / reading.view.unit).astype(
        cells.centres.dtype
    )
    view = View(reading.view.unit, reading.view.period)
    # These dimensions carry only their share of a distance, so facilities are made as much cheaper.
    share = math.sqrt(grid.dim / reading.settings.kept_dim)
    points, sampled = view.unwrapped(cells.centres.copy()), view.unwrapped(sampled)
    is_solved = (np.arange(len(points)) % factors.HOLD_OUT > 0) | (rate == 1)
    plan, low, high = _solved(
        points, cells.weights, is_solved, rate, question._replace(previous=None).dearer(share)
    )

    # In D dimensions a price goes as the density to the -1/(D + 1), and D/(D + 1) of it is distance.
    power = plan.connection / plan.cost
    guesses = _spacings(plan.coreset.points, cells.marks[is_solved], sampled, reading.cells.marks) ** power
    overall = _spacings(sampled, reading.cells.marks, sampled, reading.cells.marks) ** power
    weights, prices = plan.coreset.weights, plan.shares
    regions, margins = _regions(cells.centres[is_solved], reading, lane, plan, view)
    inner = margins > factors.BORDER_PRICES * guesses * (weights @ prices) / (weights @ guesses)
    if weights[inner].sum() < factors.LEAST_INNER * weights.sum() or not overall.any():
        return None

    typical = np.average(overall, weights=reading.sample.weights)
    ratio, noise = _ratio(weights[inner] * prices[inner], weights[inner] * guesses[inner], regions[inner])
    # The solved part is a finite share of its ground, so it errs less than the held-out part does.
    lean = (1 - rate * is_solved.mean()) / 2
    value = reading.weight * typical * ratio * (high / low) ** lean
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
    return corrected(Finding("regions", value, count, doubts, plan), reading, view, share).times(1 / share)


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


def _regions(
    centres: Rows, reading: CompactReading, lane: Lane, plan: Plan, view: View
) -> tuple[Ints, Floats]:
    """Each point's region, and about how far it is from there to the border, along the data."""
    side, shift = reading.layout.region_side(lane), reading.layout.region_shift
    places = centres[:, : len(shift)] / side + shift
    steps = view.steps(plan.coreset.points, plan.facilities[plan.labels]) ** 2
    totals = steps.sum(axis=0) + 1e-300
    slopes = np.sqrt(totals[: len(shift)] / totals.sum())
    return distinct_rows(np.floor(places))[1], (side * (0.5 - np.abs(places % 1 - 0.5)) / slopes).min(axis=1)


def _ratio(paid: Floats, guessed: Floats, regions: Ints) -> tuple[float, float]:
    """Of the two totals, and its relative deviation over draws of the regions."""
    ratio = paid.sum() / guessed.sum()
    shares = sums_by(regions, guessed) / guessed.sum()
    swings = sums_by(regions, paid - ratio * guessed) / paid.sum()
    crowding = float(shares @ shares)  # One over the number of regions that count.
    variance = swings @ swings / max(1 - crowding, 0.1) + (factors.GUESS_ERROR * crowding) ** 2
    return ratio, math.sqrt(variance)
