"""The answer from the tree of splits, in which every point counts by its weight."""

import numpy as np

from streamufl import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.summary import Summary


def from_tree(summary: Summary, question: Question) -> Finding | None:
    if (leaves := summary.leaves) is None:
        return None
    centres, sides, weights, noise = leaves[:4]
    variances = (sides**2).sum(axis=1) / 12
    plan = place(Coreset(centres, weights, np.zeros(len(weights))), question)
    # Pricing a box at its centre is too cheap if its points fill it, and too dear if they lie to one side.
    rounding = weights @ (np.sqrt(plan.distances**2 + variances) - plan.distances)
    # Noise moves weight between boxes, and more often away from the facilities than towards them.
    shifts = np.minimum(np.sqrt(variances) * np.minimum(weights, noise), question.opening_cost)
    scatter = min(factors.SCATTER * shifts.sum(), plan.connection / 2)
    doubts = [
        Doubt(Cause.CELLS, rounding, rounding),
        Doubt(Cause.SAMPLE, scatter, scatter, float(np.linalg.norm(shifts))),
        solver_doubt(plan.connection * bool(plan.opened), question.epsilon),
    ]
    return Finding("tree", plan.cost - scatter, len(plan.facilities), doubts, plan, is_whole=True)
