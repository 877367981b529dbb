"""The answer from the tree of splits, in which every point counts by its weight."""

import numpy as np

from streamufl import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, bracketed, solver_doubt
from streamufl.estimate.methods.grid import isolation
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.summary import Summary


def from_tree(summary: Summary, question: Question) -> Finding | None:
    if (leaves := summary.leaves) is None:
        return None
    centres, sides, weights, noise = leaves[:4]
    variances = leaves.variances
    plan = place(Coreset(centres, weights, np.zeros(len(weights))), question)
    # The cost lies between that of the boxes' centres and that of evenly filled boxes.
    rounding = float(weights @ (np.sqrt(plan.distances**2 + variances) - plan.distances)) / 2
    # Noise moves weight between boxes, which raises the cost except where the weight finds another facility.
    radii = np.sqrt(variances)
    shifts = np.minimum(radii * np.minimum(weights, noise), question.opening_cost)
    scattered = shifts @ isolation(plan, 3 * radii, max(2, sides.shape[1]))[plan.labels]
    # Isolated clusters also have the emptiest boxes around them, so the isolated share counts twice.
    scatter = min(factors.SCATTER * scattered**2 / (shifts.sum() or 1), plan.connection / 2)
    doubts = [
        Doubt(Cause.CELLS, rounding, rounding),
        bracketed(Cause.SAMPLE, -scatter, 0, scatter, float(np.linalg.norm(shifts))),
        solver_doubt(plan.connection * bool(plan.opened), question.epsilon),
    ]
    value = plan.cost + rounding - scatter
    return Finding("tree", value, len(plan.facilities), doubts, plan, is_whole=True)
