"""The answer from a hierarchy of cells, which counts every point and sees dense places through a sample.

Going down from the widest cells, one that is too costly to treat as a point passes its weight to the finer
cells inside it, its children, which count a sample of the same place. What is left is solved as a coreset.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl import factors
from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.estimate.finding import NORMAL_QUANTILE, Cause, Finding, bracketed, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import Plan, place
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.randomness import random_words
from streamufl.summary import Hierarchy, Summary

# A cell counts this many points for each that its children count, on average.
OWN_PER_CHILD = 3


class Refined(NamedTuple):
    coreset: Coreset
    inherited: Floats  # The part of each weight that came from wider cells.
    suspect: Floats  # The part of that which probably belongs to a few heavy points elsewhere in those cells.
    reach: Floats  # How far from each point its inherited weight may really lie.
    rows: Ints  # The cells that the points are.


class Families(NamedTuple):
    """The cells of one scale, and the finer cells inside them, grouped by parent."""

    parents: Ints
    children: Ints
    homes: Ints  # For each child, the position of its parent.

    def where(self, chosen: Flags) -> "Families":
        inside = chosen[self.homes]
        return Families(
            self.parents[chosen], self.children[inside], (np.cumsum(chosen) - 1)[self.homes[inside]]
        )

    def total(self, values: Floats) -> Floats:
        """For each parent, the sum of a value for each child."""
        return sums_by(self.homes, values, len(self.parents))


def from_ladder(summary: Summary, question: Question) -> Finding | None:
    if (cells := summary.hierarchy) is None:
        return None
    coreset, inherited, suspect, reach, _ = refined(summary, cells, question.opening_cost)
    _, weights, variances = coreset
    plan = place(coreset._replace(spread=factors.SPREAD_SHARE * variances), question)
    labels, distances = plan.labels, plan.distances

    # A cell's mean distance is at least its centroid's, and at most the root of its mean square.
    least = plan.opened + float(weights @ distances)
    cost = max(least, plan.cost - _savings(weights * np.sqrt(variances), plan))

    # Facilities are fitted to a sample, so its cost is biased low. The bias is the sampling variance of the
    # cost's gradient at a facility over the curvature there, which is the sum of weight / distance.
    spans = np.sqrt(distances**2 + variances + reach**2)
    curvatures = sums_by(labels, weights / np.maximum(spans, 1e-140))[labels]
    biases = sums_by(labels, inherited * weights / curvatures)
    biases *= np.arange(len(biases)) >= len(plan.sites)  # A given site is not fitted.
    optimism = biases.sum()
    # A small sample also decides where facilities open, which up to doubles the bias and its doubt.
    growth = np.interp(1 + 2 * optimism / (cost or 1), (1, factors.TRUSTED_GAP), (1, 2))
    bias = growth * factors.OPTIMISM_SHARE * (optimism - _savings(biases, plan))
    residuals = np.minimum(np.abs(spans - np.average(spans, weights=weights)), reach)
    noise = math.sqrt((inherited * weights) @ residuals**2)

    # A heavy point's weight was spread over a cell's children, and so pays like that of many light points.
    # It would really draw a facility to itself, the more surely the larger its share of the weight there.
    misplaced = float(suspect @ plan.shares)
    saved = factors.HEAVY_DISCOUNT * float(suspect**2 / weights @ plan.shares)
    saved += bias * (suspect.sum() / weights.sum()) ** 2  # Nor is a fit to such a point optimistic.
    value = cost + bias - saved
    doubts = [
        bracketed(Cause.CELLS, least, cost, plan.cost),
        bracketed(Cause.SAMPLE, 0, bias, bias + growth * (growth * optimism - bias), noise),
        bracketed(Cause.REPEATS, -misplaced, 0, misplaced + saved),
        solver_doubt((least - plan.opened) * bool(plan.opened), question.epsilon),
    ]
    return Finding(
        "ladder", value, len(plan.facilities), doubts, plan, is_whole=True, plan_cost=plan.cost + optimism
    )


def _savings(costs: Floats, plan: Plan) -> float:
    """What evenly filled balls with these connection costs would save by opening more facilities."""
    dim, opening_cost = plan.coreset.points.shape[1], plan.question.opening_cost
    large = costs[(costs > dim * opening_cost) & plan.question.anywhere] / opening_cost
    return opening_cost * float((large + 1 - (dim + 1) * (large / dim) ** (dim / (dim + 1))).sum())


def refined(summary: Summary, cells: Hierarchy, opening_cost: float) -> Refined:
    own, dim = cells.weights, cells.centroids.shape[1]
    generations = [_families(cells, scale) for scale in np.unique(cells.scales)]
    ordinary = _ordinary(own, generations, summary.indivisible)
    points, weights, (suspect, reach) = cells.centroids.copy(), own.copy(), np.zeros((2, len(own)))
    radii = np.sqrt(cells.variances + dim * cells.rounding**2 / 3)
    costly = factors.COSTLY * min(opening_cost, summary.opening_cost / cells.refinement)
    for families in generations:
        enough = families.total(np.ones(len(families.children))) >= factors.LEAST_CHILDREN
        parents, children, homes = families = families.where(
            enough & ((weights * radii)[families.parents] > costly)
        )
        if not len(parents):
            continue
        shares, passed = ordinary[children] / families.total(ordinary[children])[homes], weights[parents]

        # The children move together, so that the centroid stays exact, unless a heavy point has dragged it.
        starts, rounding = homes.searchsorted(range(len(parents))), cells.rounding[parents, None]
        gaps = points[parents] - np.add.reduceat(shares[:, None] * points[children], starts)
        gaps -= np.clip(gaps, -rounding, rounding)
        pull = (ordinary == own)[parents] * passed / (passed + families.total(weights[children]))
        points[children] += (gaps * pull[:, None])[homes]

        suspect[children] += shares * (suspect + own - ordinary)[parents][homes]
        weights[children] += shares * passed[homes]
        reach[children] = (radii[parents] * families.total(shares**2) ** (1 / dim))[homes]
        weights[parents] = 0
    kept = weights > 0
    coreset = Coreset(points[kept], weights[kept], cells.variances[kept])
    return Refined(coreset, (weights - own)[kept], suspect[kept], reach[kept], np.flatnonzero(kept))


def _families(cells: Hierarchy, scale: int) -> Families:
    salts = random_words(0, "families", cells.keys.shape[1]).view(np.int64) | 1
    parents, finer = np.flatnonzero(cells.scales == scale), np.flatnonzero(cells.scales > scale)
    names = cells.keys[parents] @ salts
    wanted = (cells.keys[finer] >> (cells.scales[finer, None] - scale)) @ salts
    by_name, by_wanted = names.argsort(kind="stable"), wanted.argsort(kind="stable")
    names, wanted = names[by_name], wanted[by_wanted]
    homes = np.minimum(names.searchsorted(wanted), len(names) - 1)
    inside = names[homes] == wanted
    return Families(parents[by_name], finer[by_wanted][inside], homes[inside])


def _ordinary(own: Floats, generations: list[Families], indivisible: Floats) -> Floats:
    """Each cell's weight, cut to the most that its children's weights explain if no point in it is heavy."""
    unit, ordinary = indivisible.mean() if len(indivisible) else own.min(), own.copy()
    for families in reversed(generations):
        # A Poisson count of c has a mean under (sqrt(c) + z)^2, by twice z standard deviations.
        count = families.total(ordinary[families.children]) / unit
        most = OWN_PER_CHILD * unit * (np.sqrt(count) + NORMAL_QUANTILE) ** 2
        ordinary[families.parents] = np.minimum(own[families.parents], most)
    return ordinary
