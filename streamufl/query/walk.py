"""From a rung's cells to a coreset: every point is counted, and dense places are seen through a sample.

Walking down from level 0, a cell that is too costly to treat as one point hands its weight to the deeper cells
inside it, which are a sample of the same ground. They then move together, to keep the centroid exact.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.rungs import STEPS, Cells
from streamufl.query.picture import Picture
from streamufl.query.thinning import Coreset

# A cell is handed down if gathering it at its centroid costs more than this, in opening costs, and it has this
# many deeper cells. Less trades the error of coarse cells for that of a small sample.
COSTLY, LEAST_HEIRS = 0.08, 3
# A finer rung has a larger sample, and goes on down to this many times f / c.
COSTLY_IN_SIDES = 5
# A level takes this many points for each that goes deeper.
OWN_PER_DEEPER = 3
# A cell's count may exceed that by this many standard deviations before a heavy point is suspected.
PLAUSIBLE_DEVIATIONS = 2.5


class Walked(NamedTuple):
    coreset: Coreset
    inherited: Floats  # The part of each weight that was handed down.
    suspect: Floats  # The part of that which came from cells too heavy for their sample.
    reach: Floats  # How far from each point its inherited weight may really lie.


def walk(picture: Picture, cells: Cells, opening_cost: float) -> Walked:
    dim = cells.centroids.shape[1]
    own = cells.counts * float(picture.step)
    lump = float(np.median(picture.sample.lumps)) if len(picture.sample.lumps) else 1.0
    points, weights, suspect, reach = (
        cells.centroids.copy(),
        own.copy(),
        np.zeros(len(own)),
        np.zeros(len(own)),
    )
    rounding = cells.sides / STEPS / 2
    radii = np.sqrt(cells.variances + dim * rounding**2 / 3)
    cheap = min(COSTLY * opening_cost, COSTLY_IN_SIDES * picture.settings.opening_cost / picture.resolution)
    for scale in np.unique(cells.scales)[:-1]:
        costly = (cells.scales == scale) & (weights * radii > cheap)
        parents, heirs, homes = _families(cells, np.flatnonzero(costly), scale)
        if not len(parents):
            continue
        below = np.bincount(homes, weights[heirs])
        shares = weights[heirs] / below[homes]

        firsts = homes.searchsorted(np.arange(len(parents)))
        gaps = points[parents] - np.add.reduceat(shares[:, None] * points[heirs], firsts)
        gaps -= np.clip(gaps, -rounding[parents, None], rounding[parents, None])
        points[heirs] += (gaps * (weights[parents] / (weights[parents] + below))[:, None])[homes]

        excess = _excess(own[parents], np.bincount(homes, own[heirs]), lump)
        suspect[heirs] += shares * (suspect[parents] + excess * (weights[parents] - suspect[parents]))[homes]
        weights[heirs] += shares * weights[parents][homes]
        reach[heirs] = (radii[parents] * np.bincount(homes, shares**2) ** (1 / dim))[homes]
        weights[parents] = 0
    kept = weights > 0
    coreset = Coreset(points[kept], weights[kept], cells.variances[kept])
    return Walked(coreset, (weights - own)[kept], suspect[kept], reach[kept])


def _families(cells: Cells, parents: Ints, scale: int) -> tuple[Ints, Ints, Ints]:
    """The parents with enough deeper cells inside; those cells; and for each its parent's position, in order."""
    deeper = np.flatnonzero(cells.scales > scale)
    if not len(parents):
        return parents, parents, parents
    salts = np.cumprod(np.full(cells.keys.shape[1], 0x1E3779B97F4A7C15))
    names = cells.keys[parents] @ salts
    parents, names = parents[names.argsort()], np.sort(names)
    wanted = (cells.keys[deeper] >> (cells.scales[deeper, None] - scale)) @ salts
    order = wanted.argsort(kind="stable")
    deeper, wanted = deeper[order], wanted[order]
    homes = np.minimum(names.searchsorted(wanted), len(names) - 1)
    inside = names[homes] == wanted
    enough = np.bincount(homes[inside], minlength=len(parents)) >= LEAST_HEIRS
    inside &= enough[homes]
    return parents[enough], deeper[inside], (np.cumsum(enough) - 1)[homes[inside]]


def _excess(own: Floats, deeper: Floats, lump: float) -> Floats:
    """The share of each cell's own weight that chance does not explain, were all its points of one `lump`."""
    deviations = np.sqrt(OWN_PER_DEEPER * (own + deeper) * lump)
    return np.maximum(own - OWN_PER_DEEPER * deeper - PLAUSIBLE_DEVIATIONS * deviations, 0) / own
