"""Decodes a compact sketch. Each lane is peeled at most once, and only if it is asked for."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import unmatched_delete
from streamufl.geometry.copies import distinct_rows
from streamufl.layouts.compact import splits
from streamufl.layouts.compact.layout import REGION_SCALES, UNLIMITED, CompactLayout
from streamufl.layouts.compact.rows import Decoded, decode
from streamufl.layouts.compact.wrapping import false_neighbours, wrapping_view
from streamufl.layouts.tables.lanes import Lane, Table
from streamufl.layouts.tables.peeling import Peeled
from streamufl.space import in_witness_space
from streamufl.summary import Leaves, Regions, Sample, Summary, Witnesses, Wrapping, part
from streamufl.view import View

# An overfull table gives up some of its rows. They join the sample if the tables that peeled whole have this
# many, from which their rate is then known to about 3%.
LEAST_FOR_RATE = 1000
# The most points of the sample that serve as witnesses. More are less noisy, and take longer.
SAMPLED_WITNESSES = 2000


class CompactSummary(Summary):
    """The unit of length is the sketch's opening cost."""

    is_orthogonal = True

    def __init__(
        self, layout: CompactLayout, total: int, peel: Callable[[Lane, Table], Peeled], arena: Ints
    ) -> None:
        super().__init__(layout.settings, total)
        self.layout, self._peel, self._arena = layout, peel, arena

    @part
    def view(self) -> View:
        return self._cells[0]

    @part
    def sample(self) -> Sample:
        return self._cells[1]

    @part
    def coarse(self) -> Sample:
        cells, rate = self._coarse
        return self._as_sample(
            cells._replace(centres=cells.centres.astype(self.sample.points.dtype)), rate, self.view
        )

    @part
    def leaves(self) -> Leaves | None:
        """Of the tree of splits, if there is one and all its roots are known."""
        layout, step = self.layout, self.weight_step
        if not layout.splits or self._coarse[1] < 1:
            return None
        roots, counters = self._coarse[0], self._arena[layout.splits]
        found = splits.leaves(
            counters, roots.centres, roots.counts.astype(np.float64), int(layout.coarse.salts[-1])
        )
        return found._replace(weights=found.weights * step, noise=found.noise * step)

    @part
    def regions(self) -> list[Regions]:
        layout, view, found = self.layout, View(self.view.unit, self.view.period), []
        for lane in layout.regions:
            (cells, rate), side = self._read(lane), layout.region_side(lane)
            if len(cells.counts):
                places = cells.centres[:, : len(layout.region_shift)] / side + layout.region_shift
                places = _within_regions(places, cells.sides / side / 2)
                sample = self._as_sample(cells, 2.0 ** -REGION_SCALES[lane.scale], view)
                found.append(Regions(sample, rate, side, places, view))
        return found

    @part
    def witnesses(self) -> Witnesses | None:
        settings, cells = self.settings, self._witnesses
        if not settings.projection_dim and (sides := self.sample.sides) is not None and len(sides) > 1:
            # Regions keep only some axes, and the sample shows what that does.
            points = self.view.back(self.sample.points[:SAMPLED_WITNESSES]) / self.view.unit
            return Witnesses(points, points, sides[:SAMPLED_WITNESSES])
        if cells is None or len(cells.counts) < 2:
            return None
        originals = cells.centres.astype(np.float64)
        if originals.shape[1] == settings.dim:
            images = in_witness_space(settings._replace(normalize=False), originals, settings.kept_dim)
        else:  # A longer projection begins with the shorter one.
            images = originals[:, : settings.kept_dim] * math.sqrt(originals.shape[1] / settings.kept_dim)
        return Witnesses(originals, images, cells.sides)

    @part
    def wrapping(self) -> Wrapping | None:
        if self.view.period == math.inf:
            return None
        suspects = np.flatnonzero(self.sample.sides == 2.0 ** self.layout.grids[self.layout.cells].coarsest)
        return Wrapping(suspects, false_neighbours(self.view, self.sample, self._coarse[0], self._witnesses))

    @cached_property
    def _cells(self) -> tuple[View, Sample]:
        cells, rate = self._read(self.layout.cells, LEAST_FOR_RATE)
        if self.weight < 0:
            raise unmatched_delete("a point")
        unit, grid = self.settings.opening_cost, self.layout.grids[self.layout.cells]
        may_wrap = grid.coarsest < UNLIMITED and (cells.sides == 2.0**grid.coarsest).any()
        view = wrapping_view(unit, grid.period, cells.centres) if may_wrap else View(unit)
        return view, self._as_sample(cells, rate, view)

    @cached_property
    def _coarse(self) -> tuple[Decoded, float]:
        return self._read(self.layout.coarse)

    @cached_property
    def _witnesses(self) -> Decoded | None:
        return self._read(self.layout.witnesses, 1)[0] if self.layout.witnesses else None

    def _as_sample(self, cells: Decoded, rate: float, view: View) -> Sample:
        """The cells' centres are overwritten."""
        weights = cells.counts.astype(np.float64) * self.weight_step
        return Sample(view.unwrapped(cells.centres), weights, rate, cells.sides, cells.marks)

    def _read(self, lane: Lane, least_for_rate: float = math.inf) -> tuple[Decoded, float]:
        """A lane's rows, and the chance that a row is among them."""
        whole, rate = [np.empty((0, lane.width), np.int64)], 0.0
        partial: list[Ints] = []
        for table in lane.tables:
            peeled = self._peel(lane, table)
            if peeled.unmatched:
                raise unmatched_delete("a point")
            (whole if peeled.complete else partial).append(peeled.rows)
            rate += table.rate * peeled.complete
        del peeled
        count = sum(map(len, whole))
        if partial and count >= least_for_rate:
            whole += partial
            rate = min(rate * sum(map(len, whole)) / count, 0.99)
        rows = np.concatenate(whole)
        whole.clear()
        grid = self.layout.grids[lane]
        centres = np.empty((len(rows), grid.dim), np.float32 if grid.bits <= 15 else np.float64)
        return decode(rows, grid, centres), rate


def _within_regions(places: Floats, errors: Floats) -> Floats:
    """A point that rounding may have put across a border is moved to the side with more points."""
    for axis in np.eye(places.shape[1]):
        ends = np.stack([places - errors[:, None] * axis, places + errors[:, None] * axis])
        regions = distinct_rows(np.floor(np.concatenate(ends)))[1].reshape(2, -1)
        chosen = ends[np.bincount(regions.ravel())[regions].argmax(axis=0), np.arange(len(places))]
        places = np.where((regions[0] != regions[1])[:, None], chosen, places)
    return places
