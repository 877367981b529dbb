"""What storing the points did to a finding: they may have been projected, rounded to a grid, and wrapped.

A projection errs in two ways. It stretches the directions that the data uses by one random factor, which the
witnesses measure. And it adds noise to each distance, which the solver fits: half the dimensions have twice
that noise, so solving in them shows how much the solver gains.
"""

import math

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats, Rows
from streamufl.estimate.finding import NORMAL_QUANTILE, UNSEEN, Cause, Doubt, Finding, bracketed
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place, served
from streamufl.geometry.neighbours import assign, nearest
from streamufl.summary import Sample, Summary, Witnesses, Wrapping
from streamufl.view import View

# The most steps from a facility to its points that are looked at, points that are checked for wrapping, and
# neighbours that each witness is paired with. More are less noisy, and take longer.
STEPS, PROBES, PAIRS = 4000, 1000, 8


def corrected(finding: Finding, summary: Summary, question: Question) -> Finding:
    """With the known biases taken out of the value, and the rest added to the doubts."""
    plan, sample, view = finding.plan, summary.sample, finding.view or summary.view
    value, doubts = finding.value, finding.doubts.copy()
    if plan and plan.cost:
        scale, effects = (value - finding.unplanned) / plan.cost, []
        if sample and sample.sides is not None:
            effects.append(_rounding(plan, summary, sample.sides, view))
        if plan.connection and (summary.settings.projection_dim or finding.view):
            effects.append(_projection(plan, summary, view, finding.facility_count))
        value += scale * sum(shift for shift, _ in effects)
        doubts += [doubt.times(scale) for _, doubt in effects]
    elif kept := summary.settings.projection_dim:  # With no plan to show the directions, the worst: a line.
        doubts.append(
            Doubt(Cause.PROJECTION, 0, math.log(1 + finding.facility_count) / kept, (2 * kept) ** -0.5).times(
                value
            )
        )
    if sample and summary.wrapping:
        doubts.append(_wrapping(finding, summary, sample, summary.wrapping, question))
    return finding._replace(value=value, doubts=doubts)


def true_over_projected(summary: Summary, centres: Rows) -> float | None:
    """What points really pay, over what they seem to, if each is labelled by its centre in the projection.

    The distances between witnesses with the same label are in that ratio.
    """
    if not summary.settings.projection_dim:
        return 1.0
    if (witnesses := summary.witnesses) is None or summary.wrapping:
        return None
    labels = assign(witnesses.images, centres)[0]
    sizes = np.bincount(labels)[labels]
    if np.count_nonzero(sizes > 1) < factors.LEAST_SAMPLE:
        return None

    def scatter(points: Floats) -> float:
        means = np.zeros((len(centres), points.shape[1]))
        np.add.at(means, labels, points / sizes[:, None])
        return float(
            np.linalg.norm(points - means[labels], axis=1) @ np.sqrt(sizes / np.maximum(sizes - 1, 1))
        )

    return scatter(witnesses.originals) / max(scatter(witnesses.images), 1e-300)


def _rounding(plan: Plan, summary: Summary, sides: Floats, view: View) -> tuple[float, Doubt]:
    """Rounding adds a known variance to each squared distance, and hides any distance that is smaller."""
    weights, distances, dim = plan.coreset.weights, plan.distances, summary.settings.kept_dim
    sides = sides * view.share(plan.coreset.points, dim)
    variances = dim * np.mean(sides**2 if len(sides) else 0) / 12 * (1 - weights / plan.loads[plan.labels])
    excess = weights @ (distances - np.sqrt(np.maximum(distances**2 - variances, 0)))
    hidden = weights @ (np.sqrt(variances) * (distances**2 < 2 * variances))
    # On a grid that wraps, points this far from their facilities may be much farther.
    hidden += plan.question.opening_cost * np.count_nonzero(distances > view.period / 2)
    noise = float(np.linalg.norm(weights)) * sides.max(initial=0)
    doubt = bracketed(Cause.ROUNDING, -excess, 0, excess, noise)
    return -excess, doubt._replace(above=doubt.above + hidden)


def _projection(plan: Plan, summary: Summary, view: View, facility_count: float) -> tuple[float, Doubt]:
    steps, dim = _steps(plan, view), summary.settings.dim
    if (kept := steps.shape[1]) >= dim:
        return 0.0, Doubt(Cause.PROJECTION)
    pairs = summary.witnesses and _witness_pairs(summary.witnesses, kept)
    stretch, noise = _stretch(steps, summary, pairs)
    stretch *= view.share(plan.coreset.points, summary.settings.kept_dim)
    shift, deviation = plan.connection * (stretch - 1), plan.connection * noise
    # A length is likelier to shrink tenfold than to grow tenfold.
    skew = plan.connection * (math.expm1(NORMAL_QUANTILE * noise) - NORMAL_QUANTILE * noise)
    if not summary.is_orthogonal:
        # These are too many dimensions to solve twice. The nearest of k facilities is k^(1/kept) too near.
        fitted = plan.connection * (max(facility_count, 1) ** (1 / kept) - 1)
        return shift, Doubt(Cause.PROJECTION, 0, fitted + skew, deviation)
    if pairs and kept < summary.settings.kept_dim:
        # Regions have a low dimension D. Their cost follows volumes, and the mean ratio of lengths overstates
        # the D-th root of the ratio of volumes by (D + 1) / 2 times its relative variance.
        ratios = np.linalg.norm(pairs[0], axis=1)
        fitted = plan.connection * plan.cost / plan.opened / 2 * ratios.var() / (ratios.mean() ** 2 + 1e-300)
    else:
        fitted = factors.FITTED_NOISE * _fitted(plan) * (1 - kept / dim)
    if summary.witnesses is None:  # There are only a few points, so one unlucky direction decides the value.
        deviation *= 2
    bias = factors.GUESS_ERROR * fitted
    return shift + fitted * stretch, Doubt(Cause.PROJECTION, bias, bias + skew, deviation)


