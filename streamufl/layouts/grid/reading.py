"""Reads the tree of cells back from the counters. Cells whose weight times side is largest come first."""

from typing import NamedTuple

import numpy as np

from streamufl import factors
from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.layouts.grid.layout import GridLayout
from streamufl.native.grid import Decoder

# These four trade time alone. The priority from which cells are split falls by a factor each pass: the first
# while under an eighth of the room is used, and then the second. Some passes follow for the weights to
# settle, and there are never more than the last.
FALL, CROWDED_FALL, SETTLING_PASSES, MOST_PASSES = 0.5, 0.85, 6, 400
# The residuals that the noise is estimated from.
NOISE_SAMPLE = 4096
# So many leaves are read whatever the question, as they take little time.
FEW_LEAVES = 20_000


class Leaves(NamedTuple):
    """Boxes, in the caller's coordinates. `noises` is the typical count that is misplaced by a side."""

    lows: Floats
    highs: Floats
    counts: Ints
    noises: Floats
    centroids: Floats
    is_finest: Flags


def read(layout: GridLayout, counters: Ints, total: int, least_priority: float) -> Leaves:
    """A cell's priority is its count times its side in places. Those below the least need not be split."""
    box = layout.places_of(-layout.limits), layout.places_of(layout.limits)
    decoder = Decoder(layout.tree, counters.view(np.uint64), total, *box)
    room = len(counters) / factors.COUNTERS_PER_LEAF
    # Wider cells than an opening cost are no more urgent: each point there may as well have a facility.
    sides = 2.0 ** np.minimum(layout.shifts.mean(axis=1), 32)
    child_scales = 2.0 ** np.append(layout.scales[1:], 0)
    # A threshold that falls with a child's rank controls the false discovery rate among its siblings.
    faint = np.interp(np.log2(np.arange(1, 17)), (1, 4), factors.FAINT_RANGE)
    priority, leaves, settled = total * sides[0], 0, 0
    for _ in range(MOST_PASSES):
        is_crowded = leaves > room / 8
        floor, noise = _mean_and_deviation(decoder.residuals(NOISE_SAMPLE), is_crowded)
        urgent, readable = priority / sides, np.maximum(factors.SPLIT_SIGNAL * noise / child_scales, 1)
        leaves, splits = decoder.refine(
            floor, noise, faint, np.maximum(urgent, readable), int(room - leaves) // 2
        )
        is_fine_enough = leaves > FEW_LEAVES and priority < least_priority
        if falls := leaves < room and not is_fine_enough and (urgent > readable).any():
            priority *= CROWDED_FALL if leaves > room / 8 else FALL
        settled = 0 if (falls and leaves < 0.9 * room) or splits > leaves / 20 else settled + 1
        if settled == SETTLING_PASSES:
            break
    corners, levels, counts = decoder.leaves()
    lows = layout.points_at(corners)
    highs = lows + 2.0 ** layout.shifts[levels] / layout.zoom
    # Counts are whole, so noise that is well under 1 is rounded away.
    noises = np.minimum(np.sqrt(np.maximum((noise / 2.0 ** layout.scales[levels]) ** 2 - 1 / 12, 0)), counts)
    # An error in the parent moves weight further, and is as large where the scales have stopped growing.
    noises *= np.append(1, 2.0 ** np.diff(layout.scales - layout.shifts.mean(axis=1)))[levels].clip(1)
    lows, highs = np.maximum(lows, -layout.limits), np.minimum(highs, layout.limits)
    leans = _leans(decoder, corners, levels, np.uint64(1) << layout.shifts[levels].astype(np.uint64), noises)
    return Leaves(
        lows, highs, counts, noises, lows + (0.5 + leans) * (highs - lows), levels == len(sides) - 1
    )


def _leans(decoder: Decoder, corners: Words, levels: Ints, sides: Words, noises: Floats) -> Floats:
    """From each leaf's centre to its centroid, in sides, if density is exponential between its neighbours.

    Without this, the wide leaves on the fringe of a town would carry their weight too far from it.
    """
    floors, slopes = np.maximum(noises, 1), []
    for axis in np.eye(corners.shape[1], dtype=np.uint64):
        below, above = (
            decoder.weights_in(corners + step, levels) for step in (-(sides * axis), sides * axis)
        )
        slopes.append(np.log((above + floors) / (below + floors)) / 2)
    # The centroid of exp(slope x) on a unit interval is close to this: slope / 12 at first, and at most 1/2.
    return np.column_stack([slope / np.hypot(12, 2 * slope) for slope in slopes])


def _mean_and_deviation(residuals: Floats, is_crowded: bool) -> tuple[float, float]:
    """Both are winsorised, as a few residuals hold large cells that are yet to be read."""
    median = _quantile(residuals, 0.5)
    squares = (residuals - median) ** 2
    deviation = float(np.sqrt(np.minimum(squares, 9 * _quantile(squares, 0.7)).mean()))
    clipped = np.clip(residuals, median - 3 * deviation, median + 3 * deviation)
    return float(clipped.mean()) if is_crowded else median, deviation


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])
