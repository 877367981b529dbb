"""The answer from sampled regions, in memory that does not grow with the number of facilities.

Each sampled region is solved for its level's layer of the cost, and a census of blocks carries that over to
the whole. Blocks on a region's border cannot see their neighbours and pay too much, so they are left out.
"""

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, rows_of, sums_by
from streamufl.estimate import factors
from streamufl.estimate.classic.layers import CEILING, smooth_layers, smooth_prices, solved_layers
from streamufl.estimate.classic.reading import Reading
from streamufl.estimate.classic.strata import Blocks, priced
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import effort_for
from streamufl.layouts.classic.layout import BLOCK_SPAN, REGION_SPANS
from streamufl.layouts.classic.tallies import LEVEL_DEPTHS, TOP_RESOLUTION, Tallies

# The first level that takes only a sample of the points.
FIRST_SAMPLED = LEVEL_DEPTHS.count(0)


def from_parts(reading: Reading, question: Question) -> Finding | None:
    if not reading.layout.flat or question.siting:
        return None
    opening_cost = question.opening_cost
    ratio = reading.settings.opening_cost / opening_cost
    loss, light_stake, heavy_stake = _sampling_loss(reading, ratio)
    (cells, _), (tallies, rate) = reading.tallies
    if loss > factors.HOPELESS_LOSS or len(tallies.counts) < factors.LEAST_BLOCKS:
        return None
    dim, epsilon = reading.layout.dim, reading.settings.epsilon
    solved, inner = _solved_blocks(cells, reading, ratio)
    masses = tallies.counts * _point_masses(tallies.levels, ratio) * reading.step
    census = _guessed_blocks(tallies, masses, solved, dim)
    with_borders, _ = priced(census, solved)
    totals, region_noise = priced(census._replace(totals=with_borders), rows_of(solved, inner))

    # From here on, in the caller's unit and for all the blocks that the census stands for.
    scale = opening_cost / rate
    cost, leeway, opened, beyond = scale * totals.sum(axis=0)
    border = factors.BORDER_REMAINDER * max(scale * with_borders[:, 0].sum() - cost, 0)
    noise = scale * np.sqrt(region_noise**2 + (1 - rate) * (totals[:, 0] ** 2).sum())
    sampled_cost = scale * totals[census.levels >= FIRST_SAMPLED, 0].sum()
    missed = min(sampled_cost * loss / (1 - loss), opening_cost * (light_stake + heavy_stake))
    top = census.masses[census.levels == 0]
    likely_beyond = min(beyond, scale * (top * np.maximum(smooth_prices(top, dim) - CEILING, 0)).sum())
    doubts = [
        Doubt(Cause.REGIONS, border, factors.UNSEEN * scale, noise),
        Doubt(
            Cause.CELLS,
            likely_beyond,
            beyond - likely_beyond,
            np.hypot(leeway / 4, factors.SEAM_ERROR * cost),
        ),
        Doubt(Cause.REPEATS, missed, missed / 2 + opening_cost * heavy_stake),
        solver_doubt(max(cost - opened, 0), epsilon),
    ]
    value = cost + missed + likely_beyond
    return Finding("parts", value, (opened + likely_beyond / (dim + 1)) / opening_cost, doubts)


def _sampling_loss(reading: Reading, ratio: float) -> tuple[float, float, float]:
    """The share of their cost that the sampled levels miss because weight comes in lumps.

    Also the most that light and that heavy records can pay at those levels, in opening costs.
    """
    sample = reading.sample
    if not len(sample.weights):
        return 1.0, 0.0, 0.0
    losses = np.clip((reading.lumps * ratio - 1) / factors.STARVING_LUMP, 0, 1)
    stakes = np.minimum(sample.weights * ratio * 4.0**-FIRST_SAMPLED, 1) / sample.rate
    heavy = losses > 0.5
    return float(np.average(losses, weights=sample.weights)), stakes[~heavy].sum(), stakes[heavy].sum()


def _point_masses(levels: Ints, ratio: float) -> Floats:
    """What the points that a sampled one stands for would pay, in opening costs, to move by a cell's side."""
    return np.exp2(np.take(LEVEL_DEPTHS, levels, mode="clip") - 2.0 * levels) * (ratio / TOP_RESOLUTION)


def _solved_blocks(cells: Tallies, reading: Reading, ratio: float) -> tuple[Blocks, Flags]:
    """The blocks of the sampled regions, and which of them are not on a border."""
    span, point_masses = REGION_SPANS[cells.cells.shape[1]], _point_masses(cells.levels, ratio)
    masses = cells.counts * point_masses * reading.step
    # A heavy record with an id is spread evenly over the depths, so it brings next to no noise.
    noisy_share = reading.lumps.sum() / reading.sample.weights.sum()
    grains = noisy_share * (4 * _point_masses(cells.levels + 1, ratio) - point_masses)
    layer = solved_layers(cells, masses, grains, span, effort_for(reading.settings.epsilon) / 2)
    across, places = span // BLOCK_SPAN, cells.cells // BLOCK_SPAN
    names = cells.patches * across ** places.shape[1] + places @ across ** np.arange(places.shape[1])
    _, first, homes = np.unique(names, return_index=True, return_inverse=True)
    totals = np.column_stack([sums_by(homes, column) for column in layer])
    on_border = (places[first] == 0) | (places[first] == across - 1)
    blocks = Blocks(cells.patches[first], cells.levels[first], sums_by(homes, masses), totals)
    return blocks, on_border.sum(axis=1) == 0


def _guessed_blocks(census: Tallies, masses: Floats, solved: Blocks, dim: int) -> Blocks:
    """The census, priced as smooth data, less what the solved regions of its level save on that."""
    paid, if_smooth = (
        sums_by(solved.levels, costs, len(LEVEL_DEPTHS))[census.levels]
        for costs in (solved.totals[:, 0], smooth_layers(solved.masses, solved.levels, dim).cost)
    )
    roughness = (paid + factors.USUAL_EVIDENCE * factors.USUAL_ROUGHNESS) / (
        if_smooth + factors.USUAL_EVIDENCE
    )
    layer = smooth_layers(masses, census.levels, dim)
    totals = np.column_stack(layer._replace(cost=roughness * layer.cost))
    return Blocks(census.patches, census.levels, masses, totals)
