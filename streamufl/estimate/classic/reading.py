"""What can be read from a sketch's tables. Each lane is peeled at most once, and only if it is asked for."""

from functools import cached_property

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of
from streamufl.errors import UnmatchedDeleteError, unmatched_delete
from streamufl.estimate.sample import Sample
from streamufl.layouts.batch import ID_BITS, Records
from streamufl.layouts.classic.records import records_from
from streamufl.layouts.classic.rungs import Cells, cells_from
from streamufl.layouts.classic.store import ClassicStore
from streamufl.layouts.classic.tallies import Tallies, tallies_from
from streamufl.layouts.classic.young import YoungMap
from streamufl.layouts.space import in_callers_space
from streamufl.layouts.tables.lanes import Lane


class Reading:
    def __init__(self, store: ClassicStore, total: int) -> None:
        self.layout = store.layout
        self.settings = store.layout.settings
        self.step = self.settings.weight_step or 1
        self.weight = total * self.step
        self._store = store

    @cached_property
    def _records(self) -> tuple[Records, float]:
        lane, state = self.layout.records, self._store.state
        rows, rate = (state.rows(), 1.0) if isinstance(state, YoungMap) else self._read(lane)
        records = records_from(rows, lane)
        if self.weight < 0 or (records.counts < 0).any():
            raise self._unmatched(records)
        return records, rate

    @cached_property
    def sample(self) -> Sample:
        records, rate = self._records
        return Sample(records.points, records.counts.astype(np.float64) * self.step, rate)

    @cached_property
    def lumps(self) -> Floats:
        """The weight of a record that the other lanes sample as one: all of it, unless it has an id."""
        tags, weights = self._records[0].tags, self.sample.weights
        return np.where(tags == 0, weights, weights / np.maximum((tags >> ID_BITS) * self.step, 1))

    @cached_property
    def cells(self) -> Cells | None:
        """Each level's cells, from the finest rung that has it and decodes."""
        if not self._rungs:
            return None
        *coarser, finest = self._rungs
        kept = [rows_of(cells, cells.levels == level) for level, cells in enumerate(coarser)]
        return Cells(*map(np.concatenate, zip(*kept, finest, strict=True)))

    @property
    def resolution(self) -> int:
        """Of the finest rung in `cells`."""
        return 2 ** self.layout.rungs[len(self._rungs) - 1].scale

    @cached_property
    def _rungs(self) -> list[Cells]:
        """From the coarsest, as far as they decode."""
        decoded = []
        for rung in self.layout.rungs:
            rows, rate = self._read(rung)
            cells = cells_from(rows, self.layout, rung) if rate else None
            if cells is None:
                break
            decoded.append(cells)
        return decoded

    @cached_property
    def tallies(self) -> list[tuple[Tallies, float]]:
        """The sampled regions and the census, each with its rate."""
        readings = ((lane, *self._read(lane)) for lane in self.layout.tallies)
        return [(tallies_from(rows, lane), rate) for lane, rows, rate in readings]

    def _read(self, lane: Lane) -> tuple[Ints, float]:
        """The rows of the tables that peel whole, and the chance that a row is in one of them."""
        found, rate = [np.empty((0, lane.width), np.int64)], 0.0
        for table in lane.tables:
            peeled = self._store.peel(lane, table)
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
