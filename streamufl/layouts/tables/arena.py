"""Operations on a sketch's whole array of words, for any layout that is made of tables."""

from collections.abc import Callable
from typing import Any

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.layouts.tables.lanes import PROBES, Lane, Layout, Table
from streamufl.layouts.tables.peeling import Peeled
from streamufl.native.tables import PRIME


def check_arena(arena: Ints, layout: Layout, total: int, places: Ints | None = None) -> None:
    """With `places`, only the words at those places are given, and the others are zero."""
    if arena.min(initial=0) < 0 or arena.max(initial=0) >= PRIME:
        raise InputError("a table holds a word that is not a residue")
    lane = layout.lanes[0]

    def counts(table: Table) -> Ints:
        """Each row is in exactly one of the first third of the slots."""
        if places is None:
            return lane.slots(arena, table)[: table.slots // PROBES, 0]
        slots, columns = divmod(places - table.start, lane.width)
        return arena[(slots >= 0) & (slots < table.slots // PROBES) & (columns == 0)]

    if (sum(sum(column[column != 0].tolist()) for column in map(counts, lane.tables)) - total) % PRIME:
        raise InputError("the total is not that of the tables")


def table_occupancy(layout: Layout, peel: Callable[[Lane, Table], Peeled]) -> list[dict[str, Any]]:
    tables = []
    for lane in layout.lanes:
        for table in lane.tables:
            peeled = peel(lane, table)
            name = lane.name if len(lane.tables) == 1 else f"{lane.name} from depth {table.depths.start}"
            entries = len(peeled.rows) if peeled.complete else None
            tables.append({"name": name, "slots": table.slots, "entries": entries})
    return tables
