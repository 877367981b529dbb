"""The weight of two sketches in the same cells, from whichever part of their summaries knows it best."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Rows, sums_by
from streamufl.estimate.methods.grid import NEGLIGIBLE
from streamufl.estimate.methods.ladder import refined
from streamufl.estimate.thinning import Coreset, thinned
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.neighbours import assign
from streamufl.summary import Hierarchy, Leaves, Sample, Summary

# A leaf's weight is read together with that of the cells around it, out to this many times its radius.
LEAF_REACH = 8
# With its mark, so many coordinates tell a cell from any other.
NAMING_AXES = 4
# So small a share of places on both sides cannot bias a test.
RARE = 0.03
# Leaves are gathered into cells of this many times a costly leaf's weight times radius. Within a cell, the
# noise of reading cancels; but each cell counts as one observation at most.
LEAVES_PER_CELL = 2

Sides = tuple[Summary, Summary]


class Cells(NamedTuple):
    """Distinct points or boxes. Each side's weights are on a scale of their own."""

    points: Rows  # In the view of the two sketches' sum.
    before: Floats
    after: Floats
    pooled: Floats | None  # A size for each cell that is blind to the sides, if there is one.
    boosts: Floats | float = 1.0  # How many times each counts in a load; 0 if finer cells stand for it.
    blurs: Floats | float = 0.0  # From how far away a cell's weight may have come. At 0 it is exact.
    is_whole: bool = True  # They hold all the weight, and not a sample of it.
    is_paired: bool = True  # Each was seen on both sides, or at least looked for.

    @property
    def loads(self) -> tuple[Floats, Floats]:
        return self.before * self.boosts, self.after * self.boosts


def readings(sides: Sides, both: Summary, opening_cost: float, centres: Rows) -> list[Cells]:
    """Each way in which the summaries can be set side by side; the first gives the best loads.

    The opening cost and the facilities, both in the view of the sum, say how fine the cells should be.
    """
    samples = [side.sample for side in sides if side.sample and len(side.sample.weights)]
    found = [_from_samples(sides, samples, both)] if len(samples) == 2 else []
    if found and found[0].is_whole:
        return found
    least_cost = NEGLIGIBLE * both.settings.epsilon * opening_cost
    if pooled := both.grid_leaves(least_cost) or both.leaves:
        # Each side is read as finely, for its weight, as their sum.
        own = [side.grid_leaves(least_cost * side.weight / both.weight) or side.leaves for side in sides]
        *leaves, pooled = (
            each._replace(centres=each.centres + each.offsets) for each in (*own, pooled) if each
        )
        return [_from_leaves(leaves, pooled, centres), _from_leaves_apart(leaves), *found]
    if both.hierarchy:
        cells = _from_hierarchy(sides, both, both.hierarchy, opening_cost)
        is_finer = not found or np.count_nonzero(cells.boosts) > min(len(each.weights) for each in samples)
        found.insert(0 if is_finer else 1, cells)
    return [cells for cells in found if all(side.any() for side in cells.loads)]


def _from_samples(sides: Sides, samples: list[Sample], both: Summary) -> Cells:
    points = np.concatenate([_seen_by(both, *pair) for pair in zip(sides, samples, strict=True)])
    names = points
    if samples[0].marks is not None:  # Rounding in a view that wraps would part a cell from itself.
        period = min(side.view.period for side in sides)
        names = np.concatenate([_cell_names(*pair, period) for pair in zip(sides, samples, strict=True)])
    first, cells = distinct_rows(names)
    split = len(samples[0].weights)
    before = sums_by(cells[:split], samples[0].weights, len(first))
    after = sums_by(cells[split:], samples[1].weights, len(first))
    is_paired = samples[0].rate == samples[1].rate
    # At unequal rates, a place that is on both sides may be seen on one, which then changes its size.
    common = (np.count_nonzero(before * after) + 1) / min(each.rate for each in samples)
    is_blind = is_paired or common <= RARE * min(len(each.weights) / each.rate for each in samples)
    if not is_paired:
        before, after = _in_draws(before), _in_draws(after)
    pooled, is_whole = before + after if is_blind else None, is_paired and samples[0].rate == 1
    return Cells(points[first], before, after, pooled, is_whole=is_whole, is_paired=is_paired)


