"""Invertible Bloom lookup tables (Goodrich and Mitzenmacher, 2011) with counts, modulo PRIME.

A row is added, times its count, to one slot in each third of a table. A slot that holds a single key gives it
away, and subtracting it frees others. This peels the whole table while it has under 0.81 keys per slot,
however many it held before.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.field import inverse, multiply, signed
from streamufl.cells.intrinsics import (
    add_four_words,
    add_one_word,
    add_two_words,
    load,
    prefetch,
    shift_right,
    store,
)
from streamufl.cells.layout import PROBES, Kind, Lane, Table
from streamufl.cells.records import ID_BITS, tag_in
from streamufl.cells.rungs import STEPS, cell_hash
from streamufl.cells.tallies import CHECK_BITS, tally_hash
from streamufl.jit import inline, kernel

# Odd multipliers that turn one hash into a slot for each probe.
PROBE_MULTIPLIERS = (0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9, 0x54D049BB133111EB)
# Rows between asking for a slot and using it: enough to hide the memory's latency, few enough to stay cached.
LOOKAHEAD = 12
# A table that peels has 8% of its slots empty or more. A large one with under this share is not even tried.
HOPELESS_EMPTY_SHARE, LARGE_TABLE = 0.02, 1000


class Peeled(NamedTuple):
    """What came out of a table: rows of [count, key, sums], and whether that was everything."""

    rows: Ints
    complete: bool
    unmatched: bool  # Something was deleted that is not there.


def add_rows(arena: Ints, lane: Lane, rows: Ints, hashes: Ints, depths: Ints, counts: Ints) -> None:
    """Add each row, times its count, to the table of its depth. The rows are used up."""
    _add_rows(arena, rows, counts, _places(hashes, depths, lane.places, lane.width))


def peel(arena: Ints, lane: Lane, table: Table) -> Peeled:
    slots = lane.slots(arena, table)
    empty = table.slots - np.count_nonzero(slots[:, -1])
    if table.slots >= LARGE_TABLE and empty < HOPELESS_EMPTY_SHARE * table.slots:
        return Peeled(slots[:0], complete=False, unmatched=False)
    if not slots.any():
        return Peeled(slots[:0], complete=True, unmatched=False)
    slots = slots.copy()
    rows = _peel(slots, int(lane.kind), lane.key_width, lane.salts)
    complete = not slots.any()
    # With nothing but inserts in a slot, its count cannot be zero unless all of it is.
    unmatched = bool((rows[:, 0] < 0).any()) or (not complete and bool(slots[slots[:, 0] == 0].any()))
    return Peeled(rows, complete, unmatched)


def would_peel(lane: Lane, hashes: Ints, depths: Ints) -> bool:
    """Whether the lane's tables would give back distinct keys with these hashes, without building them."""
    places = _places(hashes, depths, lane.places, lane.width)
    while len(places):
        _, slots, loads = np.unique(places, return_inverse=True, return_counts=True)
        stuck = (loads[slots.reshape(places.shape)] > 1).all(axis=1)
        if stuck.all():
            return False
        places = places[stuck]
    return True


@inline
def _slot(hashed: int, probe: int, third: int) -> int:
    """The slot of one probe."""
    return probe * third + shift_right(shift_right(hashed * PROBE_MULTIPLIERS[probe], 32) * third, 32)


@inline
def _add_row(table: Ints, places: tuple[int, int, int], rows: Ints, start: int, width: int, negate: bool) -> None:
    """Add or subtract one row at three places."""
    for offset in range(0, width & -4, 4):
        add_four_words(table, places, offset, rows, start, negate)
    if width & 2:
        add_two_words(table, places, width & -4, rows, start, negate)
    if width & 1:
        add_one_word(table, places, width - 1, rows, start, negate)


@kernel
def _places(hashes: Ints, depths: Ints, tables: Ints, width: int) -> Ints:
    """The three words of the arena at which each row is added."""
    places = np.empty((len(hashes), PROBES), np.int64)
    for i in range(len(hashes)):
        depth = load(depths, i) & 63
        start, third = load(tables, depth), load(tables, 64 + depth)
        for probe in range(PROBES):
            store(places, i * PROBES + probe, start + _slot(load(hashes, i), probe, third) * width)
    return places


@kernel
def _add_rows(arena: Ints, rows: Ints, counts: Ints, places: Ints) -> None:
    """Add the rows, asking for each one's slots well before they are needed."""
    count, width = rows.shape
    for i in range(count):
        ahead = min(i + LOOKAHEAD, count - 1) * PROBES
        for probe in range(PROBES):
            prefetch(arena, load(places, ahead + probe))
            if width > 4:
                prefetch(arena, load(places, ahead + probe) + min(width, 16) - 1)
        times = load(counts, i)
        if abs(times) != 1:
            for word in range(i * width, (i + 1) * width):
                store(rows, word, multiply(load(rows, word), abs(times)))
        here = load(places, i * PROBES), load(places, i * PROBES + 1), load(places, i * PROBES + 2)
        _add_row(arena, here, rows, i * width, width, times < 0)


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
            if sound and _slot(hashed, slot // third, third) == slot:
                found += 1
                for word in range(width):
                    taken[word] = slots[slot, word]
                a, b, c = _slot(hashed, 0, third), _slot(hashed, 1, third), _slot(hashed, 2, third)
                _add_row(slots, (a * width, b * width, c * width), taken, 0, width, True)
                for other in (a, b, c):
                    waiting[pending] = other
                    pending += other <= first
    return rows[:found]


@inline
def _read(slot: Ints, row: Ints, kind: int, key_width: int, salts: Ints) -> tuple[int, bool]:
    """Write into `row` what the slot holds if it holds one key. Returns its hash, and whether its check fits."""
    count = row[0] = signed(slot[0])
    reciprocal = inverse(count)
    is_cell = kind == Kind.FLAT_CELL.value or kind == Kind.WIDE_CELL.value
    for word in range(1, len(slot)):
        in_key = word <= key_width or not is_cell
        row[word] = multiply(slot[word], reciprocal) if in_key and count != 1 else slot[word]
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
