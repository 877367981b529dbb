"""The answer from sampled regions, in memory that does not grow with the number of facilities.

Each sampled region is solved for its level's layer of the cost, and a census of blocks carries that over to
the whole. Blocks on a region's border cannot see their neighbours and pay too much, so they are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, rows_of, sums_by
from streamufl.estimate import factors
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import effort_for
from streamufl.geometry.neighbours import nearest
from streamufl.solver import solve_weighted
from streamufl.solver.shares import payment_levels
from streamufl.summary import BLOCK_SPAN, LEVEL_DEPTHS, TOP_RESOLUTION, Summary, Tallies

# The first level that takes only a sample of the points.
FIRST_SAMPLED = LEVEL_DEPTHS.count(0)


CEILING = float(TOP_RESOLUTION)
FLOOR = CEILING / 4
# Newton steps for a facility's level t.
LEVEL_STEPS = 6


class Layer(NamedTuple):
    """For each cell or block, its part of four totals."""

    cost: Floats
    leeway: Floats  # How much the cost varies with the unknown shapes of the cells.
    facilities: Floats
    beyond: Floats  # The most that it may pay above CEILING, which only the top level has no layer for.


class Blocks(NamedTuple):
    """Blocks of cells. `totals` has a column for each field of a layer, the cost first."""

    regions: Ints
    levels: Ints
    masses: Floats
    totals: Floats

    @property
    def strata(self) -> Ints:
        densities = np.floor(factors.STRATA_PER_DOUBLING * np.log2(self.masses) + 0.01).astype(np.int64)
        return densities * len(LEVEL_DEPTHS) + self.levels


def from_parts(summary: Summary, question: Question) -> Finding | None:
    if question.siting or (tiling := summary.tiling) is None:
        return None
    opening_cost = question.opening_cost
    ratio = summary.opening_cost / opening_cost
    loss, light_stake, heavy_stake = _sampling_loss(summary, ratio)
    cells, span, tallies, rate = tiling
    if loss > factors.HOPELESS_LOSS or len(tallies.weights) < factors.LEAST_BLOCKS:
        return None
    dim, epsilon = summary.settings.kept_dim, summary.settings.epsilon
    solved, inner = _solved_blocks(cells, span, summary, ratio)
    masses = tallies.weights * _point_masses(tallies.levels, ratio)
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


def _sampling_loss(summary: Summary, ratio: float) -> tuple[float, float, float]:
    """The share of their cost that the sampled levels miss because weight comes in lumps.

    Also the most that light and that heavy records can pay at those levels, in opening costs.
    """
    sample = summary.sample
    if sample is None or not len(sample.weights):
        return 1.0, 0.0, 0.0
    losses = np.clip((summary.indivisible * ratio - 1) / factors.STARVING_LUMP, 0, 1)
    stakes = np.minimum(sample.weights * ratio * 4.0**-FIRST_SAMPLED, 1) / sample.rate
    heavy = losses > 0.5
    return float(np.average(losses, weights=sample.weights)), stakes[~heavy].sum(), stakes[heavy].sum()


def _point_masses(levels: Ints, ratio: float) -> Floats:
    """What the points that a sampled one stands for would pay, in opening costs, to move by a cell's side."""
    return np.exp2(np.take(LEVEL_DEPTHS, levels, mode="clip") - 2.0 * levels) * (ratio / TOP_RESOLUTION)


def _solved_blocks(cells: Tallies, span: int, summary: Summary, ratio: float) -> tuple[Blocks, Flags]:
    """The blocks of the sampled regions, and which of them are not on a border."""
    point_masses = _point_masses(cells.levels, ratio)
    masses = cells.weights * point_masses
    # A heavy record with an id is spread evenly over the depths, so it brings next to no noise.
    assert summary.sample is not None
    noisy_share = summary.indivisible.sum() / summary.sample.weights.sum()
    grains = noisy_share * (4 * _point_masses(cells.levels + 1, ratio) - point_masses)
    layer = solved_layers(cells, masses, grains, span, effort_for(summary.settings.epsilon) / 2)
    across, places = span // BLOCK_SPAN, cells.cells // BLOCK_SPAN
    names = cells.tiles * across ** places.shape[1] + places @ across ** np.arange(places.shape[1])
    _, first, homes = np.unique(names, return_index=True, return_inverse=True)
    totals = np.column_stack([sums_by(homes, column) for column in layer])
    on_border = (places[first] == 0) | (places[first] == across - 1)
    blocks = Blocks(cells.tiles[first], cells.levels[first], sums_by(homes, masses), totals)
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
    return Blocks(census.tiles, census.levels, masses, totals)


