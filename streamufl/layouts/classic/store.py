"""A classic sketch's memory: an exact hash map while it has few points ("young"), and then the tables."""

from copy import deepcopy
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of
from streamufl.errors import InputError
from streamufl.layouts import forms
from streamufl.layouts.batch import ID_BITS, Records
from streamufl.layouts.blocks import block_of, block_slices
from streamufl.layouts.classic.ingest import Embedding, embedded, ingest
from streamufl.layouts.classic.layout import YOUNG_FRACTION, ClassicLayout, Kind
from streamufl.layouts.classic.records import records_from, would_peel
from streamufl.layouts.classic.summary import ClassicSummary
from streamufl.layouts.classic.young import YoungMap
from streamufl.layouts.store import Store
from streamufl.layouts.tables.arena import check_arena, table_occupancy
from streamufl.layouts.tables.lanes import Lane, Table
from streamufl.layouts.tables.peeling import Peeled, peeled
from streamufl.native.classic import peel_cells, peel_records, peel_tallies, record_rows
from streamufl.native.tables import PRIME, add_arena
from streamufl.settings import Settings
from streamufl.space import in_sketchs_space

_layout_of = lru_cache(maxsize=16)(ClassicLayout)
# No sketch takes a coordinate this large, even after a projection.
_LARGEST = 1e120


def _unchanged(points: Floats) -> Floats:
    return points


class ClassicStore(Store):
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.layout = layout = _layout_of(settings)
        young_bytes = layout.settings.max_bytes // YOUNG_FRACTION
        self.state: YoungMap | Ints = YoungMap(layout.records.width, young_bytes)

    @property
    def nbytes(self) -> int:
        return self.state.nbytes

    def add(self, records: Records, threads: int = 1) -> None:
        self.add_embedded(records, partial(in_sketchs_space, self.layout.settings), threads)

    def add_embedded(self, records: Records, embed: Embedding = _unchanged, threads: int = 1) -> None:
        """Add records whose points `embed` takes to the sketch's own space."""
        done = 0
        if isinstance(self.state, YoungMap) and len(records.counts) <= self.state.capacity:
            for rows in block_slices(*records.points.shape):
                block = embedded(block_of(records, rows), embed)
                encoded, _ = record_rows(self.layout.records.native, block.points, block.tags)
                if not self.state.add(encoded, block.counts):
                    break
                done = rows.stop
        if done < len(records.counts):
            self.state = self.arena()
            ingest(self.state, self.layout, rows_of(records, slice(done, None)), embed, threads)

    def merge(self, other: Self, sign: int) -> None:
        if isinstance(other.state, YoungMap):
            records = other._young_records(other.state)
            self.add_embedded(records._replace(counts=sign * records.counts))
        else:
            self.state = self.arena()
            add_arena(self.state, other.state, sign)

    def summary(self, total: int) -> ClassicSummary:
        young = self.state if isinstance(self.state, YoungMap) else None
        return ClassicSummary(self.layout, total, self.peel, young)

    def peel(self, lane: Lane, table: Table) -> Peeled:
        def take(slots: Ints) -> Ints:
            if lane.kind == Kind.RECORD:
                return peel_records(slots, lane.native)
            if lane.kind == Kind.TALLY:
                return peel_tallies(slots, lane.native)
            return peel_cells(slots, lane.native, self.layout.flat)

        # A cell with a huge count has a weak check, so an overfull rung may give up a false row.
        return peeled(lane.slots(self.arena(), table), take, is_sure=lane.kind == Kind.RECORD)

    def copy(self) -> Self:
        twin = type(self)(self.settings)
        if isinstance(self.state, YoungMap):
            twin.state = deepcopy(self.state)
        else:
            twin.merge(self, 1)
        return twin

    def arena(self) -> Ints:
        """The arena, which is built afresh for a young store."""
        if not isinstance(self.state, YoungMap):
            return self.state
        arena = self.layout.new_arena()
        ingest(arena, self.layout, self._young_records(self.state), _unchanged, 1)
        return arena

    def _canonical(self) -> Records | Ints:
        """The records, if the arena would give them all back, and otherwise the arena."""
        lane = self.layout.records
        if isinstance(self.state, YoungMap):
            records = self._young_records(self.state)
            return records if would_peel(records, lane) else self.arena()
        rows = []
        for table in lane.tables:
            found = self.peel(lane, table)
            if not found.complete:
                return self.state
            rows.append(found.rows)
        return records_from(np.concatenate(rows), lane)

    def saved(self) -> tuple[str, list[bytes]]:
        if not isinstance(content := self._canonical(), Records):
            return "arena", forms.encoded(content, "arena")
        columns = content.points.view(np.int64), content.counts, content.tags
        return "records", [piece for column in columns for piece in forms.encoded(column, "words")]

    def load(self, form: str, pieces: list[bytes], total: int) -> None:
        if form == "records":
            self.add_embedded(_checked_records(b"".join(pieces), self.settings.kept_dim, total))
        else:
            self.state = self.layout.new_arena()
            forms.decode_into(self.state, form, pieces)
            check_arena(self.state, self.layout, total)

    def occupancy(self) -> list[dict[str, Any]]:
        if isinstance(self.state, YoungMap):
            slots = self.state.nbytes // (8 * self.layout.records.width)
            return [{"name": "exact map", "slots": slots, "entries": len(self.state.rows())}]
        return table_occupancy(self.layout, self.peel)

    def _young_records(self, young: YoungMap) -> Records:
        return records_from(young.rows(), self.layout.records)


def _checked_records(data: bytes, dim: int, total: int) -> Records:
    words = np.frombuffer(data, "<i8").astype(np.int64, copy=False)
    count = len(words) // (dim + 2)
    points, counts, tags = np.split(words, [count * dim, count * (dim + 1)])
    records = Records(points.view(np.float64).reshape(count, dim), counts, tags)
    weights = np.where(tags == 0, 1, tags >> ID_BITS)
    sound = len(tags) == count and (weights > 0).all() and not (counts % weights).any()
    sound = sound and (counts >= -(PRIME // 2)).all() and (counts <= PRIME // 2).all()
    if not (sound and (np.abs(records.points) < _LARGEST).all()):
        raise InputError("the records are malformed")
    if (sum(counts.tolist()) - total) % PRIME:
        raise InputError("the total is not that of the records")
    return records
