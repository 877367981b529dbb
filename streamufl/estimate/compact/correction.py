"""Takes the errors of the projection and of the grid out of a finding, by evidence in the sketch.

A projection errs in two ways. It stretches the directions that the data uses by one random factor, which the
witnesses measure. And it adds noise that the solver fits: half as many dimensions have twice that noise, so
solving in them shows what it is worth.
"""

import math

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate import factors
from streamufl.estimate.compact.reading import CompactReading
from streamufl.estimate.finding import Cause, Doubt, Finding
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.view import View
from streamufl.geometry.neighbours import nearest
from streamufl.layouts.space import in_witness_space

# Steps from a facility to its points that are looked at, and pairs for each witness. More are steadier.
STEPS, PAIRS = 8000, 8


def corrected(finding: Finding, reading: CompactReading, view: View, share: float = 1.0) -> Finding:
    """The finding's plan is in `view`, whose dimensions may carry only a `share` of the cells' distances."""
    plan = finding.plan
    if plan is None or not plan.cost:
        return finding
    scale = finding.value / plan.cost
    shift, doubts = _rounding(plan, reading, view, share)
    if plan.connection and (steps := _steps(plan, view)).shape[1] < reading.settings.dim:
        stretch, noise = _stretch(steps, reading)
        stretch *= share
        fitted = _fitted(plan) * (1 - steps.shape[1] / reading.settings.dim)
        shift += plan.connection * (stretch - 1) + factors.FITTED_NOISE * fitted * stretch
        doubts.append(Doubt(Cause.PROJECTION, fitted / 2, fitted / 2, noise * plan.connection))
    return finding._replace(
        value=finding.value + scale * shift, doubts=finding.doubts + [doubt.times(scale) for doubt in doubts]
    )


def _rounding(plan: Plan, reading: CompactReading, view: View, share: float) -> tuple[float, list[Doubt]]:
    """A cell's centre adds a known variance to each distance, and hides any distance that is smaller."""
    weights, distances = plan.coreset.weights, plan.distances
    variance = share**2 * reading.settings.kept_dim * np.mean(reading.cells.sides**2) / 12
    blur = variance * (1 - weights / plan.loads[plan.labels])
    excess = weights @ (distances - np.sqrt(np.maximum(distances**2 - blur, 0)))
    hidden = weights @ (np.sqrt(blur) * (distances**2 < 2 * blur))
    # On a grid that wraps, points this far apart may be much farther.
    far = distances > view.period / 2
    hidden += weights[far] @ np.minimum(plan.question.ceilings(weights[far]), 100 * distances[far])
    shifts = (
        float(np.linalg.norm(weights)) * share * reading.cells.sides.max(initial=0)
    )  # Each under half a side.
    return -excess, [Doubt(Cause.ROUNDING, excess / 2, excess / 2 + hidden, shifts)]


def _steps(plan: Plan, view: View) -> Floats:
    """Unit steps from facilities to their points, drawn by what the points pay."""
    paid = np.cumsum(plan.payments)
    rows = paid.searchsorted((np.arange(STEPS) + 0.5) * (paid[-1] / STEPS))
    steps = view.steps(plan.coreset.points[rows], plan.facilities[plan.labels[rows]])
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-150)


def _stretch(steps: Floats, reading: CompactReading) -> tuple[float, float]:
    """True lengths over projected ones along these steps, and the deviation of that.

    Near witnesses give the ratio along their own directions. It carries over as far as those are the same as
    the steps': the errors along two sets of directions covary as the sets' second moments overlap.
    """
    kept, dim = steps.shape[1], reading.settings.dim
    blur = 1 / kept - 1 / dim  # The overlap that the projection alone gives to any two sets.
    usual = math.sqrt(kept / reading.settings.kept_dim) * (1 - blur / 4)
    moments = steps.T @ steps / len(steps)
    unknown = spread = max(np.sum(moments**2) - blur, 1 / dim)
    error, pairs = 0.0, _witness_pairs(reading, kept)
    if pairs is not None:
        images, lengths = pairs
        ratios = np.linalg.norm(images, axis=1)
        directions = images / np.maximum(ratios, 1e-150)[:, None]
        theirs = (directions.T * lengths) @ directions / lengths.sum()
        own, shared = (max(np.sum(theirs * other) - blur, 1 / dim) for other in (theirs, moments))
        slope = min(shared / own, 1.0)
        error = slope * (np.average(ratios, weights=lengths) / usual - 1)
        unknown = max(spread - slope * (2 * shared - slope * own), factors.UNEXPLAINED * spread)
        assert reading.witnesses is not None
        unknown += spread * (1 / reading.witnesses.centres.shape[1] - 1 / dim) / blur
    return 1 / (usual * (1 + error)), math.sqrt(unknown * blur / 2)


def _witness_pairs(reading: CompactReading, kept: int) -> tuple[Floats, Floats] | None:
    """The projections of unit steps between near witnesses, and the steps' lengths, up to an opening cost."""
    witnesses, settings = reading.witnesses, reading.settings
    if witnesses is None or len(witnesses.centres) < 2:
        return None
    whole = witnesses.centres.astype(np.float64)
    if whole.shape[1] == settings.dim:
        images = in_witness_space(settings._replace(normalize=False), whole, settings.kept_dim)
    else:  # A longer projection begins with the shorter one.
        images = whole * math.sqrt(whole.shape[1] / settings.kept_dim)
    others, lengths = nearest(whole, whole, min(len(whole), PAIRS + 1))
    ones, ranks = np.nonzero(lengths > 3 * math.sqrt(whole.shape[1]) * witnesses.sides[:, None])
    if not len(ones):
        return None
    lengths = lengths[ones, ranks]
    return (images[ones, :kept] - images[others[ones, ranks], :kept]) / lengths[:, None], np.minimum(
        lengths, 1
    )


def _fitted(plan: Plan) -> float:
    """What the solver gains in half the dimensions, scaled so that this plan costs the same there."""
    half = plan.coreset.points.shape[1] // 2
    if not half:
        return plan.connection
    rows = slice(None, None, 1 + len(plan.labels) // (4 * STEPS))
    steps, weights = (
        plan.coreset.points[rows] - plan.facilities[plan.labels[rows]],
        plan.coreset.weights[rows],
    )
    lengths = [weights @ np.linalg.norm(part, axis=1) for part in (steps, steps[:, :half])]
    scale = float(lengths[0] / lengths[1]) if lengths[1] else math.sqrt(2)
    question = plan.question._replace(previous=None).moved(lambda points: points[:, :half] * scale)
    return max(
        0.0,
        plan.cost - place(plan.coreset._replace(points=plan.coreset.points[:, :half] * scale), question).cost,
    )