def solved_layers(cells: Tallies, masses: Floats, grains: Floats, span: int, effort: float) -> Layer:
    """Solve all the regions at once, laid out too far apart to meet.

    `grains` says, for each cell, how much more mass a sampled point stands for at the next level than here.
    """
    dim = cells.cells.shape[1]
    _, regions = np.unique(cells.tiles, return_inverse=True)
    hopeful = np.flatnonzero(np.bincount(regions, masses)[regions] * CEILING > 1)
    side = math.ceil((len(hopeful) and regions.max() + 1) ** (1 / dim)) + 1
    corners = regions[hopeful, None] // side ** np.arange(dim) % side
    points = cells.cells[hopeful] + cells.offsets[hopeful] + corners * (span + 4 * CEILING)
    spread, ceilings = factors.SPREAD_SHARES[0] * cells.variances[hopeful], np.full(len(points), CEILING)
    placement = solve_weighted(points, masses[hopeful], 1.0, spread=spread, fallback=ceilings, effort=effort)

    served = placement.labels >= 0
    rows, labels = hopeful[served], placement.labels[served]
    least, distances, most = _mean_distances(points[served], cells.variances[rows], placement.facilities)
    levels = payment_levels(masses[rows], labels, distances, 1.0, LEVEL_STEPS)
    prices, beyond = np.full(len(masses), CEILING), _beyond(masses, cells.levels)
    prices[rows], beyond[rows] = np.maximum(distances, levels), 0
    # At the top level, a point that pays the ceiling pays for a facility of its own.
    leeway, facilities = np.zeros(len(masses)), np.minimum(CEILING * masses, 1) * (cells.levels == 0)
    leeway[rows] = masses[rows] * (most - least) * (prices[rows] > FLOOR)
    facilities[rows] = masses[rows] * np.maximum(levels - distances, 0) * (levels > FLOOR - 1e-9)
    costs = _cost(masses, prices)
    costs[rows] += masses[rows] * _lost_below(labels, masses[rows], prices[rows], grains[rows])
    return Layer(costs, leeway, facilities, beyond)


def smooth_layers(masses: Floats, levels: Ints, dim: int) -> Layer:
    """The layers of blocks, were the data smooth."""
    radii = smooth_prices(masses, dim)
    facilities = masses * radii / (dim + 1) * ((radii > FLOOR) & (radii <= CEILING))
    return Layer(_cost(masses, radii), np.zeros(len(masses)), facilities, _beyond(masses, levels))


def smooth_prices(masses: Floats, dim: int) -> Floats:
    """Amid ground as dense as a block of this mass, each point pays the radius of a facility's ball."""
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return ((dim + 1) * BLOCK_SPAN**dim / (ball * masses)) ** (1 / (dim + 1))


def _cost(masses: Floats, prices: Floats) -> Floats:
    return masses * (np.clip(prices, FLOOR, CEILING) - FLOOR)


def _beyond(masses: Floats, levels: Ints) -> Floats:
    return np.maximum(1 - CEILING * masses, 0) * (levels == 0)


def _mean_distances(
    centroids: Floats, variances: Floats, facilities: Floats
) -> tuple[Floats, Floats, Floats]:
    """From each cell's points to their facilities: at the least, as for a round cloud, and at the most.

    Only the variance across the way to a facility lengthens it. A cell between two facilities pays less than
    its centroid's distance suggests, since each of its points takes the nearer.
    """
    dim = centroids.shape[1]
    first, second = nearest(centroids, facilities, 2)[1].T
    nearness = variances / (variances + first**2 + 1e-12)

    def distances(afar: float, within: float) -> Floats:
        return np.sqrt(first**2 + variances * (afar + (within - afar) * nearness))

    choice = _mean_excess(second - first, factors.RIVAL_SLOPE * np.sqrt(variances / dim))
    return (
        distances(0, factors.LEAST_WITHIN) - choice,
        distances(1 - 1 / dim, factors.USUAL_WITHIN[dim - 1]) - choice,
        distances(1, 1),
    )


def _mean_excess(gaps: Floats, deviations: Floats) -> Floats:
    """By how much normal noise exceeds a gap, on average. A softplus of this width comes close."""
    widths = 0.575 * deviations + 1e-12
    return widths * np.log1p(np.exp(-gaps / widths))


def _lost_below(labels: Ints, masses: Floats, prices: Floats, grains: Floats) -> Floats:
    """The price that the next level will lose for points near FLOOR, which this level makes good.

    Its smaller sample makes their prices noisy, and its ceiling cuts off the upward errors only. The noise is
    large where a price is mostly a share of the opening cost, as in a tight cluster.
    """
    opening_shares = 1 / sums_by(labels, masses * prices)[labels]
    noise = FLOOR * opening_shares**2 * np.sqrt(grains / sums_by(labels, masses)[labels])
    return _mean_excess(np.abs(prices - FLOOR), noise)


def priced(census: Blocks, solved: Blocks) -> tuple[Floats, float]:
    """Better totals for the census blocks than their own guesses, and the deviation of their summed cost.

    The deviation is that from the choice of regions, by a jackknife that leaves out one region at a time.
    """
    names, members = np.unique(census.strata, return_inverse=True)
    solved = rows_of(solved, np.isin(solved.strata, names))
    homes, count = names.searchsorted(solved.strata), len(names)
    mass, sizes = sums_by(members, census.masses), np.bincount(members)
    guesses = _column_sums(members, census.totals, count) / sizes[:, None]
    seen_mass = sums_by(homes, solved.masses, count) + mass / sizes
    seen = _column_sums(homes, solved.totals, count) + guesses
    rates = seen / seen_mass[:, None]

    _, regions = np.unique(solved.regions, return_inverse=True)
    pairs, pair_of = np.unique(regions * count + homes, return_inverse=True)
    region, home = np.divmod(pairs, count)
    other_cost = seen[home, 0] - sums_by(pair_of, solved.totals[:, 0])
    other_mass = seen_mass[home] - sums_by(pair_of, solved.masses)
    swings = sums_by(region, mass[home] * (other_cost / other_mass - rates[home, 0]))
    guessed = (mass * guesses[:, 0] / seen_mass).sum()
    deviation = np.hypot(np.sqrt((swings**2).sum()), factors.GUESS_ERROR * guessed)
    return census.masses[:, None] * rates[members], float(deviation)


def _column_sums(groups: Ints, rows: Floats, count: int) -> Floats:
    return np.column_stack([sums_by(groups, column, count) for column in rows.T])
