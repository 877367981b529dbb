"""A compact sketch's memory, and the way of a batch into it."""

from functools import lru_cache
from threading import Lock
from typing import Any, Self

from streamufl.arrays import Ints
from streamufl.geometry.earth import to_cartesian
from streamufl.geometry.hadamard import projection
from streamufl.layouts.batch import Records
from streamufl.layouts.blocks import add_blocks
from streamufl.layouts.compact.layout import COARSE_STEP, REGION_SCALES, CompactLayout
from streamufl.layouts.compact.summary import CompactSummary
from streamufl.layouts.store import Store
from streamufl.layouts.tables.lanes import Lane, Table
from streamufl.layouts.tables.peeling import Peeled, peeled
from streamufl.native import compact as native
from streamufl.native.tables import add_arena
from streamufl.settings import Settings
from streamufl.space import as_reals, in_sketchs_space

_layout_of = lru_cache(maxsize=16)(CompactLayout)


class CompactStore(Store):
    layout: CompactLayout

    def __init__(self, settings: Settings) -> None:
        self.layout = _layout_of(settings)
        self.state: Ints = self.layout.new_arena()

    def add(self, records: Records, threads: int = 1) -> None:
        layout, settings = self.layout, self.layout.settings
        ingest, splitting = _ingest_of(layout), Lock()

        def add_block(block: Records) -> None:
            points = to_cartesian(block.points) if settings.geo else as_reals(block.points)
            ingest.add(self.state, points, block.counts, block.tags)
            if layout.splits:
                places = (points if settings.geo else in_sketchs_space(settings, points)) * (
                    1 / settings.opening_cost
                )
                counters, salt = self.state[layout.splits], int(layout.coarse.salts[-1])
                with splitting:
                    native.add_splits(counters, places, 2.0**-COARSE_STEP, block.counts, salt)

        add_blocks(records, settings.kept_dim, add_block, threads)

    def merge(self, other: Self, sign: int) -> None:
        add_arena(self.state, other.state, sign)

    def summary(self, total: int) -> CompactSummary:
        return CompactSummary(self.layout, total, self.peel, self.state)

    def peel(self, lane: Lane, table: Table) -> Peeled:
        return peeled(lane.slots(self.state, table), lambda slots: native.peel_cells(slots, lane.native))


def _ingest_of(layout: CompactLayout) -> native.Ingest:
    settings = layout.settings

    def target(lane: Lane) -> tuple[Any, native.Grid]:
        return lane.native, native.Grid(*layout.grids[lane])

    def projection_to(dim: int) -> Any:
        return projection(settings.dim, dim, settings.seed) if dim < settings.dim else None

    unit = 1 / settings.opening_cost
    ingest = native.Ingest(
        projection_to(settings.kept_dim),
        settings.normalize,
        unit,
        *target(layout.cells),
        *target(layout.coarse),
    )
    if lane := layout.witnesses:
        ingest.keep_witnesses(*target(lane), projection_to(layout.grids[lane].dim))
    for lane in layout.regions:
        ingest.keep_regions(
            *target(lane), layout.region_side(lane), layout.region_shift, REGION_SCALES[lane.scale]
        )
    return ingest
