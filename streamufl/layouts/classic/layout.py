"""How version 1 divides its memory into lanes. Every constant here is part of the file format.

records   each distinct point, exactly
rungs     three grids of cells with counts, sums and squares, from coarse to fine
regions   all the cells in a sample of regions                (flat sketches only)
census    counts of a sample of single blocks of cells        (flat sketches only)
"""

import math
from enum import IntEnum

import numpy as np

from streamufl.checks import DEFAULT_EPSILON
from streamufl.geometry.randomness import random_words
from streamufl.layouts.tables.lanes import PROBES, Lane, Layout
from streamufl.settings import FLAT_DIMS, Settings
from streamufl.space import PROJECTION_QUANTUM
from streamufl.summary import BLOCK_SPAN

# Dimensions of the grid of a wide sketch: more keeps far points apart, and adds a word to every cell.
GRID_DIMS = 8
# The grid is shifted by up to this many opening costs, which is more than the widest region.
SHIFT_RANGE = 64
# The part of `max_bytes` that the map of a young sketch may take.
YOUNG_FRACTION = 16

# Cells along a region's side, by dimension. Wide regions lose less to their borders, and
# narrow ones make a larger sample.
REGION_SPANS = {1: 128, 2: 32, 3: 24}

# Chains: the first depth of each table, and its thousandths of the arena.
FLAT_RECORDS = {0: 190, 2: 55, 4: 20, 6: 10, 9: 8, 12: 6, 16: 4, 20: 4, 25: 3}
WIDE_RECORDS = {0: 170, 2: 90, 4: 70, 6: 60, 8: 50, 10: 40, 13: 30, 16: 20, 20: 10, 25: 10}
REGIONS = {2: 22, 3: 22, 4: 26, 5: 29, 6: 29, 7: 29, 8: 28, 9: 26, 10: 20, 12: 10, 15: 5, 19: 4}
CENSUS = {2: 15, 3: 15, 4: 16, 5: 16, 6: 16, 7: 16, 8: 14, 9: 11, 11: 6, 14: 3, 18: 2}
# In the plane with this much memory, the ladder answers for nearly as long as those first tables would
# decode. Doing without them halves the work of the tallies.
AMPLE_BYTES = 48 << 20
AMPLE_REGIONS = {3: 30, 4: 30, 5: 31, 6: 31, 7: 31, 8: 30, 9: 28, 10: 20, 12: 10, 15: 5, 19: 4}
AMPLE_CENSUS = {3: 18, 4: 18, 5: 18, 6: 18, 7: 18, 8: 16, 9: 12, 11: 6, 14: 4, 18: 2}
# Rungs: log2 of the resolution c at the default epsilon, and thousandths of the arena.
FLAT_RUNGS = {6: 200, 10: 80, 14: 40}
WIDE_RUNGS = {5: 230, 8: 130, 12: 90}


class Kind(IntEnum):
    """The shape of a row, which says how a slot proves that it holds a single key."""

    RECORD = 0
    FLAT_CELL = 1
    WIDE_CELL = 2
    TALLY = 3


class ClassicLayout(Layout):
    """A rung's `scale` is log2 of its resolution, and a tally's the cells along what is sampled whole."""

    def __init__(self, settings: Settings) -> None:
        self.dim = dim = settings.kept_dim
        self.flat = dim <= FLAT_DIMS
        super().__init__(settings, 1024 if self.flat else 16 * PROBES * (dim + 16))
        self.grid_dim = min(dim, GRID_DIMS)
        self.quantum = settings.opening_cost * PROJECTION_QUANTUM
        draws = random_words(settings.seed, "shift", self.grid_dim) >> np.uint64(11) | np.uint64(1)
        self.shift = draws * (SHIFT_RANGE / 2.0**53)

        self.records = self._lane(
            "records", Kind.RECORD, dim + 2, dim, FLAT_RECORDS if self.flat else WIDE_RECORDS
        )
        self.rungs = self._rungs()
        self.tallies: tuple[Lane, ...] = ()
        if self.flat:
            ample = dim <= 2 and settings.max_bytes >= AMPLE_BYTES
            regions, census = (AMPLE_REGIONS, AMPLE_CENSUS) if ample else (REGIONS, CENSUS)
            self.tallies = (
                self._lane("regions", Kind.TALLY, 3, dim, regions, REGION_SPANS[dim]),
                self._lane("census", Kind.TALLY, 2, dim, census, BLOCK_SPAN),
            )

    def _rungs(self) -> tuple[Lane, ...]:
        if self.flat:
            kind, width, shares = Kind.FLAT_CELL, 2 * self.dim + 2, FLAT_RUNGS
        else:
            kind, width, shares = Kind.WIDE_CELL, self.grid_dim + self.dim + 3, WIDE_RUNGS
        # The resolution doubles each time epsilon halves, within limits.
        finer = min(2, max(-2, math.frexp(1.5 * DEFAULT_EPSILON / self.settings.epsilon)[1] - 1))
        return tuple(
            self._lane(
                f"rung {2 ** (scale + finer)}", kind, width, self.grid_dim, {2 * step: share}, scale + finer
            )
            for step, (scale, share) in enumerate(shares.items())
        )
