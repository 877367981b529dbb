"""What the store of either layout can do."""

from abc import ABC, abstractmethod
from typing import Any, Self

from streamufl.arrays import Ints
from streamufl.layouts.batch import Records
from streamufl.layouts.tables.lanes import PROBES, Lane, Layout, Table
from streamufl.layouts.tables.peeling import Peeled
from streamufl.summary import Summary


class Store(ABC):
    """All that a sketch remembers: a linear function of its events."""

    layout: Layout
    state: Any

    @abstractmethod
    def add(self, records: Records, threads: int = 1) -> None:
        """Add checked records, in the caller's space."""

    @abstractmethod
    def merge(self, other: Self, sign: int) -> None: ...

    @abstractmethod
    def summary(self, total: int) -> Summary:
        """For the estimators, given the sum of the counts. It is valid until the store changes."""

    @abstractmethod
    def peel(self, lane: Lane, table: Table) -> Peeled: ...

    def canonical(self) -> Records | Ints:
        """What to save. Unlike the state, it never depends on the events' history."""
        return self.state

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.layout, twin.state = self.layout, self.layout.new_arena()
        twin.state[:] = self.state
        return twin

    def total(self) -> int:
        """The sum of the counts, give or take a multiple of PRIME."""
        lane = self.layout.lanes[0]
        return sum(sum(lane.slots(self.state, t)[: t.slots // PROBES, 0].tolist()) for t in lane.tables)

    def occupancy(self) -> list[dict[str, Any]]:
        """Each table's name, slots and entries."""
        tables = []
        for lane in self.layout.lanes:
            for table in lane.tables:
                peeled = self.peel(lane, table)
                name = lane.name if len(lane.tables) == 1 else f"{lane.name} from depth {table.depths.start}"
                entries = len(peeled.rows) if peeled.complete else None
                tables.append({"name": name, "slots": table.slots, "entries": entries})
        return tables
