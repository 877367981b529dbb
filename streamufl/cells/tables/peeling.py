"""Reading a table back.

A slot that holds a single key gives it away, and subtracting it frees others. This empties the whole table
while it has under 0.81 keys per slot, however many it held before.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.classic.layout import PROBES, Kind, Lane, Table
from streamufl.cells.classic.records import ID_BITS, tag_in
from streamufl.cells.classic.rungs import STEPS, cell_hash
from streamufl.cells.classic.tallies import CHECK_BITS, tally_hash
from streamufl.cells.tables.field import all_signed, inverse, multiply, signed
from streamufl.cells.tables.table import add_row, find_places, slot_of
from streamufl.jit import inline, kernel

# A table that peels has 8% of its slots empty or more. A large one with under this share is not even tried.
HOPELESS_EMPTY_SHARE, LARGE_TABLE = 0.02, 1000


class Peeled(NamedTuple):
    """What came out of a table: rows of [count, key, sums], and whether that was everything."""

    rows: Ints
    complete: bool
    unmatched: bool  # Something was deleted that is not there.


def peel(arena: Ints, lane: Lane, table: Table) -> Peeled:
    slots = lane.slots(arena, table)
    empty = table.slots - np.count_nonzero(slots[:, 1] | slots[:, -1])
    if table.slots >= LARGE_TABLE and empty < HOPELESS_EMPTY_SHARE * table.slots:
        return Peeled(slots[:0], complete=False, unmatched=False)
    if not slots.any():
        return Peeled(slots[:0], complete=True, unmatched=False)
    left = slots.copy()
    rows = _peel(left, int(lane.kind), lane.key_width, lane.salts)
    # A cell with a huge count has a weak check, so an overfull rung may have given up a false row.
    if lane.kind == Kind.RECORD or not left[:, 0].any():
        unmatched = bool((rows[:, 0] < 0).any()) or _shows_delete(left)
    else:
        unmatched = _shows_delete(slots)
    return Peeled(rows, not left.any(), unmatched)


def _shows_delete(slots: Ints) -> bool:
    """With nothing but inserts in a slot, its count is not negative, nor zero unless all of it is."""
    return bool((all_signed(slots[:, 0]) < 0).any() or slots[slots[:, 0] == 0].any())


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
def _peel(slots: Ints, kind: int, key_width: int, salts: Ints) -> Ints:
    """Take out every row that can be reached, with its count signed and its key divided by the count."""
    size, width = slots.shape
    third = size // PROBES
    rows, taken = np.empty((size + 1, width), np.int64), np.empty(width, np.int64)
    waiting = np.empty(PROBES * size + 1, np.int64)
    found = 0
    for first in range(size):
        waiting[0], pending = first, 1
        while pending and found < size:
            pending -= 1
            slot = waiting[pending]
            if slots[slot, 0] == 0:
                continue
            hashed, sound = _read(slots[slot], rows[found], kind, key_width, salts)
            if sound and slot_of(hashed, slot // third, third) == slot:
                found += 1
                for word in range(width):
                    taken[word] = slots[slot, word]
                a, b, c = slot_of(hashed, 0, third), slot_of(hashed, 1, third), slot_of(hashed, 2, third)
                add_row(slots, (a * width, b * width, c * width), taken, 0, width, True)
                for other in (a, b, c):
                    waiting[pending] = other
                    pending += other <= first
    return rows[:found]


@inline
def _read(slot: Ints, row: Ints, kind: int, key_width: int, salts: Ints) -> tuple[int, bool]:
    """Write into `row` what the slot holds, were it one key. Returns its hash and whether its check fits."""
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
