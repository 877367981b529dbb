"""Reading version 1's tables back: how a slot of each kind proves that it holds a single key."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.batch import ID_BITS
from streamufl.cells.classic.layout import Kind
from streamufl.cells.classic.records import tag_in
from streamufl.cells.classic.rungs import STEPS, cell_hash
from streamufl.cells.classic.tallies import CHECK_BITS, tally_hash
from streamufl.cells.tables.field import inverse, multiply, signed
from streamufl.cells.tables.lanes import PROBES, Lane, Table
from streamufl.cells.tables.peeling import Peeled, peeled, take_rows
from streamufl.cells.tables.table import find_places
from streamufl.jit import inline, kernel


def peel(arena: Ints, lane: Lane, table: Table) -> Peeled:
    # A cell with a huge count has a weak check, so an overfull rung may give up a false row.
    return peeled(
        lane.slots(arena, table),
        lambda slots: _take(slots, (int(lane.kind), lane.key_width, lane.salts)),
        is_sure=lane.kind == Kind.RECORD,
    )


def would_peel(lane: Lane, hashes: Ints, depths: Ints) -> bool:
    """Whether the lane's tables would give back distinct keys with these hashes, without building them."""
    places = _places(lane.places, hashes, depths, lane.width).T
    while len(places):
        _, slots, loads = np.unique(places, return_inverse=True, return_counts=True)
        stuck = (loads[slots.reshape(places.shape)] > 1).all(axis=1)
        if stuck.all():
            return False
        places = places[stuck]
    return True


@kernel
def _places(tables: Ints, hashes: Ints, depths: Ints, width: int) -> Ints:
    """Where rows with these hashes would go."""
    places = np.empty((PROBES, len(hashes)), np.int64)
    find_places(tables, hashes, depths, width, places)
    return places


@kernel
def _take(slots: Ints, shape: tuple[int, int, Ints]) -> Ints:
    """Take out every row that can be reached."""
    return take_rows(slots, _read, shape)


@inline
def _read(slot: Ints, row: Ints, shape: tuple[int, int, Ints]) -> tuple[int, bool]:
    """Write into `row` what the slot holds, were it one key. Returns its hash and whether its check fits."""
    kind, key_width, salts = shape
    count = row[0] = signed(slot[0])
    reciprocal = inverse(count)
    key_end = 2 if kind == Kind.TALLY.value else len(slot) if kind == Kind.RECORD.value else 1 + key_width
    for word in range(1, len(slot)):
        row[word] = multiply(slot[word], reciprocal) if word < key_end and count != 1 else slot[word]
    if kind == Kind.TALLY.value:
        hashed = tally_hash(row[1], salts[key_width])
        return hashed, (hashed ^ row[1]) & (2**CHECK_BITS - 1) == 0
    if kind == Kind.RECORD.value:
        tag = tag_in(row, salts)
        return row[-1], tag == 0 or (tag >> ID_BITS > 0 and count % (tag >> ID_BITS) == 0)
    total = salts[key_width]
    for word in range(key_width):
        row[1 + word] = signed(row[1 + word])
        total += row[1 + word] * salts[word]
    hashed = cell_hash(total)
    row[-1] = signed(multiply(slot[-1] - multiply(hashed, count), 1))
    most = key_width * (STEPS // 2) ** 2 if kind == Kind.FLAT_CELL.value else 0
    return hashed, abs(float(row[-1])) <= abs(float(count)) * most
