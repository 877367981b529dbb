"""The answer from one rung: every point is counted, and dense places are seen finely through a sample.

Walking down from level 0, a cell that is too costly to treat as one point hands its weight to the deeper cells
inside it, which are a sample of the same ground. What is left is a coreset for the solver.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.rungs import STEPS, Cells
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.picture import Picture
from streamufl.query.solving import finding_of, place, solver_doubt
from streamufl.query.thinning import Coreset

T = dict(costly=0.05, least=3, spread=0.75, z=3.0)


class Walked(NamedTuple):
    coreset: Coreset
    inherited: Floats  # The part of each weight that was handed down.
    reach: Floats  # How far from each point its inherited weight may really lie.


def from_ladder(picture: Picture, cells: Cells, opening_cost: float) -> Finding:
    epsilon = picture.settings.epsilon
    (points, weights, spread), inherited, reach = walk(picture, cells, opening_cost)
    coreset = Coreset(points, weights, T["spread"] * spread)
    placement = place(coreset, opening_cost, epsilon)
    labels, distances, value = placement.labels, placement.distances, placement.cost
    opened = opening_cost * len(placement.facilities)

    # A cell's mean distance is at least its centroid's, and at most the root of its mean square.
    least, most = opened + (weights * distances).sum(), opened + (weights * np.sqrt(distances**2 + spread)).sum()
    # A facility leans towards the sampled points by their weight over its stiffness, and so flatters them.
    blurred = np.sqrt(distances**2 + spread + reach**2)
    stiffness = np.bincount(labels, weights / np.maximum(blurred, 1e-200))[labels]
    optimism = (inherited * weights / stiffness).sum()
    noise = np.sqrt((inherited * weights * np.minimum(blurred, 2 * reach) ** 2).sum()) / 2
    doubts = [
        Doubt(Cause.CELLS, value - least, most - value),
        Doubt(Cause.SAMPLE, above=optimism, deviation=noise),
        solver_doubt(value - opened, epsilon),
    ]
    return finding_of("ladder", value, coreset, placement, doubts)


def walk(picture: Picture, cells: Cells, opening_cost: float) -> Walked:
    dim = cells.centroids.shape[1]
    own = cells.counts * float(picture.step)
    points, weights, reach = cells.centroids.copy(), own.copy(), np.zeros(len(own))
    rounding = cells.sides / STEPS / 2
    radii = np.sqrt(cells.variances + dim * rounding**2 / 3)
    for level in np.unique(cells.levels)[:-1]:
        parents = np.flatnonzero((cells.levels == level) & (weights * radii > T["costly"] * opening_cost))
        heirs, homes = _deeper_within(cells, parents, level)
        enough = np.bincount(homes, minlength=len(parents)) >= T["least"]
        heirs, homes, parents = heirs[enough[homes]], (np.cumsum(enough) - 1)[homes[enough[homes]]], parents[enough]
        if not len(parents):
            continue
        below = np.bincount(homes, weights[heirs])
        shares = weights[heirs] / below[homes]
        gaps = points[parents] - _sums(homes, shares[:, None] * points[heirs], len(parents))
        gaps -= np.clip(gaps, -rounding[parents, None], rounding[parents, None])
        points[heirs] += (gaps * (weights[parents] / (weights[parents] + below))[:, None])[homes]
        weights[heirs] += shares * weights[parents][homes]
        reach[heirs] = (radii[parents] * np.bincount(homes, shares**2) ** (1 / dim))[homes]
        weights[parents] = 0
    kept = weights > 0
    return Walked(Coreset(points[kept], weights[kept], cells.variances[kept]), (weights - own)[kept], reach[kept])


def _deeper_within(cells: Cells, parents: Ints, level: int) -> tuple[Ints, Ints]:
    """The deeper cells that lie in any of `parents`, and for each the position of its parent there."""
    deeper = np.flatnonzero(cells.levels > level)
    if not len(parents):
        return deeper[:0], deeper[:0]
    salts = np.random.default_rng(0).integers(2**63, size=cells.keys.shape[1]) | 1
    names = cells.keys[parents] @ salts
    wanted = (cells.keys[deeper] >> 2 * (cells.levels[deeper, None] - level)) @ salts
    order = names.argsort()
    homes = order[np.minimum(names[order].searchsorted(wanted), len(names) - 1)]
    found = names[homes] == wanted
    return deeper[found], homes[found]


def _sums(groups: Ints, rows: Floats, count: int) -> Floats:
    order = groups.argsort(kind="stable")
    return np.add.reduceat(rows[order], groups[order].searchsorted(np.arange(count)))
