"""Reading a table back.

A slot that holds a single key gives it away, and subtracting it frees others. This empties the whole table
while it has under 0.81 keys per slot, however many it held before.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.layouts.tables.field import all_signed

# In a table that can be peeled, at least 8% of the slots are empty. To save time, a large table with a
# smaller share of empty slots than this is not tried.
HOPELESS_EMPTY_SHARE, LARGE_TABLE = 0.02, 1000


class Peeled(NamedTuple):
    """What came out of a table: rows of [count, key, sums], and whether that was everything."""

    rows: Ints
    complete: bool
    unmatched: bool  # Something was deleted that is not there.


def peeled(slots: Ints, take: Callable[[Ints], Ints], is_sure: bool = True) -> Peeled:
    """Peel a copy of a table.

    `take` removes and returns all the rows that it can. `is_sure` says that it never returns a false row.
    """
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
    """Whether some slot has a negative count, or a zero count with non-zero sums. Inserts give neither."""
    return bool((all_signed(slots[:, 0]) < 0).any() or slots[slots[:, 0] == 0].any())
