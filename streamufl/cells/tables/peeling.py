"""Reading a table back.

A slot that holds a single key gives it away, and subtracting it frees others. This empties the whole table
while it has under 0.81 keys per slot, however many it held before.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.tables.field import all_signed
from streamufl.cells.tables.lanes import PROBES
from streamufl.cells.tables.table import add_row, slot_of
from streamufl.jit import template

# A table that peels has 8% of its slots empty or more. A large one with under this share is not even tried.
HOPELESS_EMPTY_SHARE, LARGE_TABLE = 0.02, 1000


class Peeled(NamedTuple):
    """What came out of a table: rows of [count, key, sums], and whether that was everything."""

    rows: Ints
    complete: bool
    unmatched: bool  # Something was deleted that is not there.


def peeled(slots: Ints, take: Callable[[Ints], Ints], is_sure: bool = True) -> Peeled:
    """`take` is a kernel around `take_rows`. It `is_sure` if its check lets no false row pass."""
    empty = len(slots) - np.count_nonzero(slots[:, 1] | slots[:, -1])
    if len(slots) >= LARGE_TABLE and empty < HOPELESS_EMPTY_SHARE * len(slots):
        return Peeled(slots[:0], complete=False, unmatched=False)
    if not slots.any():
        return Peeled(slots[:0], complete=True, unmatched=False)
    left = slots.copy()
    rows = take(left)
    if is_sure or not left[:, 0].any():
        unmatched = bool((rows[:, 0] < 0).any()) or _shows_delete(left)
    else:
        unmatched = _shows_delete(slots)
    return Peeled(rows, not left.any(), unmatched)


def _shows_delete(slots: Ints) -> bool:
    """With nothing but inserts in a slot, its count is not negative, nor zero unless all of it is."""
    return bool((all_signed(slots[:, 0]) < 0).any() or slots[slots[:, 0] == 0].any())


@template
def take_rows(slots: Ints, read: Callable[..., tuple[int, bool]], shape: Any) -> Ints:
    """Take out every row that can be reached, with its count signed and its key divided by the count.

    `read(slot, row, shape)` writes into `row` what the slot holds, were it one key. It returns that key's
    hash, and whether its check fits.
    """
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
            hashed, sound = read(slots[slot], rows[found], shape)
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
