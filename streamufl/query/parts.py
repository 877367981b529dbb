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
from streamufl.query.layers import smooth_layers, solved_layers
from streamufl.query.picture import Picture
from streamufl.query.sample import UNSEEN
from streamufl.query.solving import effort_for, solver_doubt

# Strata for each doubling of a block's mass: more follow density closely, with fewer blocks in each.
STRATA_PER_DOUBLING = 2
# The smooth model counts as this many solved blocks in each stratum, and is taken to be this far off.
PRIOR_BLOCKS, PRIOR_ERROR = 1.0, 0.3
# Inner blocks keep about this share of the difference that the border blocks make. It is taken off.
BORDER_REMAINDER = 0.5
# The first level that takes only a sample of the points.
FIRST_SAMPLED = LEVEL_DEPTHS.count(0)
# The sampled levels miss all the cost of records this heavy, and a proportional share of lighter ones'.
STARVING_LUMP = 110
# When they miss more than this share, scaling up the rest is guesswork.
HOPELESS_LOSS = 0.8
# Fewer census blocks than this say too little to be worth an interval.
LEAST_BLOCKS = 30
# What a block can cost, roughly, in opening costs.
BLOCK_COST = 1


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
    if len(census.counts) < LEAST_BLOCKS:
        return None
    dim, epsilon = picture.layout.dim, picture.settings.epsilon
    unit = picture.step * picture.settings.opening_cost / opening_cost
    blocks = _solved_blocks(cells, _masses(cells, unit), REGION_SPANS[dim], effort_for(epsilon) / 2)
    masses = _masses(census, unit)
    prior = np.column_stack(smooth_layers(masses, census.levels, dim)) / rate
    strata = _strata(masses, census.levels)
    inner = _totals(blocks.take(blocks.inner), strata, masses / rate, prior)
    whole = _totals(blocks, strata, masses / rate, prior)

    costs = inner.by_block[:, 0]
    cost, leeway, facilities, beyond = inner.by_block.sum(axis=0)
    border = BORDER_REMAINDER * max(whole.by_block[:, 0].sum() - cost, 0)
    noise = np.sqrt(inner.variance + (1 - rate) * (costs**2).sum())
    unseen = UNSEEN / rate * BLOCK_COST
    loss, at_stake = _sampling_loss(picture, opening_cost)
    if loss > HOPELESS_LOSS:
        return None
    missed = min(costs[census.levels >= FIRST_SAMPLED].sum() * loss / (1 - loss), at_stake.sum())
    f = opening_cost
    doubts = [
        Doubt(Cause.REGIONS, f * border, f * (border + unseen), f * noise),
        Doubt(Cause.CELLS, f * beyond / 2, f * beyond / 2, f * leeway / 4),
        Doubt(Cause.REPEATS, f * missed, f * (missed / 2 + at_stake[1])),
        solver_doubt(f * max(cost - facilities, 0), epsilon),
    ]
    return Finding(
        "parts", f * (cost - border + missed + beyond / 2), facilities + (missed + beyond) / (dim + 1), doubts
    )


def _sampling_loss(picture: Picture, opening_cost: float) -> tuple[float, Floats]:
    """The share of their cost that the sampled levels miss because weight comes in lumps.

    Also the most that light and that heavy records can cost at those levels, in opening costs.
    """
    sample, ratio = picture.sample, picture.settings.opening_cost / opening_cost
    if not len(sample.weights):
        return 1.0, np.zeros(2)
    losses = np.clip((sample.lumps * ratio - 1) / STARVING_LUMP, 0, 1)
    ceilings = np.minimum(sample.weights * ratio * 4.0**-FIRST_SAMPLED, 1) / sample.rate
    return float(np.average(losses, weights=sample.weights)), np.bincount(losses > 0.5, ceilings, 2).astype(
        float
    )


def _masses(tallies: Tallies, unit: float) -> Floats:
    """What each would pay, in opening costs, to move by one cell side of its level."""
    boosts = np.exp2(np.take(LEVEL_DEPTHS, tallies.levels, mode="clip") - 2.0 * tallies.levels)
    return tallies.counts * boosts * (unit / TOP_RESOLUTION)


def _strata(masses: Floats, levels: Ints) -> Ints:
    return (
        np.floor(STRATA_PER_DOUBLING * np.log2(masses) + 0.01).astype(np.int64) * len(LEVEL_DEPTHS) + levels
    )


def _solved_blocks(cells: Tallies, masses: Floats, span: int, effort: float) -> Blocks:
    layer = solved_layers(cells, masses, span, effort)
    across, places = span // BLOCK_SPAN, cells.cells // BLOCK_SPAN
    names = cells.patches * across ** places.shape[1] + places @ across ** np.arange(places.shape[1])
    _, first, blocks = np.unique(names, return_index=True, return_inverse=True)
    block_masses = np.bincount(blocks, masses)
    totals = np.column_stack([np.bincount(blocks, column) for column in layer])
    inner = ((places[first] > 0) & (places[first] < across - 1)).all(axis=1)
    return Blocks(
        cells.patches[first], _strata(block_masses, cells.levels[first]), block_masses, totals, inner
    )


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
    without = (seen[home, 0] - np.bincount(pair_of, blocks.totals[:, 0])) / (
        seen_mass[home] - np.bincount(pair_of, blocks.masses)
    )
    swings = np.bincount(region, mass[home] * (without - rates[home, 0]))
    guessed = (mass * np.maximum(prior_rates[:, 0], 0) * PRIOR_BLOCKS * block_mass / seen_mass).sum()
    return Totals(masses[:, None] * rates[members], (swings**2).sum() + (PRIOR_ERROR * guessed) ** 2)


def _sums(groups: Ints, rows: Floats, count: int) -> Floats:
    return np.column_stack([np.bincount(groups, column, count) for column in rows.T])
