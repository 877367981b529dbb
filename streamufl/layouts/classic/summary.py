"""Decodes a classic sketch. Each lane is peeled at most once, and only if it is asked for."""

from collections.abc import Callable

import numpy as np

from streamufl.arrays import Ints, rows_of
from streamufl.errors import UnmatchedDeleteError, unmatched_delete
from streamufl.layouts.batch import ID_BITS, Records
from streamufl.layouts.classic.layout import FLAT_RUNGS, ClassicLayout
from streamufl.layouts.classic.records import records_from
from streamufl.layouts.classic.rungs import Cells, cells_from
from streamufl.layouts.classic.tallies import tallies_from
from streamufl.layouts.classic.young import YoungMap
from streamufl.layouts.tables.lanes import Lane, Table
from streamufl.layouts.tables.peeling import Peeled
from streamufl.native.classic import CELL_STEPS
from streamufl.space import in_callers_space
from streamufl.summary import Hierarchy, Sample, Summary, Tiling, part


class ClassicSummary(Summary):
    def __init__(
        self, layout: ClassicLayout, total: int, peel: Callable[[Lane, Table], Peeled], young: YoungMap | None
    ) -> None:
        super().__init__(layout.settings, total)
        self.layout, self._peel, self._young = layout, peel, young

    @part
    def sample(self) -> Sample:
        lane = self.layout.records
        rows, rate = (self._young.rows(), 1.0) if self._young else self._read(lane)
        points, counts, tags = records = records_from(rows, lane)
        if self.weight < 0 or (counts < 0).any():
            raise self._unmatched(records)
        weights = counts.astype(np.float64) * self.weight_step
        # The other lanes split a record with an id into units of weight, and sample each by itself.
        units = np.maximum((tags >> ID_BITS) * self.weight_step, 1)
        return Sample(points, weights, rate, indivisible=weights / units)

    @part
    def hierarchy(self) -> Hierarchy | None:
        return self.hierarchy_within(np.inf)

    def hierarchy_within(self, refinement: float) -> Hierarchy | None:
        """Each level's cells, from the finest rung that has it and decodes."""
        rungs = []
        for rung in self.layout.rungs:
            if 2.0 ** (rung.scale - min(FLAT_RUNGS)) > refinement:
                break
            rows, rate = self._read(rung)
            if not rate or (cells := cells_from(rows, self.layout, rung)) is None:
                break
            rungs.append(cells)
        if not rungs:
            return None
        kept = [rows_of(cells, cells.levels == level) for level, cells in enumerate(rungs[:-1])]
        _, scales, keys, counts, centroids, variances, sides = Cells(
            *map(np.concatenate, zip(*kept, rungs[-1], strict=True))
        )
        weights, refinement = (
            counts.astype(np.float64) * self.weight_step,
            2.0 ** (self.layout.rungs[len(kept)].scale - min(FLAT_RUNGS)),
        )
        return Hierarchy(scales, keys, weights, centroids, variances, sides / CELL_STEPS / 2, refinement)

    @part
    def tiling(self) -> Tiling | None:
        if not self.layout.flat:
            return None
        regions, census = self.layout.tallies
        cells = tallies_from(self._read(regions)[0], regions, self.weight_step)
        rows, rate = self._read(census)
        return Tiling(cells, regions.scale, tallies_from(rows, census, self.weight_step), rate)

    def _read(self, lane: Lane) -> tuple[Ints, float]:
        """The rows of the tables that peel whole, and the chance that a row is in one of them."""
        found, rate = [np.empty((0, lane.width), np.int64)], 0.0
        for table in lane.tables:
            peeled = self._peel(lane, table)
            if peeled.unmatched:
                raise self._unmatched(
                    records_from(peeled.rows, lane) if lane is self.layout.records else None
                )
            if peeled.complete:
                found.append(peeled.rows)
                rate += table.rate
        return np.concatenate(found), rate

    def _unmatched(self, records: Records | None) -> UnmatchedDeleteError:
        what = "a point"
        if records is not None and (records.counts < 0).any():
            row = int(records.counts.argmin())
            point = in_callers_space(self.settings, records.points[row : row + 1])
            if point is not None:
                digits = 12 if self.settings.geo else 17
                shown = [repr(float(f"{value:.{digits}g}")) for value in point[0, :4]]
                what = f"the point ({', '.join(shown)}{', ...' * (point.shape[1] > 4)})"
        return unmatched_delete(what)
