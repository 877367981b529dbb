"""A compact sketch's memory, and the way of a batch into it."""

from functools import lru_cache, partial
from threading import Lock
from typing import Any

import numpy as np

from streamufl.arrays import Ints
from streamufl.geometry.earth import to_cartesian
from streamufl.geometry.hadamard import projection
from streamufl.layouts import forms
from streamufl.layouts.array_store import ArrayStore
from streamufl.layouts.batch import Records
from streamufl.layouts.blocks import add_blocks
from streamufl.layouts.compact.layout import COARSE_STEP, REGION_SCALES, CompactLayout
from streamufl.layouts.compact.summary import CompactSummary
from streamufl.layouts.tables.arena import check_arena, table_occupancy
from streamufl.layouts.tables.lanes import Lane, Table
from streamufl.layouts.tables.peeling import Peeled, peeled
from streamufl.native import compact as native
from streamufl.native.tables import add_arena
from streamufl.settings import Settings
from streamufl.space import as_reals, in_sketchs_space

_layout_of = lru_cache(maxsize=16)(CompactLayout)
# An arena is saved in the packed form if under one word in this many is not zero.
SPARSE = 128


class CompactStore(ArrayStore):
    deferred_share = 1 / 32

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.layout = _layout_of(settings)
        self._word_count = self.layout.words

    def _zeros(self, is_sparse: bool) -> Ints:
        return self.layout.new_arena(is_sparse)

    def _ingest(self, words: Ints, records: Records, threads: int) -> None:
        layout, settings = self.layout, self.layout.settings
        ingest, splitting = _ingest_of(layout), Lock()

        def add_block(block: Records) -> None:
            points = to_cartesian(block.points) if settings.geo else as_reals(block.points)
            ingest.add(words, points, block.counts, block.tags)
            if layout.splits:
                places = (points if settings.geo else in_sketchs_space(settings, points)) * (
                    1 / settings.opening_cost
                )
                counters, salt = words[layout.splits], int(layout.coarse.salts[-1])
                with splitting:
                    native.add_splits(counters, places, 2.0**-COARSE_STEP, block.counts, salt)

        add_blocks(records, settings.kept_dim, add_block, threads)

    def _combine(self, words: Ints, others: Ints, sign: int) -> None:
        add_arena(words, others, sign)

    def _check(self, words: Ints, total: int, places: Ints | None = None) -> None:
        check_arena(words, self.layout, total, places)

    def saved(self) -> tuple[str, list[bytes]]:
        words = self.words()
        form = "packed" if np.count_nonzero(words) * SPARSE < len(words) else "arena"
        return form, forms.encoded(words, form)

    def summary(self, total: int) -> CompactSummary:
        words = self.words()
        return CompactSummary(self.layout, total, partial(_peel, words), words)

    def occupancy(self) -> list[dict[str, Any]]:
        return table_occupancy(self.layout, partial(_peel, self.words()))


def _peel(arena: Ints, lane: Lane, table: Table) -> Peeled:
    return peeled(lane.slots(arena, table), lambda slots: native.peel_cells(slots, lane.native))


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
