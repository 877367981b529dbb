"""The answer from a sample whose records differ much in weight.

A heavy record that stands for many would get one facility, where they would get one each. So the population
is made up again: each record is copied as often as it stands for, to the places of its sampled neighbours.
"""

import math

import numpy as np

from streamufl.estimate import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place, served
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearest
from streamufl.summary import Sample, Summary

# The most records that are made up: more keep their weights truer, and take longer to solve.
MOST_COPIES = 150_000
# A copy steps towards or away from this many neighbours.
NEIGHBOURS = 4


def from_uneven_sample(summary: Summary, question: Question) -> Finding | None:
    if (sample := summary.sample) is None:
        return None
    points, weights, rate = sample[:3]
    is_even = len(weights) < factors.LEAST_REGION_POINTS or weights.std() < factors.UNEVEN * weights.mean()
    if is_even or points.shape[1] > factors.COPIED_DIMS or not question.anywhere:
        return None
    is_held = np.arange(len(points)) % (2 * factors.HOLD_OUT) == 0
    plan = place(_population(sample, np.flatnonzero(~is_held)), question)
    if not plan.connection:
        return None
    # Facilities still fit the places that the copies came from. Others, held out, show by how much.
    cap = question.opening_cost / weights.min()
    held = np.minimum(served(points[is_held], plan.facilities, question)[1], cap).mean()
    optimism = plan.connection * abs(math.log(held / np.minimum(plan.distances, cap).mean()))
    value = plan.cost + factors.COPIED_OPTIMISM * optimism
    # One more record of a weight adds its distance times that, but never a whole facility.
    added = -question.opening_cost * np.expm1(
        -weights * plan.connection / plan.coreset.weights.sum() / question.opening_cost
    )
    noise = math.sqrt(1 - rate) * float(np.linalg.norm(added) / added.sum()) * plan.connection
    # Weight that the sample lacks, or has to spare, costs nothing if it lies on a few points. If it is spread
    # like the rest, the cost follows it by the power of the connections' share.
    swing = (summary.weight * rate / weights.sum()) ** (plan.connection / plan.cost / 2)
    value *= swing
    # Copies are a guess at where the unseen records lie, and the more so the fewer of them carry the weight.
    guess = factors.COPIED_ERROR * value * (1 - weights.mean() ** 2 / (weights**2).mean())
    bias = factors.COPIED_OPTIMISM * optimism + guess
    doubts = [
        Doubt(Cause.REPEATS, value * (1 - min(swing, 1 / swing)), value * (max(swing, 1 / swing) - 1)),
        Doubt(Cause.WEIGHTS, bias, bias, noise),
        solver_doubt(plan.connection, question.epsilon),
    ]
    return Finding("sample", value, len(plan.facilities), doubts, plan)


def _population(sample: Sample, usable: np.ndarray) -> Coreset:
    """The rarer a record's weight, the farther its copies go. They land only near the `usable` records."""
    rng, places = np.random.default_rng(0), sample.points[usable]
    copies = max(1, min(round(1 / sample.rate), MOST_COPIES // len(sample.points)))
    classes = np.floor(np.log2(sample.weights / sample.weights.min()) / 2)
    homes = np.empty((len(classes), copies), np.int64)
    for level in np.unique(classes):
        rows, reach = classes == level, 2 * len(classes) // int((classes >= level).sum()) - 1
        near = nearest(sample.points[rows], places, min(reach, len(places)))[0]
        homes[rows] = np.take_along_axis(near, rng.integers(near.shape[1], size=(len(near), copies)), axis=1)
    starts = places[homes.ravel()]
    points = starts.copy()
    for others in nearest(places, places, NEIGHBOURS + 1)[0].T[1:]:
        points += rng.normal(0, factors.COPY_STEP, (len(points), 1)) * (
            places[others[homes.ravel()]] - starts
        )
    return Coreset(points, sample.weights.repeat(copies) / (sample.rate * copies), np.zeros(len(points)))
