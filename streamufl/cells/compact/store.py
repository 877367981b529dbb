"""A compact sketch's memory, and the way of a batch into it."""

from functools import lru_cache
from threading import Lock
from typing import Self

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.batch import Records
from streamufl.cells.blocks import add_blocks
from streamufl.cells.compact import rows
from streamufl.cells.compact.layout import REGION_SCALES, CompactLayout
from streamufl.cells.compact.splits import add_splits
from streamufl.cells.settings import Settings
from streamufl.cells.space import in_sketchs_space, in_witness_space
from streamufl.cells.store import Store
from streamufl.cells.tables.field import add_all
from streamufl.cells.tables.lanes import Lane, Table
from streamufl.cells.tables.peeling import Peeled

_layout_of = lru_cache(maxsize=16)(CompactLayout)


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

        def add(lane: Lane, points: Floats, marks: Ints, counts: Ints, depths: Ints | None = None) -> Ints:
            encoded = rows.encode(points, marks, layout.grids[lane], lane)
            with locks[lane]:
                rows.add(
                    self.state, lane, encoded if depths is None else encoded._replace(depths=depths), counts
                )
            return encoded.depths

        points = in_sketchs_space(settings, block.points) * (1 / settings.opening_cost)
        names = rows.names_of(points, block.tags, layout.cells.salts[-1])
        depths = add(layout.cells, points, names, block.counts)
        add(layout.coarse, points, np.zeros_like(names), block.counts)
        if layout.splits:
            with locks[None]:
                add_splits(self.state[layout.splits], points, block.counts, layout.coarse.salts[-1])
        if (lane := layout.witnesses) and len(kept := np.flatnonzero(depths >= lane.first_depth)):
            whole = in_witness_space(settings, block.points[kept], layout.grids[lane].dim)
            add(lane, whole * (1 / settings.opening_cost), names[kept], block.counts[kept], depths[kept])
        for lane in layout.regions:
            side, halvings = layout.region_side(lane), REGION_SCALES[lane.scale]
            kept, depths = rows.in_regions(
                points, names, side, layout.region_shift, halvings, lane.salts[-1], lane.first_depth
            )
            if len(kept):
                add(lane, points[kept], names[kept], block.counts[kept], depths)

    def merge(self, other: Self, sign: int) -> None:
        add_all(self.state, other.state, sign)

    def peel(self, lane: Lane, table: Table) -> Peeled:
        return rows.peel(self.state, lane, table)
