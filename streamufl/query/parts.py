"""The answer from sampled regions, in memory that does not grow with the number of facilities.

The census says how much mass lies in blocks of each level and density. The solved regions say what a unit of
mass pays in such a block. Blocks on a region's border are left out of that, since they cannot see their
neighbours.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.cells.layout import BLOCK_SPAN, REGION_SPANS
from streamufl.cells.tallies import LEVEL_DEPTHS, TOP_RESOLUTION, Tallies
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.layers import CEILING, smooth_layers, solved_layers
from streamufl.query.picture import Picture

# Strata for each doubling of a block's mass: more follow density closely, with fewer blocks in each.
STRATA_PER_DOUBLING = 2
# The smooth model counts as this many solved blocks in each stratum, and is taken to be this far off.
PRIOR_BLOCKS, PRIOR_ERROR = 1.0, 0.3


class Blocks(NamedTuple):
    """Solved blocks. `totals` has a column for each field of a layer."""

    regions: Ints
    strata: Ints
    masses: Floats
    totals: Floats
    inner: Flags

    def take(self, rows: Flags) -> "Blocks":
        return Blocks(*(column[rows] for column in self))


class Totals(NamedTuple):
    by_block: Floats  # What each census block stands for.
    variance: float  # Of the cost, from the choice of regions.


def from_parts(picture: Picture, opening_cost: float) -> Finding | None:
    (cells, _), (census, rate) = picture.tallies
    if not len(census.counts) or not len(cells.counts):
        return None
    dim = picture.layout.dim
    unit = picture.step * picture.settings.opening_cost / opening_cost
    blocks = _solved_blocks(cells, _masses(cells, unit), REGION_SPANS[dim])
    masses = _masses(census, unit)
    prior = np.column_stack(smooth_layers(masses, census.levels, dim))
    strata = _strata(masses, census.levels)
    inner = _totals(blocks.take(blocks.inner), strata, masses / rate, prior / rate)
    whole = _totals(blocks, strata, masses / rate, prior / rate)
    cost, facilities, beyond = inner.by_block.sum(axis=0)

    costs = inner.by_block[:, 0]
    deviation = np.sqrt(inner.variance + (1 - rate) * (costs**2).sum())
    global DEBUG
    DEBUG = dict(whole=whole.by_block[:,0].sum()/cost, prior=prior[:,0].sum()/rate/cost, reg=inner.variance**.5/cost, cen=np.linalg.norm(costs)/cost, cells=len(cells.counts), blocks=len(masses), sampled=costs[census.levels>2].sum()/cost)
    doubts = [
        Doubt(Cause.REGIONS, deviation=opening_cost * deviation),
    ]
    return Finding("parts", opening_cost * (cost + beyond / 2), facilities + beyond / 2, doubts)


def _masses(tallies: Tallies, unit: float) -> Floats:
    """What each would pay, in opening costs, to move by one cell side of its level."""
    boosts = np.exp2(np.take(LEVEL_DEPTHS, tallies.levels, mode="clip") - 2.0 * tallies.levels)
    return tallies.counts * boosts * (unit / TOP_RESOLUTION)


def _strata(masses: Floats, levels: Ints) -> Ints:
    return np.floor(STRATA_PER_DOUBLING * np.log2(masses) + 0.01).astype(np.int64) * len(LEVEL_DEPTHS) + levels


def _solved_blocks(cells: Tallies, masses: Floats, span: int) -> Blocks:
    layer = solved_layers(cells, masses, span)
    across, places = span // BLOCK_SPAN, cells.cells // BLOCK_SPAN
    names = cells.patches * across ** places.shape[1] + places @ across ** np.arange(places.shape[1])
    _, first, blocks = np.unique(names, return_index=True, return_inverse=True)
    block_masses = np.bincount(blocks, masses)
    totals = np.column_stack([np.bincount(blocks, column) for column in layer])
    inner = ((places[first] > 0) & (places[first] < across - 1)).all(axis=1)
    return Blocks(cells.patches[first], _strata(block_masses, cells.levels[first]), block_masses, totals, inner)


def _totals(blocks: Blocks, strata: Ints, masses: Floats, prior: Floats) -> Totals:
    """Price the census's masses at their strata's rates, with a jackknife over regions for the variance."""
    names, members, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    blocks = blocks.take(np.isin(blocks.strata, names))
    homes, count = names.searchsorted(blocks.strata), len(names)
    mass = np.bincount(members, masses)
    prior_rates = _sums(members, prior, count) / mass[:, None]
    block_mass = np.exp2((names // len(LEVEL_DEPTHS) + 0.5) / STRATA_PER_DOUBLING)
    seen_mass = np.bincount(homes, blocks.masses, count) + PRIOR_BLOCKS * block_mass
    seen = _sums(homes, blocks.totals, count) + PRIOR_BLOCKS * block_mass[:, None] * prior_rates
    rates = seen / seen_mass[:, None]

    _, regions = np.unique(blocks.regions, return_inverse=True)
    pairs, pair_of = np.unique(regions * count + homes, return_inverse=True)
    region, home = np.divmod(pairs, count)
    without = (seen[home, 0] - np.bincount(pair_of, blocks.totals[:, 0])) / (seen_mass[home] - np.bincount(pair_of, blocks.masses))
    swings = np.bincount(region, mass[home] * (without - rates[home, 0]))
    guessed = (mass * np.maximum(prior_rates[:, 0], 0) * PRIOR_BLOCKS * block_mass / seen_mass).sum()
    return Totals(masses[:, None] * rates[members], (swings**2).sum() + (PRIOR_ERROR * guessed) ** 2)


def _sums(groups: Ints, rows: Floats, count: int) -> Floats:
    return np.column_stack([np.bincount(groups, column, count) for column in rows.T])