def _in_draws(weights: Floats) -> Floats:
    """Scaled to add up to their effective number, so that in a sum each side counts by its precision."""
    return weights * (weights.sum() / (weights @ weights))


def _seen_by(both: Summary, side: Summary, sample: Sample) -> Rows:
    if side.view.period == both.view.period == math.inf:
        return sample.points
    return both.view.of(side.view.back(sample.points)).astype(sample.points.dtype)


def _cell_names(side: Summary, sample: Sample, period: float) -> Floats:
    """A cell's mark, and its position on the first few axes."""
    assert sample.sides is not None and sample.marks is not None
    widths = sample.sides[:, None]
    steps = np.rint(side.view.back(sample.points)[:, :NAMING_AXES] / side.view.unit / widths)
    return np.column_stack([sample.marks, steps % (period / widths) if period < math.inf else steps])


def _from_hierarchy(sides: Sides, both: Summary, cells: Hierarchy, opening_cost: float) -> Cells:
    """Any part of a sketch's points has the sketch's own cells, and exact weights in them."""
    weights, count = [], len(cells.weights)
    for side in sides:
        own = side.hierarchy_within(cells.refinement)
        assert own is not None
        names = [np.column_stack([each.scales, each.keys]) for each in (cells, own)]
        first, copies = distinct_rows(np.concatenate(names))
        weights.append(sums_by(first[copies[count:]], own.weights, count)[:count])
    coreset, boosts = refined(both, cells, opening_cost), np.zeros(count)
    boosts[coreset.rows] = coreset.coreset.weights / cells.weights[coreset.rows]
    points = cells.centroids.copy()
    points[coreset.rows] = coreset.coreset.points
    return Cells(points, weights[0], weights[1], cells.weights, boosts)


def _from_leaves(sides: list[Leaves], pooled: Leaves, centres: Rows) -> Cells:
    """Each side and their sum have boxes of their own. Cells are groups of the sum's, cut at facilities."""
    total = pooled.weights.sum()
    costly = max(
        np.quantile(each.half_diagonals * each.weights, 0.9) / each.weights.sum() for each in (*sides, pooled)
    )
    groups = thinned(
        Coreset(pooled.centres, pooled.weights, pooled.half_diagonals**2), LEAVES_PER_CELL * costly * total
    )
    points, weights = (
        np.concatenate(parts) for parts in zip(*((s.centres, s.weights) for s in sides), strict=True)
    )
    homes = assign(points, groups.points)[0]
    _, first, cells = np.unique(
        homes * len(centres) + assign(points, centres)[0], return_index=True, return_inverse=True
    )
    is_after, blurs = np.arange(len(cells)) >= len(sides[0].weights), np.zeros(len(first))
    before, after = (sums_by(cells, weights * rows) for rows in (~is_after, is_after))
    np.maximum.at(blurs, cells, LEAF_REACH * np.concatenate([side.half_diagonals for side in sides]))
    middles = (
        np.column_stack([sums_by(cells, weights * axis) for axis in points.T]) / (before + after)[:, None]
    )
    sizes = np.maximum(groups.weights, sums_by(homes, weights, len(groups.weights)))
    return Cells(middles, before, after, sizes[homes[first]], blurs=blurs)


def _from_leaves_apart(sides: list[Leaves]) -> Cells:
    """Each leaf as an observation of its own. It shows a change that fills only a few of the sum's cells."""
    weights = np.concatenate([_in_draws(side.weights) for side in sides])
    is_after = np.arange(len(weights)) >= len(sides[0].weights)
    points = np.concatenate([side.centres for side in sides])
    return Cells(points, weights * ~is_after, weights * is_after, None, is_paired=False)
