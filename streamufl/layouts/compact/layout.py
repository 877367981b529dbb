"""How a compact sketch divides its memory into lanes. Every constant here is part of the file format.

    cells      each distinct point, as its cell of a fine grid in the projected space
    coarse     counts of much wider cells, among which a far stray stands out however dense the rest is
    splits     in up to three dimensions, how the weight is spread within those, whatever points carry it
    regions    at four scales, the points of a sample of whole regions, in fewer dimensions
    witnesses  a small sample with all its coordinates, which measures what the projection did

Lengths are in the sketch's opening costs.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.geometry.randomness import random_words
from streamufl.layouts.tables.lanes import Chain, Lane, Layout
from streamufl.native.compact import FINEST_STEP
from streamufl.settings import FLAT_DIMS, Settings

# The first table holds seven points in eight, and the whole chain 405,000 in 128 MiB.
CELLS = {0: 479, 3: 87, 4: 45, 5: 27, 6: 20, 7: 15, 8: 13, 9: 12, 10: 11, 11: 10, 12: 9, 13: 7}
CELLS |= {14: 6, 16: 5, 18: 3, 21: 2, 25: 1}
# Narrow rows are cheap enough to spend more on the later tables, whose sample then stays large.
NARROW_CELLS = {0: 160, 1: 90, 2: 70, 3: 65, 4: 60, 5: 55, 6: 50, 7: 45, 8: 40, 9: 35, 10: 28, 11: 22, 13: 17}
NARROW_CELLS |= {16: 10, 20: 5, 25: 2}
COARSE = {0: 15, 2: 5, 5: 3, 9: 2}
# A flat sketch halves its sample, to afford the splits and more of the coarse cells that they start from.
FLAT_CELLS = {depth: -(-share // 2) for depth, share in NARROW_CELLS.items()}
FLAT_COARSE, SPLITS = COARSE | {0: 120}, 345
REGIONS = {7: 6, 8: 7, 9: 7, 10: 7, 11: 6, 12: 4, 13: 3, 15: 2, 18: 1}
# The widest regions serve only sparse points, whose prices vary little.
WIDEST_REGIONS = {7: 4, 9: 4, 11: 4, 13: 2, 16: 1}
WITNESSES = {3: 11, 5: 11, 7: 11, 9: 11, 11: 11, 13: 7, 15: 6, 17: 4, 19: 3, 22: 2}

# For each scale, log2 of a region's side, and the halvings of the share of its points that are kept.
REGION_SCALES = {2: 0, 0: 1, -2: 3, -4: 5}
REGION_DIMS = 16
# Wider witnesses are themselves projected, to this many times the cells' dimensions.
WITNESS_DIMS_PER_CELL_DIM = 16
# log2 of the side of a coarse cell, and of the widest that any cell can have.
COARSE_STEP, UNLIMITED = -5, 47


class Grid(NamedTuple):
    """A point's cell has the finest side, a power of two within the limits, at which its indices fit `bits`.

    If they do not fit at the coarsest side either, they wrap around. That keeps near points apart however far
    they lie from the origin, and in so many dimensions it leaves far points far.
    """

    dim: int
    bits: int
    finest: int
    coarsest: int

    @property
    def words(self) -> int:
        return -(-self.dim // (60 // self.bits))

    @property
    def period(self) -> float:
        return 2.0 ** (self.bits + self.coarsest)


class CompactLayout(Layout):
    def __init__(self, settings: Settings) -> None:
        dim = settings.kept_dim
        witness_dim = min(settings.dim, WITNESS_DIMS_PER_CELL_DIM * dim)
        super().__init__(settings, 2048 + 32 * dim + 8 * witness_dim)
        if dim <= 4:
            fine, coarse_bits = Grid(dim, 50, FINEST_STEP, UNLIMITED), 50
        elif dim <= 16:
            fine, coarse_bits = Grid(dim, 30, FINEST_STEP, -16), 20
        else:
            fine, coarse_bits = Grid(dim, 15, FINEST_STEP, -11), 10
        self.grids: dict[Lane, Grid] = {}
        is_flat = settings.dim <= FLAT_DIMS and not settings.projection_dim
        cells, coarse = (
            (FLAT_CELLS, FLAT_COARSE) if is_flat else (CELLS if dim > 16 else NARROW_CELLS, COARSE)
        )
        self.cells = self._grid_lane("cells", fine, cells)
        self.coarse = self._grid_lane("coarse", Grid(dim, coarse_bits, COARSE_STEP, COARSE_STEP), coarse)
        self.regions = [
            self._grid_lane(
                f"regions of side {2.0**scale:g}",
                fine._replace(dim=min(dim, REGION_DIMS)),
                {
                    depth - halvings: share
                    for depth, share in (REGIONS if halvings else WIDEST_REGIONS).items()
                },
                scale,
            )
            for scale, halvings in REGION_SCALES.items()
        ]
        self.witnesses = None
        if settings.projection_dim:
            self.witnesses = self._grid_lane(
                "witnesses", Grid(witness_dim, 15, FINEST_STEP, UNLIMITED), WITNESSES
            )
        self.splits = None
        if is_flat:
            self.splits = slice(self.words, self.words + self._spare * SPLITS // 8000 * 8)
            self.words = self.splits.stop
        draws = random_words(settings.seed, "region shift", min(dim, FLAT_DIMS)) >> np.uint64(11)
        self.region_shift = draws * 2.0**-53

    def region_side(self, lane: Lane) -> float:
        """Along each of the first three axes, which each carry only their share of a distance."""
        return 2.0 ** (lane.scale - math.frexp(self.settings.kept_dim)[1] // 2)

    def _grid_lane(self, name: str, grid: Grid, chain: Chain, scale: int = 0) -> Lane:
        lane = self._lane(name, 0, grid.words + 2, grid.words + 1, chain, scale)
        self.grids[lane] = grid
        return lane
