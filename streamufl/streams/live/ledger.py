"""Matches the deletes in a window with their inserts, so that no point leaves twice.

It is a hash table of records, each with a list of its live copies in order of expiry. The lists run through
arrays, whose unused rows are a list too.
"""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words, plain
from streamufl.jit import inline, kernel
from streamufl.streams.events import Events
from streamufl.streams.live.identity import record_names

# A record, an expiry, and the weight that is live until then, as a checkpoint holds them.
ENTRY = np.dtype([("record", "<u8", 2), ("expiry", "<i8"), ("weight", "<f8")])
NONE = -1
# The columns of `Books.copies`. Only a record's first copy uses the last four.
EXPIRY, LATER, NAME, MORE_NAME, LAST, NEXT_RECORD = range(6)


class Books(NamedTuple):
    buckets: Ints  # The first copy of each one's first record.
    copies: Ints
    weights: Floats  # Zero in an unused row.
    unused: Ints  # The first unused row, and their number.


class Ledger:
    def __init__(self, entries: np.ndarray | None = None) -> None:
        self._refill(np.zeros(0, ENTRY) if entries is None else entries, 0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (records := state.get("_copies")) is None:
            vars(self).update(state)
        else:  # As version 1.0 pickled it.
            rows = [
                (np.frombuffer(name, "<u8"), *copy) for name, copies in records.items() for copy in copies
            ]
            self._refill(np.array(rows, ENTRY), 0)

    def entries(self) -> np.ndarray:
        """In the order of their expiries, and then of their records."""
        _, copies, weights, _ = self._books
        entries, rows = np.zeros(np.count_nonzero(weights), ENTRY), weights != 0
        entries["record"], entries["expiry"] = (
            copies[rows, NAME : MORE_NAME + 1].view(np.uint64),
            copies[rows, EXPIRY],
        )
        entries["weight"] = weights[rows]
        return entries[np.lexsort((entries["record"][:, 0], entries["expiry"]))]

    def settle(self, events: Events, expiries: Ints, expiring: Flags) -> Floats:
        """The weight that each of a run of inserts, deletes and expiries takes out of the window.

        A delete takes from the copies with its own expiry if any, then from those that expire first.
        """
        if self._books.unused[1] < len(events):
            self._refill(self.entries(), len(events))
        return self._settle(record_names(events), expiries, events.signed_weights, expiring)

    def _refill(self, entries: np.ndarray, room: int) -> None:
        size = 1 << (2 * (len(entries) + room)).bit_length()
        copies = np.empty((size, 6), np.int64)
        copies[:, LATER] = np.arange(1, size + 1)
        self._books = Books(np.full(size, NONE), copies, np.zeros(size), np.array([0, size]))
        self._settle(
            entries["record"], entries["expiry"], entries["weight"], np.zeros(len(entries), np.bool_)
        )

    def _settle(self, names: Words, expiries: Ints, weights: Floats, expiring: Flags) -> Floats:
        signed = plain(names, np.uint64).view(np.int64)
        return _settle(self._books, signed, plain(expiries, np.int64), plain(weights, np.float64), expiring)


@kernel
def _settle(books: Books, names: Ints, expiries: Ints, weights: Floats, expiring: Flags) -> Floats:
    """Take each event's record out of its bucket, change its list, and put it back if any of it is left."""
    buckets, copies, _, _ = books
    taken = np.zeros(len(weights))
    for i, weight in enumerate(weights):
        bucket = names[i, 0] & (len(buckets) - 1)
        before, first = NONE, buckets[bucket]
        while first != NONE and (
            copies[first, NAME] != names[i, 0] or copies[first, MORE_NAME] != names[i, 1]
        ):
            before, first = first, copies[first, NEXT_RECORD]
        last = NONE
        if first != NONE:
            last = copies[first, LAST]
            if before == NONE:
                buckets[bucket] = copies[first, NEXT_RECORD]
            else:
                copies[before, NEXT_RECORD] = copies[first, NEXT_RECORD]
        if expiring[i] or weight < 0:
            first, last, taken[i] = _take(books, first, last, expiries[i], abs(weight))
            while taken[i] < -weight and first != NONE:
                first, last, more = _take(books, first, last, copies[first, EXPIRY], -weight - taken[i])
                taken[i] += more
        elif weight:
            first, last = _insert(books, first, last, names[i], expiries[i], weight)
        if first != NONE:
            copies[first, LAST], copies[first, NEXT_RECORD], buckets[bucket] = last, buckets[bucket], first
    return taken


@inline
def _find(copies: Ints, first: int, last: int, expiry: int) -> tuple[int, int]:
    """The last copy that expires earlier, and the one after it."""
    if first != NONE and copies[last, EXPIRY] < expiry:
        return last, NONE
    earlier, row = NONE, first
    while row != NONE and copies[row, EXPIRY] < expiry:
        earlier, row = row, copies[row, LATER]
    return earlier, row


@inline
def _insert(books: Books, first: int, last: int, name: Ints, expiry: int, weight: float) -> tuple[int, int]:
    _, copies, weights, unused = books
    earlier, row = (
        (NONE, last)
        if first != NONE and copies[last, EXPIRY] == expiry
        else _find(copies, first, last, expiry)
    )
    if row != NONE and copies[row, EXPIRY] == expiry:
        weights[row] += weight
        return first, last
    new = unused[0]
    unused[0], unused[1] = copies[new, LATER], unused[1] - 1
    copies[new, EXPIRY], copies[new, LATER], weights[new] = expiry, row, weight
    copies[new, NAME], copies[new, MORE_NAME] = name[0], name[1]
    if earlier != NONE:
        copies[earlier, LATER] = new
    return new if earlier == NONE else first, new if row == NONE else last


@inline
def _take(books: Books, first: int, last: int, expiry: int, weight: float) -> tuple[int, int, float]:
    _, copies, weights, unused = books
    earlier, row = _find(copies, first, last, expiry)
    if row == NONE or copies[row, EXPIRY] != expiry:
        return first, last, 0.0
    held, later = weights[row], copies[row, LATER]
    weights[row] = max(held - weight, 0.0)
    if held > weight:
        return first, last, weight
    if earlier != NONE:
        copies[earlier, LATER] = later
    copies[row, LATER], unused[0], unused[1] = unused[0], row, unused[1] + 1
    return later if earlier == NONE else first, earlier if later == NONE else last, held