def _steps(plan: Plan, view: View) -> Floats:
    """Unit steps from facilities to their points, drawn by what the points pay."""
    paid = np.cumsum(plan.payments)
    rows = paid.searchsorted((np.arange(STEPS) + 0.5) * (paid[-1] / STEPS))
    steps = view.steps(plan.coreset.points[rows], plan.facilities[plan.labels[rows]])
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-150)


def _stretch(steps: Floats, summary: Summary, pairs: tuple[Floats, Floats] | None) -> tuple[float, float]:
    """True lengths over projected ones along these steps, and the deviation of that.

    It is regressed on the ratio between near witnesses: the errors along two sets of directions covary as
    their overlap, the inner product of the sets' second moments.
    """
    kept, dim = steps.shape[1], summary.settings.dim
    # The overlap that the projection alone gives to any two sets. A length has half this relative variance.
    chance = 1 / kept - summary.is_orthogonal / dim

    def overlap(one: Floats, other: Floats) -> float:
        return max(float(np.sum(one * other)) - chance, 1 / dim)

    moments = steps.T @ steps / len(steps)
    ratio, unexplained = (
        math.sqrt(kept / summary.settings.kept_dim) * (1 - chance / 4),
        overlap(moments, moments),
    )
    if pairs and (witnesses := summary.witnesses):
        images, lengths = pairs
        ratios = np.linalg.norm(images, axis=1)
        directions = images / np.maximum(ratios, 1e-150)[:, None]
        theirs = (directions.T * lengths) @ directions / lengths.sum()
        own, shared = overlap(theirs, theirs), overlap(theirs, moments)
        slope = min(shared / own, 1.0)
        ratio += slope * (np.average(ratios, weights=lengths) - ratio)
        # The witnesses are a sample, and very wide ones were projected too.
        floor = 1 / len(witnesses.sides) + (1 / witnesses.originals.shape[1] - 1 / dim) / chance
        unexplained = max(unexplained - slope * (2 * shared - slope * own), 0) + floor * unexplained
    return 1 / ratio, math.sqrt(unexplained * chance / 2)


def _witness_pairs(witnesses: Witnesses, kept: int) -> tuple[Floats, Floats] | None:
    """The projections of unit steps between near witnesses, and the steps' lengths, up to one unit."""
    originals, images, sides = witnesses
    others, lengths = nearest(originals, originals, min(len(originals), PAIRS + 1))
    ones, ranks = np.nonzero(lengths > math.sqrt(originals.shape[1]) * sides[:, None])  # Not mere rounding.
    lengths = lengths[ones, ranks]
    steps = (images[ones, :kept] - images[others[ones, ranks], :kept]) / lengths[:, None]
    return (steps, np.minimum(lengths, 1)) if len(ones) else None


def _fitted(plan: Plan) -> float:
    """What the solver gains in half the dimensions, scaled so that this plan costs the same there."""
    (points, weights, _), half = plan.coreset, plan.coreset.points.shape[1] // 2
    if not half:
        return plan.connection
    rows = slice(None, None, 1 + len(points) // (8 * STEPS))
    steps = points[rows] - plan.facilities[plan.labels[rows]]
    whole, halved = (weights[rows] @ np.linalg.norm(part, axis=1) for part in (steps, steps[:, :half]))
    scale = float(whole / halved) if halved else math.sqrt(2)
    question = plan.question._replace(previous=None).moved(lambda places: places[:, :half] * scale)
    return max(0.0, plan.cost - place(plan.coreset._replace(points=points[:, :half] * scale), question).cost)


def _wrapping(
    finding: Finding, summary: Summary, sample: Sample, wrapping: Wrapping, question: Question
) -> Doubt:
    """At worst, each point that may have wrapped and now shares a facility needs one of its own."""
    plan, opening_cost = finding.plan, question.opening_cost
    if question.siting:  # Nothing tells on which side of a site the points lie.
        farthest = 2 * summary.settings.reach / summary.view.unit * math.sqrt(summary.settings.dim)
        most = opening_cost * summary.most_points if question.anywhere else summary.weight * farthest
        return Doubt(Cause.WRAPPING, finding.value, most)
    suspects = wrapping.suspects
    sharing = 1.0
    if plan is not None and plan.facilities.shape[1] == sample.points.shape[1]:
        probed = suspects[:: 1 + len(suspects) // PROBES]
        labels, distances = served(sample.points[probed], plan.facilities, question)
        weights = sample.weights[probed]
        sharing = float(np.mean((plan.loads[labels] > weights) & (weights * distances < opening_cost)))
    count = sharing * len(suspects) / sample.rate
    return Doubt(Cause.WRAPPING, above=opening_cost * min(count, count * wrapping.false_neighbours + UNSEEN))
