"""A compact sketch's memory, and the way of a batch into it."""

from functools import lru_cache
from threading import Lock
from typing import Self

import numpy as np

from streamufl.arrays import Floats, Ints, Words
from streamufl.cells.batch import Records
from streamufl.cells.blocks import add_blocks
from streamufl.cells.compact.layout import COARSE_STEP, REGION_SCALES, CompactLayout
from streamufl.cells.settings import Settings
from streamufl.cells.space import in_sketchs_space, in_witness_space
from streamufl.cells.store import Store
from streamufl.cells.tables.lanes import Lane, Table
from streamufl.cells.tables.peeling import Peeled, peeled
from streamufl.native import compact as native
from streamufl.native.tables import add_arena

_layout_of = lru_cache(maxsize=16)(CompactLayout)
_UNDRAWN = np.empty(0, np.int64)  # No depths, so that the rows draw their own.


class CompactStore(Store):
    layout: CompactLayout

    def __init__(self, settings: Settings) -> None:
        self.layout = _layout_of(settings)
        self.state: Ints = self.layout.new_arena()

    def add(self, records: Records, threads: int = 1) -> None:
        locks = {lane: Lock() for lane in (*self.layout.lanes, None)}
        dim = self.layout.settings.kept_dim
        add_blocks(records, dim, lambda block: self._add_block(block, locks), threads)

    def _add_block(self, block: Records, locks: dict[Lane | None, Lock]) -> None:
        layout, settings = self.layout, self.layout.settings

        def add(lane: Lane, points: Floats, names: Words, counts: Ints, depths: Ints = _UNDRAWN) -> Ints:
            grid = native.Grid(*layout.grids[lane])
            with locks[lane]:
                return native.add_cells(self.state, lane.native, grid, points, names, counts, depths)

        points = in_sketchs_space(settings, block.points) * (1 / settings.opening_cost)
        names = native.names_of(points, block.tags, int(layout.cells.salts[-1]))
        depths = add(layout.cells, points, names, block.counts)
        add(layout.coarse, points, np.zeros_like(names), block.counts)
        if layout.splits:
            counters, salt = self.state[layout.splits], int(layout.coarse.salts[-1])
            with locks[None]:
                native.add_splits(counters, points, 2.0**-COARSE_STEP, block.counts, salt)
        if (lane := layout.witnesses) and len(kept := np.flatnonzero(depths >= lane.first_depth)):
            whole = in_witness_space(settings, block.points[kept], layout.grids[lane].dim)
            add(lane, whole * (1 / settings.opening_cost), names[kept], block.counts[kept], depths[kept])
        for lane in layout.regions:
            side, halvings = layout.region_side(lane), REGION_SCALES[lane.scale]
            kept, depths = native.in_regions(lane.native, points, names, side, layout.region_shift, halvings)
            if len(kept):
                add(lane, points[kept], names[kept], block.counts[kept], depths)

    def merge(self, other: Self, sign: int) -> None:
        add_arena(self.state, other.state, sign)

    def peel(self, lane: Lane, table: Table) -> Peeled:
        return peeled(lane.slots(self.state, table), lambda slots: native.peel_cells(slots, lane.native))
