"""How far a projection may have moved the value."""

import math

import numpy as np

from streamufl.arrays import Floats
from streamufl.estimate.finding import Cause, Doubt, Finding
from streamufl.estimate.solving import Plan

# From this many axes on, their spread is worth estimating. Below it the worst case is assumed: a line.
ENOUGH_AXES = 24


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
