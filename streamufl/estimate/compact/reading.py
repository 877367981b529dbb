"""What can be read from a compact sketch's tables. Each lane is peeled at most once, and only if needed."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.errors import unmatched_delete
from streamufl.estimate.sample import Sample
from streamufl.estimate.view import View, wrapping_view
from streamufl.layouts.compact import splits
from streamufl.layouts.compact.layout import UNLIMITED, Grid
from streamufl.layouts.compact.rows import Decoded, decode
from streamufl.layouts.compact.store import CompactStore
from streamufl.layouts.tables.lanes import Lane

# An overfull table gives up some rows. They are a sample too, once this many others tell its rate.
RATE_WITNESSES = 1000


class LaneRows(NamedTuple):
    """Rows of a lane, each of which is here with probability `rate`."""

    centres: Rows
    weights: Floats
    sides: Floats
    marks: Ints
    rate: float


class CompactReading:
    """Lengths are in the sketch's opening costs."""

    def __init__(self, store: CompactStore, total: int) -> None:
        self.layout, self.settings = store.layout, store.layout.settings
        self.step = self.settings.weight_step or 1
        self.weight = total * self.step
        self._store = store

    @cached_property
    def _seen(self) -> tuple[View, LaneRows]:
        cells = self.read(self.layout.cells, in_part=True)
        if self.weight < 0:
            raise unmatched_delete("a point")
        view = self.view_for(self.layout.grids[self.layout.cells], cells)
        return view, cells._replace(centres=view.unwrapped(cells.centres))

    @property
    def view(self) -> View:
        return self._seen[0]

    @property
    def cells(self) -> LaneRows:
        """In the view."""
        return self._seen[1]

    @property
    def sample(self) -> Sample:
        return Sample(self.cells.centres, self.cells.weights, self.cells.rate)

    @property
    def most_records(self) -> float:
        return len(self.sample.points) if self.sample.rate == 1 else self.weight / self.step

    @cached_property
    def coarse(self) -> LaneRows:
        return self.read(self.layout.coarse)

    @property
    def is_crowded(self) -> bool:
        """Whether most points share their coarse cell with others, so that cells are the better sample."""
        return self.coarse.rate >= 2 * self.cells.rate

    @cached_property
    def leaves(self) -> splits.Leaves | None:
        """Of the tree of splits, if there is one and all its roots are known."""
        layout, coarse = self.layout, self.coarse
        if not layout.splits or coarse.rate < 1:
            return None
        counters, counts = self._store.state[layout.splits], coarse.weights / self.step
        found = splits.leaves(counters, coarse.centres, counts, int(layout.coarse.salts[-1]))
        return found._replace(weights=found.weights * self.step, noise=found.noise * self.step)

    @cached_property
    def regions(self) -> dict[Lane, LaneRows]:
        return {lane: self.read(lane) for lane in self.layout.regions}

    @cached_property
    def witnesses(self) -> LaneRows | None:
        lane = self.layout.witnesses
        return self.read(lane, in_part=True, least=0) if lane else None

    def view_for(self, grid: Grid, cells: LaneRows) -> View:
        unit = self.settings.opening_cost
        may_wrap = grid.coarsest < UNLIMITED and (cells.sides == 2.0**grid.coarsest).any()
        return wrapping_view(unit, grid.period, cells.centres) if may_wrap else View(unit)

    def read(self, lane: Lane, in_part: bool = False, least: int = RATE_WITNESSES) -> LaneRows:
        """The rows of the tables that peel whole and, `in_part`, whatever the others give up."""
        whole, rate = [np.empty((0, lane.width), np.int64)], 0.0
        partial: list[Ints] = []
        for table in lane.tables:
            peeled = self._store.peel(lane, table)
            if peeled.unmatched:
                raise unmatched_delete("a point")
            (whole if peeled.complete else partial).append(peeled.rows)
            rate += table.rate * peeled.complete
        del peeled
        count = sum(map(len, whole))
        if in_part and partial and count >= max(least, 1):
            whole += partial
            rate = min(rate * sum(map(len, whole)) / count, 0.99)
        rows = np.concatenate(whole)
        whole.clear()
        grid = self.layout.grids[lane]
        centres = np.empty((len(rows), grid.dim), np.float32 if grid.bits <= 15 else np.float64)
        return _weighed(decode(rows, grid, centres), self.step, rate)


def _weighed(decoded: Decoded, step: float, rate: float) -> LaneRows:
    return LaneRows(
        decoded.centres, decoded.counts.astype(np.float64) * step, decoded.sides, decoded.marks, rate
    )
