"""Takes the errors of the projection and of the grid out of a finding, by evidence in the sketch.

A projection errs in two ways. It stretches the directions that the data uses by one random factor, which the
witnesses measure. And it adds noise that the solver fits: half as many dimensions have twice that noise, so
solving in them shows what it is worth.
"""

import math

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate import factors
from streamufl.estimate.finding import Cause, Doubt, Finding
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place, served
from streamufl.geometry.neighbours import nearest
from streamufl.summary import Sample, Summary, Wrapping
from streamufl.view import View

# Steps from a facility to its points that are looked at, and pairs for each witness. More are steadier.
STEPS, PAIRS = 8000, 8
# From this many axes on, their spread is worth estimating. Below it the worst case is assumed: a line.
ENOUGH_AXES = 24


def corrected(finding: Finding, summary: Summary, question: Question) -> Finding:
    """With what the projection, the rounding of points and a grid that wraps may have done to it."""
    sample, kept_dim = summary.sample, summary.settings.projection_dim
    if sample and sample.sides is not None and finding.method != "tree":
        finding = _measured(finding, summary, sample.sides)
    elif kept_dim and finding.value:
        finding.doubts.append(projection_doubt(finding, question.opening_cost, kept_dim))
    if sample and summary.wrapping:
        finding.doubts.append(_wrapping_doubt(finding, summary, sample, summary.wrapping, question))
    return finding


