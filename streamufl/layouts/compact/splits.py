"""Reads a flat sketch's count sketch of splits, which `native/compact/splits.hpp` describes."""

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats, Ints
from streamufl.layouts.compact.layout import COARSE_STEP
from streamufl.layouts.tables.field import all_signed
from streamufl.native.compact import SplitTree
from streamufl.summary import Leaves

# The most splits that are read, which bounds a query's time.
MOST_SPLITS = 500_000
# Passes over the tree. Each reads cells half as heavy as the last, and takes noise out of the next.
PASSES = 14


def leaves(counters: Ints, roots: Floats, weights: Floats, salt: int) -> Leaves:
    """Grow the tree from the coarse cells, heavy cells first, as far as the noise and the room allow."""
    residuals, (count, dim), side = all_signed(counters).astype(np.float64), roots.shape, 2.0**COARSE_STEP
    room = count + 2 * min(MOST_SPLITS, len(counters) // factors.COUNTERS_PER_SPLIT)
    tree = SplitTree(roots / side, weights, salt, room)
    for turn in range(PASSES):
        noise = float(np.quantile(np.abs(residuals[: 1 << 16]), 0.6))
        least = weights.sum() / room * 2.0 ** (9 - turn)
        tree.refine(residuals, max(least, factors.FAINT * noise), factors.FAINT * noise)
    centres, depths, weights = tree.leaves()
    halvings = (depths[:, None] + dim - 1 - np.arange(dim)) // dim
    return Leaves(centres * side, np.exp2(COARSE_STEP - halvings), weights, noise)
