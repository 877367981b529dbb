"""The answer from the leaves of the grid layout's tree."""

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats, sums_by
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.neighbours import nearest
from streamufl.summary import Summary

# Cells whose weight times side is below this many times epsilon of an opening cost change nothing.
NEGLIGIBLE = 0.1
# The leaves are few, so the solver can search this many times longer than in other queries.
EFFORT = 2.0


def from_grid(summary: Summary, question: Question) -> Finding | None:
    if (leaves := summary.grid_leaves(NEGLIGIBLE * question.epsilon * question.resolution)) is None:
        return None
    centres, sides, weights, noises, offsets, is_finest = leaves
    radii = full_radii = np.sqrt(factors.LEAF_VARIANCE * leaves.variances)
    if question.anywhere and question.terms.max_distance is None:
        radii = _self_served(radii, weights, summary.weight_step, sides.shape[1], question.opening_cost)
        # A point that moves further than this opens a facility of its own.
        full_radii = np.maximum(
            radii, np.minimum(full_radii, question.opening_cost / summary.weight_step / 4)
        )
    plan = place(Coreset(centres + offsets, weights, radii**2), question, EFFORT)

    def by_facility(moves: Floats) -> float:
        """What independent errors in the leaves' costs come to, if no facility's cancel another's."""
        return float(np.sqrt(sums_by(plan.labels, moves**2)).sum())

    # Noise moves weight by about a leaf's radius. Each facility is fitted to its own leaves' noise, which
    # biases the cost down. Moving weight at random biases it up, except where the weight finds another
    # facility. Both count for less where a facility has many leaves, as its distance is then nearly linear
    # over each, and where it has very few, as their radii then stand for the cost.
    shifts = noises * radii
    scattered = float(shifts @ isolation(plan, 4 * radii, sides.shape[1])[plan.labels])
    fineness = len(weights) / max(len(plan.facilities), 1) / factors.WORST_LEAVES_EACH
    multiple = factors.NOISE_BIAS * 2 * fineness / (1 + fineness**2)
    optimism = multiple * by_facility(shifts)
    bias = multiple * scattered - optimism
    # The value takes the leaves to be evenly filled, but their weight may all lie at their centroids.
    error = plan.connection - float(weights @ plan.distances)
    misplaced = np.where(is_finest, weights, noises) * full_radii
    error += factors.NOISE_ERROR * (by_facility(misplaced) + bias**2 / (plan.cost or 1))
    # A lone point's place is known no better than others'.
    error += by_facility(weights * (full_radii - radii))
    doubts = [
        Doubt(Cause.CELLS, error, error),
        solver_doubt(plan.connection * bool(question.anywhere or plan.opened), question.epsilon),
    ]
    # Facilities that are fitted to noise lose about as much on the real points as they gained on the leaves.
    value = plan.cost - bias
    return Finding(
        "grid", value, len(plan.facilities), doubts, plan, is_whole=True, plan_cost=value + optimism
    )


def isolation(plan: Plan, steps: Floats, dim: int) -> Floats:
    """For each facility, the share of the cost of random steps that its points do not win back at its border.

    It is 1 for a cluster that stands alone, and 0 within evenly spread points. On a line it is 0 too, as a
    step towards the facility wins what a step away loses.
    """
    points, weights, _ = plan.coreset
    if len(plan.facilities) < 2 or dim == 1:
        return np.full(len(plan.facilities), float(dim > 1))
    labels, distances = nearest(points, plan.facilities, 2)
    first, second = (
        (points - plan.facilities[labels[:, k]]) / np.maximum(distances[:, [k]], 1e-150) for k in (0, 1)
    )
    # A step changes the margin between the two nearest facilities by a uniform draw within this reach.
    reach = steps * np.linalg.norm(first - second, axis=1) * np.sqrt(6 / dim) + 1e-300
    won = np.maximum(reach - (distances[:, 1] - distances[:, 0]), 0) ** 2 / (4 * reach)
    lost = np.hypot(distances[:, 0], steps) - distances[:, 0]
    won, lost = (sums_by(plan.labels, weights * costs, len(plan.facilities)) for costs in (won, lost))
    return np.clip(lost - won, 0, None) / np.maximum(lost, 1e-300)


def _self_served(radii: Floats, weights: Floats, weight_step: float, dim: int, opening_cost: float) -> Floats:
    """Smaller radii for wide leaves, which would open further facilities instead of paying so much.

    An evenly filled leaf that costs c > dim opening costs is best served by (c / dim)^(dim / (dim + 1))
    facilities, each of which costs dim + 1 with its points. And no leaf needs more than it has points.
    """
    costs = weights * radii / opening_cost
    costs = np.where(costs > dim, (dim + 1) * (costs / dim) ** (dim / (dim + 1)) - 1, costs)
    return np.minimum(costs, weights / weight_step - 1).clip(0) * opening_cost / weights
