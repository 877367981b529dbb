"""The answer from the uniform sample, with the far strays that it would miss taken from the coarse cells."""

import math

import numpy as np

from streamufl.arrays import Floats, Rows
from streamufl.estimate import factors
from streamufl.estimate.compact.correction import corrected
from streamufl.estimate.compact.reading import CompactReading
from streamufl.estimate.finding import Cause, Doubt, Finding
from streamufl.estimate.question import Question
from streamufl.estimate.sample import Sample, from_sample
from streamufl.geometry.neighbours import nearby
from streamufl.layouts.compact.layout import COARSE_STEP
from streamufl.solver import assign, solve_weighted


def from_sample_and_strays(reading: CompactReading, question: Question) -> Finding | None:
    sample, coarse, view = reading.sample, reading.coarse, reading.view
    if not reading.is_crowded or len(sample.points) < factors.LEAST_RECORDS:
        finding = from_sample(sample, reading.weight, question)
        return finding and corrected(finding, reading, view)
    blur = 2.0**COARSE_STEP * math.sqrt(reading.settings.kept_dim / 12)
    reach = factors.STRAY_BLURS * blur
    is_core = nearby(sample.points, sample.points, 2)[1][:, 1] < reach
    core = Sample(sample.points[is_core], sample.weights[is_core], sample.rate)
    centres = view.unwrapped(coarse.centres.astype(sample.points.dtype))
    is_stray = nearby(centres, core.points, 1)[1][:, 0] > math.hypot(reach, blur)
    centres, weights = centres[is_stray], coarse.weights[is_stray]
    finding = from_sample(
        core, max(reading.weight - weights.sum() / coarse.rate, core.weights.sum()), question
    )
    if finding is None or finding.plan is None:
        return None
    costs, count, connected = _stray_costs(centres, weights, finding.plan.facilities, question)
    finding = corrected(finding, reading, view)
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
