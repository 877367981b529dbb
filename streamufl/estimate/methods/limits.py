"""What a count or a limit on distance adds to the doubts of a finding.

A limit makes the cost hang on the outermost points of each facility, which a sketch knows only to within a
cell, or to within the gaps of a sample. So the question is solved again with each cell's weight at its
centre, and with that weight scattered over the cell.
"""

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats, sums_by
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.methods.ladder import refined
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.earth import RADIUS_KM
from streamufl.geometry.neighbours import assign, nearby
from streamufl.summary import Summary

# A cell is scattered over from so few to so many points, by its size. More reach further into its corners.
COPIES = 3, 64
# Cells under this share of the limit are not scattered.
SMALL = 0.02


def with_limit_doubts(finding: Finding, summary: Summary) -> Finding:
    if (plan := finding.plan) is None or not plan.question.terms.constraints or not len(plan.facilities):
        return finding
    question, doubts = plan.question, finding.doubts.copy()
    siting, terms = question.siting, question.terms
    if terms.k != 0 and not any(doubt.size for doubt in doubts if doubt.cause is Cause.SOLVER):
        doubts.append(solver_doubt(plan.connection, question.epsilon))
    if not (limit := terms.max_distance) or limit == np.inf:
        return finding._replace(doubts=doubts)
    blur, (points, weights, spread) = _blur(finding, plan, summary), plan.coreset
    if terms.k != 0 and (siting is None or siting.anywhere):
        doubts.append(Doubt(Cause.LIMIT, 1, 0.5).times(factors.COVER_SLACK * plan.cost))
    if plan.unreached.any():  # Weight on the wrong side of the limit pays it, or nothing.
        overhangs = np.maximum(blur - np.abs(limit - assign(points, plan.facilities)[1]), 0)
        astray = limit * float(weights @ (overhangs / np.maximum(4 * blur, 1e-150)))
        astray += _detours(plan) if terms.k and (siting is None or siting.anywhere) and blur.any() else 0
        doubts.append(Doubt(Cause.LIMIT, astray, astray))
    if finding.method in ("sample", "ladder", "tree") and not terms.k:
        # These miss lone points, each of which may need a facility, and cannot tell how many.
        doubts.append(Doubt(Cause.LIMIT, above=factors.GUESS_ERROR * plan.cost))
    if (blur > SMALL * limit).any():
        others = [_scattered(plan, blur, limit, summary.weight_step)]
        others += [Coreset(points, weights, 0 * spread)] * bool(spread.any())
        shifts = [place(other, question._replace(previous=None)).cost - plan.cost for other in others]
        size = max(map(abs, shifts))  # Noise in the weights makes up lone points as well as hiding them.
        # Only the grid keeps lone points apart. The others lose about as many as they show.
        factor = factors.OVERHANG * (1 if finding.method in ("grid", "cells") else 2)
        doubts.append(Doubt(Cause.LIMIT, max(size / 2, -min(shifts)), size).times(factor))
    return finding._replace(doubts=doubts)


def _detours(plan: Plan) -> float:
    """The travel that facilities add by standing where they reach most, and not amid their demand.

    Plans that reach almost as much may add far less or more, so a small error in the weights changes it.
    """
    points, weights, count = plan.coreset.points, plan.coreset.weights - plan.unreached, len(plan.facilities)
    sums = np.column_stack([sums_by(plan.labels, weights * axis, count) for axis in points.T])
    centroids = sums / np.maximum(sums_by(plan.labels, weights, count), 1e-150)[:, None]
    return max(0.0, float(weights @ (plan.distances - assign(points, centroids)[1])))


def _scattered(plan: Plan, blur: Floats, limit: float, weight_step: float) -> Coreset:
    """Each point as several, drawn from the cube whose corners are its blur away."""
    points, weights, _ = plan.coreset
    wanted = np.clip((4 * blur / limit) ** 2, *COPIES) * (blur > SMALL * limit)
    copies = np.minimum(wanted, weights / weight_step).clip(1).astype(np.int64)
    rows, dim = np.repeat(np.arange(len(points)), copies), points.shape[1]
    steps = np.random.default_rng(0).uniform(-1, 1, (len(rows), dim)) * blur[rows, None]
    moved = points[rows] + steps / np.sqrt(2 if plan.question.is_centred else dim)
    if plan.question.is_centred:
        moved *= RADIUS_KM / (plan.question.km_per_unit or 1) / np.linalg.norm(moved, axis=1, keepdims=True)
    return Coreset(moved, (weights / copies)[rows], np.zeros(len(rows)))


def _blur(finding: Finding, plan: Plan, summary: Summary) -> Floats:
    """How far from each point of the coreset the points that it stands for may lie."""
    points, _, spread = plan.coreset
    if finding.method == "sample":
        return nearby(points, points, 2)[1][:, 1]
    if finding.method == "ladder" and summary.hierarchy:  # Its finer cells are a sample of the wider ones.
        return np.sqrt(3 * spread) + refined(summary, summary.hierarchy, plan.question.opening_cost).reach
    if finding.method == "tree" and summary.leaves:
        return summary.leaves.half_diagonals
    if finding.method == "cells" and summary.sample and summary.sample.sides is not None:
        return summary.sample.sides / 2
    return np.sqrt(3 * spread / factors.LEAF_VARIANCE)
