"""The answer from the rungs: solve their coreset, and account for what it cannot show."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.estimate import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.randomness import random_words
from streamufl.settings import FLAT_DIMS
from streamufl.summary import Hierarchy, Summary

# A level takes this many points for each that goes deeper.
OWN_PER_DEEPER = 3


class Walked(NamedTuple):
    coreset: Coreset
    inherited: Floats  # The part of each weight that was handed down.
    suspect: Floats  # The part of that which probably belongs to a few heavy points, somewhere else.
    reach: Floats  # How far from each point its inherited weight may really lie.


class Families(NamedTuple):
    """The cells of one scale, and the deeper cells inside them, grouped by parent."""

    parents: Ints
    heirs: Ints
    homes: Ints  # For each heir, the position of its parent.

    def where(self, chosen: Flags) -> "Families":
        inside = chosen[self.homes]
        return Families(self.parents[chosen], self.heirs[inside], (np.cumsum(chosen) - 1)[self.homes[inside]])

    def total(self, values: Floats) -> Floats:
        """For each parent, the sum of a value for each heir."""
        return sums_by(self.homes, values, len(self.parents))


def from_ladder(summary: Summary, question: Question) -> Finding | None:
    if (cells := summary.hierarchy) is None:
        return None
    opening_cost, epsilon, dim = question.opening_cost, question.epsilon, summary.settings.kept_dim
    walked = walk(summary, cells, opening_cost)
    _, weights, variances = walked.coreset
    coreset = walked.coreset._replace(spread=factors.SPREAD_SHARES[dim > FLAT_DIMS] * variances)
    plan = place(coreset, question)
    labels, distances = plan.labels, plan.distances
    opened = plan.opened

    # A cell's mean distance is at least its centroid's, and at most the root of its mean square.
    least = opened + (weights * distances).sum()
    most = opened + (weights * np.sqrt(distances**2 + variances)).sum()
    savings = (
        opening_cost * _savings(weights * np.sqrt(coreset.spread) / opening_cost, dim) * question.anywhere
    )
    cost = max(least, plan.cost - savings)

    # A facility leans towards a sampled point by the point's weight over its own stiffness, and flatters it.
    blurred = np.sqrt(distances**2 + variances + walked.reach**2)
    stiffness = np.bincount(labels, weights / np.maximum(blurred, 1e-140))[labels]
    flattery = np.bincount(labels, walked.inherited * weights / stiffness)
    flattery *= question.anywhere * (plan.prices[: len(flattery)] > 0)  # On a given site it cannot lean.
    optimism = flattery.sum()
    growth = 1 + min(1, optimism / max(cost, 1e-300) / factors.DOUBLING_OPTIMISM)
    hidden = (
        growth * factors.LIKELY_OPTIMISM * (optimism - opening_cost * _savings(flattery / opening_cost, dim))
    )
    surprises = np.minimum(np.abs(blurred - np.average(blurred, weights=weights)), walked.reach)
    noise = np.sqrt((walked.inherited * weights * surprises**2).sum())

    # The weight of heavy points was spread out, and so made to pay like that of many light ones.
    smearing = (walked.suspect * plan.shares).sum()

    doubts = [
        Doubt(Cause.CELLS, cost - least, most - cost),
        Doubt(Cause.SAMPLE, hidden, growth * factors.MOST_OPTIMISM * optimism - hidden, noise),
        Doubt(Cause.REPEATS, (1 - factors.LIKELY_SMEARING) * smearing, factors.MOST_CROWDING * smearing),
        solver_doubt((least - opened) * bool(opened), epsilon),
    ]
    value = cost + hidden - factors.LIKELY_SMEARING * smearing
    return Finding("ladder", value, len(plan.facilities), doubts, plan, is_whole=True)


def _savings(costs: Floats, dim: int) -> float:
    """What evenly filled balls of these costs, in opening costs, would save by opening more facilities."""
    large = costs[costs > dim]
    return float((large + 1 - (dim + 1) * (large / dim) ** (dim / (dim + 1))).sum())


def walk(summary: Summary, cells: Hierarchy, opening_cost: float) -> Walked:
    dim = cells.centroids.shape[1]
    generations = [_families(cells, scale) for scale in np.unique(cells.scales)]
    own = cells.weights
    bulk = _bulk(own, generations, summary.indivisible)
    points, weights, suspect, reach = (
        cells.centroids.copy(),
        own.copy(),
        np.zeros(len(own)),
        np.zeros(len(own)),
    )
    rounding = cells.rounding
    radii = np.sqrt(cells.variances + dim * rounding**2 / 3)
    cheap = min(
        factors.COSTLY * opening_cost,
        factors.COSTLY_IN_SIDES * summary.opening_cost / cells.resolution,
    )
    for families in generations:
        enough = families.total(np.ones(len(families.heirs))) >= factors.LEAST_HEIRS
        families = families.where(enough & ((weights * radii)[families.parents] > cheap))
        parents, heirs, homes = families
        if not len(parents):
            continue
        shares = bulk[heirs] / families.total(bulk[heirs])[homes]
        handed = weights[parents]

        gaps = points[parents] - np.add.reduceat(
            shares[:, None] * points[heirs], homes.searchsorted(range(len(parents)))
        )
        gaps -= np.clip(gaps, -rounding[parents, None], rounding[parents, None])
        trust = (bulk[parents] / own[parents]) ** 4  # A heavy point drags the centroid, not the rest.
        points[heirs] += (gaps * (trust * handed / (handed + families.total(weights[heirs])))[:, None])[homes]

        suspect[heirs] += shares * (suspect + own - bulk)[parents][homes]
        weights[heirs] += shares * handed[homes]
        reach[heirs] = (radii[parents] * families.total(shares**2) ** (1 / dim))[homes]
        weights[parents] = 0
    kept = weights > 0
    coreset = Coreset(points[kept], weights[kept], cells.variances[kept])
    return Walked(coreset, (weights - own)[kept], suspect[kept], reach[kept])


def _families(cells: Hierarchy, scale: int) -> Families:
    salts = random_words(0, "families", cells.keys.shape[1]).view(np.int64) | 1
    parents, deeper = np.flatnonzero(cells.scales == scale), np.flatnonzero(cells.scales > scale)
    names = cells.keys[parents] @ salts
    wanted = (cells.keys[deeper] >> (cells.scales[deeper, None] - scale)) @ salts
    by_name, by_wanted = names.argsort(kind="stable"), wanted.argsort(kind="stable")
    names, wanted = names[by_name], wanted[by_wanted]
    homes = np.minimum(names.searchsorted(wanted), len(names) - 1)
    inside = names[homes] == wanted
    return Families(parents[by_name], deeper[by_wanted][inside], homes[inside])


def _bulk(own: Floats, generations: list[Families], lumps: Floats) -> Floats:
    """As much of each cell's weight as ordinary records explain, given the sample of them below it."""
    lump = np.quantile(lumps, factors.ORDINARY_SHARE) if len(lumps) else own.min()
    bulk = own.copy()
    for families in reversed(generations):
        expected = OWN_PER_DEEPER * families.total(bulk[families.heirs])
        chance = (
            factors.CHANCE_DEVIATIONS * np.sqrt((OWN_PER_DEEPER + 1) * expected * lump)
            + factors.CHANCE_RECORDS * lump
        )
        bulk[families.parents] = np.minimum(own[families.parents], expected + chance)
    return bulk
