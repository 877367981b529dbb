"""From the rungs' cells to a coreset: every point is counted, and dense places are seen through a sample.

Walking down from the widest cells, one that is too costly to treat as a point hands its weight to the deeper
cells inside it, which are a sample of the same ground. They then move together, to keep the centroid exact.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.estimate import factors
from streamufl.estimate.classic.reading import Reading
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.randomness import random_words
from streamufl.layouts.classic.rungs import Cells
from streamufl.native.classic import CELL_STEPS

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


def walk(reading: Reading, cells: Cells, opening_cost: float) -> Walked:
    dim = cells.centroids.shape[1]
    generations = [_families(cells, scale) for scale in np.unique(cells.scales)]
    own = cells.counts.astype(np.float64) * reading.step
    bulk = _bulk(own, generations, reading.lumps)
    points, weights, suspect, reach = (
        cells.centroids.copy(),
        own.copy(),
        np.zeros(len(own)),
        np.zeros(len(own)),
    )
    rounding = cells.sides / CELL_STEPS / 2
    radii = np.sqrt(cells.variances + dim * rounding**2 / 3)
    cheap = min(
        factors.COSTLY * opening_cost,
        factors.COSTLY_IN_SIDES * reading.settings.opening_cost / reading.resolution,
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


def _families(cells: Cells, scale: int) -> Families:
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
