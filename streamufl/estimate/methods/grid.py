"""The answer from the leaves of the grid layout's tree."""

import numpy as np

from streamufl.arrays import Floats, sums_by
from streamufl.estimate import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.summary import Summary

# Cells whose weight times side is below this many times epsilon of an opening cost change nothing.
NEGLIGIBLE = 0.1


def from_grid(summary: Summary, question: Question) -> Finding | None:
    if (leaves := summary.grid_leaves(NEGLIGIBLE * question.epsilon * question.opening_cost)) is None:
        return None
    centres, sides, weights, noises = leaves
    radii = np.sqrt(factors.LEAF_VARIANCE * (sides**2).sum(axis=1) / 12)
    if question.anywhere:
        radii = _self_served(radii, weights, summary.weight_step, sides.shape[1], question.opening_cost)
    plan = place(Coreset(centres, weights, radii**2), question)
    unresolved = plan.connection - float(weights @ plan.distances)
    # The cost of moving each leaf's noise by its radius. Noise moves weight away from the facilities more
    # often than towards them, which biases the cost up, and each facility is fitted to the noise of its own
    # leaves.
    shifts = np.minimum(weights, noises) * radii
    fitted = factors.NOISE_ERROR * float(np.sqrt(sums_by(plan.labels, shifts**2)).sum())
    doubts = [
        Doubt(
            Cause.CELLS,
            factors.LEAF_ERROR * unresolved + 2 * fitted,
            factors.LEAF_ERROR * unresolved + fitted,
        ),
        solver_doubt(plan.connection * bool(question.anywhere or plan.opened), question.epsilon),
    ]
    value = plan.cost - factors.NOISE_BIAS * float(shifts.sum())
    return Finding("grid", value, len(plan.facilities), doubts, plan, is_whole=True)


def _self_served(radii: Floats, weights: Floats, weight_step: float, dim: int, opening_cost: float) -> Floats:
    """Smaller radii for wide leaves, which would open further facilities instead of paying so much.

    An evenly filled leaf that costs c > dim opening costs is best served by (c / dim)^(dim / (dim + 1))
    facilities, each of which costs dim + 1 with its points. And no leaf needs more than it has points.
    """
    costs = weights * radii / opening_cost
    costs = np.where(costs > dim, (dim + 1) * (costs / dim) ** (dim / (dim + 1)) - 1, costs)
    return np.minimum(costs, weights / weight_step - 1).clip(0) * opening_cost / weights
