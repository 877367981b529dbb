"""All that a sketch remembers: an exact map while it is young, and the arena of tables from then on."""

from copy import deepcopy
from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of
from streamufl.cells.classic.ingest import Embedding, block_slices, embedded, ingest
from streamufl.cells.classic.layout import PROBES, YOUNG_FRACTION, Layout
from streamufl.cells.classic.records import Records, record_rows, records_from
from streamufl.cells.classic.young import YoungMap
from streamufl.cells.tables.field import add_all
from streamufl.cells.tables.peeling import peel, would_peel


def _unchanged(points: Floats) -> Floats:
    return points


def new_arena(layout: Layout) -> Ints:
    """Zeros that start on a cache line. The system backs them with memory only as they are written."""
    words = np.zeros(layout.words + 8, np.int64)
    return words[-words.ctypes.data % 64 // 8 :][: layout.words]


class Store:
    """A linear function of the events. Its state may depend on their history, but `canonical` does not."""

    def __init__(self, layout: Layout, arena: Ints | None = None) -> None:
        self.layout = layout
        young_bytes = layout.settings.max_bytes // YOUNG_FRACTION
        self.state: YoungMap | Ints = YoungMap(layout.records.width, young_bytes) if arena is None else arena

    def add(self, records: Records, embed: Embedding = _unchanged, threads: int = 1) -> None:
        """Add checked records, whose points `embed` takes to the sketch's own space."""
        done = 0
        if isinstance(self.state, YoungMap) and len(records.counts) <= self.state.capacity:
            for rows in block_slices(records):
                block = embedded(rows_of(records, rows), embed)
                if not self.state.add(record_rows(block, self.layout.records)[0], block.counts):
                    break
                done = rows.stop
        if done < len(records.counts):
            self.state = self.arena()
            ingest(self.state, self.layout, rows_of(records, slice(done, None)), embed, threads)

    def merge(self, other: "Store", sign: int) -> None:
        if isinstance(other.state, YoungMap):
            records = other._young_records(other.state)
            self.add(records._replace(counts=sign * records.counts))
        else:
            self.state = self.arena()
            add_all(self.state, other.state, sign)

    def copy(self) -> "Store":
        twin = Store(self.layout)
        if isinstance(self.state, YoungMap):
            twin.state = deepcopy(self.state)
        else:
            twin.state = new_arena(self.layout)
            twin.state[:] = self.state
        return twin

    def arena(self) -> Ints:
        """The arena, which is built afresh for a young store."""
        if not isinstance(self.state, YoungMap):
            return self.state
        arena = new_arena(self.layout)
        ingest(arena, self.layout, self._young_records(self.state), _unchanged, 1)
        return arena

    def canonical(self) -> Records | Ints:
        """The records, if the arena would give them all back, and otherwise the arena."""
        lane = self.layout.records
        if isinstance(self.state, YoungMap):
            records = self._young_records(self.state)
            _, fingerprints, depths = record_rows(records, lane)
            return records if would_peel(lane, fingerprints, depths) else self.arena()
        rows = []
        for table in lane.tables:
            peeled = peel(self.state, lane, table)
            if not peeled.complete:
                return self.state
            rows.append(peeled.rows)
        return records_from(np.concatenate(rows), lane.salts)

    def total(self) -> int:
        """The sum of the counts, give or take a multiple of PRIME."""
        if isinstance(self.state, YoungMap):
            return sum(self.state.rows()[:, 0].tolist())
        lane = self.layout.records
        return sum(sum(lane.slots(self.state, t)[: t.slots // PROBES, 0].tolist()) for t in lane.tables)

    def occupancy(self) -> list[dict[str, Any]]:
        """Each table's name, slots and entries."""
        if isinstance(self.state, YoungMap):
            slots = self.state.nbytes // (8 * self.layout.records.width)
            return [{"name": "exact map", "slots": slots, "entries": len(self.state.rows())}]
        tables = []
        for lane in self.layout.lanes:
            for table in lane.tables:
                peeled = peel(self.state, lane, table)
                name = lane.name if len(lane.tables) == 1 else f"{lane.name} from depth {table.depths.start}"
                entries = len(peeled.rows) if peeled.complete else None
                tables.append({"name": name, "slots": table.slots, "entries": entries})
        return tables

    def _young_records(self, young: YoungMap) -> Records:
        return records_from(young.rows(), self.layout.records.salts)