def _wrapping_doubt(
    finding: Finding, summary: Summary, cells: Sample, wrapping: Wrapping, question: Question
) -> Doubt:
    """At worst, each point that may have wrapped and now shares a facility needs one of its own."""
    plan, opening_cost = finding.plan, question.opening_cost
    if question.siting:  # Nothing tells on which side of a site the points lie.
        farthest = 2 * summary.settings.reach / summary.view.unit * math.sqrt(summary.settings.dim)
        most = opening_cost * summary.most_points if question.anywhere else summary.weight * farthest
        return Doubt(Cause.WRAPPING, finding.value, most)
    suspects = wrapping.suspects
    sharing = 1.0
    if plan is not None and plan.facilities.shape[1] == cells.points.shape[1]:
        probed = suspects[:: 1 + len(suspects) // 1000]
        labels, distances = served(cells.points[probed], plan.facilities, question)
        weights = cells.weights[probed]
        sharing = float(np.mean((plan.loads[labels] > weights) & (weights * distances < opening_cost)))
    count = sharing * len(suspects) / cells.rate
    return Doubt(
        Cause.WRAPPING, above=opening_cost * min(count, count * wrapping.false_neighbours + factors.UNSEEN)
    )


def _measured(finding: Finding, summary: Summary, sides: Floats) -> Finding:
    plan, view = finding.plan, finding.view or summary.view
    if plan is None or not plan.cost:
        return finding
    # The plan's axes may carry only this share of a distance.
    share = math.sqrt(plan.coreset.points.shape[1] // (1 + view.is_round) / summary.settings.kept_dim)
    scale = (finding.value - finding.unplanned) / plan.cost
    shift, doubts = _rounding(plan, summary, sides, view, share)
    if plan.connection and (steps := _steps(plan, view)).shape[1] < summary.settings.dim:
        stretch, noise = _stretch(steps, summary)
        stretch *= share
        fitted = _fitted(plan) * (1 - steps.shape[1] / summary.settings.dim)
        shift += plan.connection * (stretch - 1) + factors.FITTED_NOISE * fitted * stretch
        doubts.append(Doubt(Cause.PROJECTION, fitted / 2, fitted / 2, noise * plan.connection))
    return finding._replace(
        value=finding.value + scale * shift, doubts=finding.doubts + [doubt.times(scale) for doubt in doubts]
    )


def _rounding(
    plan: Plan, summary: Summary, sides: Floats, view: View, share: float
) -> tuple[float, list[Doubt]]:
    """A cell's centre adds a known variance to each distance, and hides any distance that is smaller."""
    weights, distances = plan.coreset.weights, plan.distances
    variance = share**2 * summary.settings.kept_dim * np.mean(sides**2) / 12
    blur = variance * (1 - weights / plan.loads[plan.labels])
    excess = weights @ (distances - np.sqrt(np.maximum(distances**2 - blur, 0)))
    hidden = weights @ (np.sqrt(blur) * (distances**2 < 2 * blur))
    # On a grid that wraps, points this far apart may be much farther.
    far = distances > view.period / 2
    hidden += weights[far] @ np.minimum(plan.question.ceilings(weights[far]), 100 * distances[far])
    shifts = float(np.linalg.norm(weights)) * share * sides.max(initial=0)  # Each under half a side.
    return -excess, [Doubt(Cause.ROUNDING, excess / 2, excess / 2 + hidden, shifts)]


def _steps(plan: Plan, view: View) -> Floats:
    """Unit steps from facilities to their points, drawn by what the points pay."""
    paid = np.cumsum(plan.payments)
    rows = paid.searchsorted((np.arange(STEPS) + 0.5) * (paid[-1] / STEPS))
    steps = view.steps(plan.coreset.points[rows], plan.facilities[plan.labels[rows]])
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-150)


def _stretch(steps: Floats, summary: Summary) -> tuple[float, float]:
    """True lengths over projected ones along these steps, and the deviation of that.

    Near witnesses give the ratio along their own directions. It carries over as far as those are the same as
    the steps': the errors along two sets of directions covary as the sets' second moments overlap.
    """
    kept, dim = steps.shape[1], summary.settings.dim
    blur = 1 / kept - 1 / dim  # The overlap that the projection alone gives to any two sets.
    usual = math.sqrt(kept / summary.settings.kept_dim) * (1 - blur / 4)
    moments = steps.T @ steps / len(steps)
    unknown = spread = max(np.sum(moments**2) - blur, 1 / dim)
    error, pairs = 0.0, _witness_pairs(summary, kept)
    if pairs is not None:
        images, lengths = pairs
        ratios = np.linalg.norm(images, axis=1)
        directions = images / np.maximum(ratios, 1e-150)[:, None]
        theirs = (directions.T * lengths) @ directions / lengths.sum()
        own, shared = (max(np.sum(theirs * other) - blur, 1 / dim) for other in (theirs, moments))
        slope = min(shared / own, 1.0)
        error = slope * (np.average(ratios, weights=lengths) / usual - 1)
        unknown = max(spread - slope * (2 * shared - slope * own), factors.UNEXPLAINED * spread)
        assert summary.witnesses is not None
        unknown += spread * (1 / summary.witnesses.originals.shape[1] - 1 / dim) / blur
    return 1 / (usual * (1 + error)), math.sqrt(unknown * blur / 2)


def _witness_pairs(summary: Summary, kept: int) -> tuple[Floats, Floats] | None:
    """The projections of unit steps between near witnesses, and the steps' lengths, up to an opening cost."""
    if (witnesses := summary.witnesses) is None:
        return None
    whole, images, _ = witnesses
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


def projection_doubt(finding: Finding, opening_cost: float, dim: int) -> Doubt:
    """The axes are independent draws, so the spread of their shares of the cost gives the noise of its sum.

    There is a bias too. Among k facilities in `dim` dimensions some happen to be near, by a factor of up to
    k^(1/dim), and a Gaussian projection shortens the mean length by a factor of about e^(1/(4 dim)).
    """
    noise = 1 / math.sqrt(2 * dim)
    if finding.plan and dim >= ENOUGH_AXES and (by_axis := _cost_by_axis(finding.plan)).any():
        noise = min(noise, 0.5 * by_axis.std() / by_axis.mean() / math.sqrt(dim))
    bias = (math.log(max(finding.facility_count, 1)) + 0.25) / dim
    skew = 4 * noise**2  # A length is likelier to shrink tenfold than to grow tenfold.
    movable = max(finding.value - opening_cost, 0)
    above = movable * (math.exp(bias + skew + 2 * noise) - 1 - 2 * noise)
    return Doubt(Cause.PROJECTION, above=above, deviation=movable * noise)


def _cost_by_axis(plan: Plan) -> Floats:
    """The connection cost, split among the coordinates by their squares."""
    rows = slice(None, None, 1 + plan.coreset.points.size // 2**22)
    squares = (plan.coreset.points[rows] - plan.facilities[plan.labels[rows]]) ** 2
    distances = plan.distances[rows]
    return (plan.coreset.weights[rows] / np.where(distances > 0, distances, 1)) @ squares
