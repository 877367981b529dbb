"""The answer from a sample whose points differ much in weight, by a smoothed bootstrap.

A heavy point that stands for many would get one facility, where they would get one each. So a population is
simulated: each point is copied as often as it stands for, to places among its sampled neighbours.
"""

import math

import numpy as np

from streamufl import factors
from streamufl.estimate.finding import Cause, Finding, bracketed, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place, served
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearest
from streamufl.summary import Sample, Summary

# The most points that are simulated, and the most dimensions. Above that, copies would lie far closer to
# their original than real neighbours do.
MOST_COPIES, MOST_DIMS = 150_000, 16


def from_uneven_sample(summary: Summary, question: Question) -> Finding | None:
    if (sample := summary.sample) is None or sample.points.shape[1] > MOST_DIMS or not question.anywhere:
        return None
    (points, weights, rate), opening_cost = sample[:3], question.opening_cost
    is_held = np.arange(len(points)) % (2 * factors.HOLD_OUT) == 0
    if is_held.sum() < factors.LEAST_SAMPLE or weights.std() < factors.UNEVEN * weights.mean():
        return None
    plan = place(_population(sample, np.flatnonzero(~is_held)), question)
    if not plan.connection:
        return None
    # Facilities still fit the places that the copies came from. Held-out places show by how much.
    cap = opening_cost / weights.min()
    held = np.minimum(served(points[is_held], plan.facilities, question)[1], cap).mean()
    optimism = (
        factors.OPTIMISM_SHARE
        * plan.connection
        * abs(math.log(held / np.minimum(plan.distances, cap).mean()))
    )
    # One more point adds its weight times the mean distance, but never a whole facility.
    added = -np.expm1(-weights * plan.connection / plan.coreset.weights.sum() / opening_cost)
    noise = math.sqrt(1 - rate) * float(np.linalg.norm(added) / added.sum()) * plan.connection
    # Weight that the sample lacks, or has to spare, costs nothing if it lies on a few points. If it is spread
    # like the rest, the cost follows it by the power of the connections' share. The value lies midway.
    growth = (summary.weight * rate / weights.sum()) ** (plan.connection / plan.cost / 2)
    value = growth * (plan.cost + optimism)
    # The fewer points carry the weight, the more the value depends on where their copies were put.
    bias = optimism + factors.GUESS_ERROR * value * (1 - weights.mean() ** 2 / (weights**2).mean())
    doubts = [
        bracketed(Cause.REPEATS, min(growth, 1 / growth), 1, max(growth, 1 / growth)).times(value),
        bracketed(Cause.WEIGHTS, -bias, 0, bias, noise),
        solver_doubt(plan.connection, question.epsilon),
    ]
    return Finding("sample", value, len(plan.facilities), doubts, plan)


def _population(sample: Sample, usable: np.ndarray) -> Coreset:
    """The rarer a point's weight, the farther its copies go. They land only near the `usable` points."""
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
    for others in nearest(places, places, factors.NEIGHBOURS + 1)[0].T[1:]:
        points += rng.normal(0, factors.COPY_STEP, (len(points), 1)) * (
            places[others[homes.ravel()]] - starts
        )
    return Coreset(points, sample.weights.repeat(copies) / (sample.rate * copies), np.zeros(len(points)))
