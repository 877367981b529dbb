"""Matches the deletes in a window with their inserts, so that no point leaves twice."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words, plain
from streamufl.events import Events
from streamufl.native import streams as native
from streamufl.streams.live.identity import record_names

# A record, an expiry, and the weight that is live until then, as a checkpoint holds them.
ENTRY = np.dtype([("record", "<u8", 2), ("expiry", "<i8"), ("weight", "<f8")])


class Ledger:
    def __init__(self, entries: np.ndarray | None = None) -> None:
        self._copies = native.Ledger()
        if entries is not None:
            self._settle(
                entries["record"], entries["expiry"], entries["weight"], np.zeros(len(entries), bool)
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Ledger, (self.entries(),)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """From the pickles of releases 1.0 and 1.1."""
        if books := state.get("_books"):
            live = books.weights != 0
            entries = _entries(
                books.copies[live, 2:4].view(np.uint64), books.copies[live, 0], books.weights[live]
            )
        else:
            copies = state["_copies"]
            entries = np.array(
                [(np.frombuffer(name, "<u8"), *copy) for name in copies for copy in copies[name]], ENTRY
            )
        Ledger.__init__(self, entries)

    def entries(self) -> np.ndarray:
        return _entries(*self._copies.entries())

    def settle(self, events: Events, expiries: Ints, expiring: Flags) -> Floats:
        """The weight that each of a run of inserts, deletes and expiries takes out of the window.

        A delete takes from the copies with its own expiry if any, then from those that expire first.
        """
        return self._settle(record_names(events), expiries, events.signed_weights, expiring)

    def _settle(self, names: Words, expiries: Ints, weights: Floats, expiring: Flags) -> Floats:
        columns = plain(names, np.uint64), plain(expiries, np.int64), plain(weights, np.float64)
        return self._copies.settle(*columns, expiring.view(np.uint8))


class Books(NamedTuple):
    """A ledger's arrays in the pickles of release 1.1."""

    buckets: Ints
    copies: Ints
    weights: Floats
    unused: Ints


def _entries(names: Words, expiries: Ints, weights: Floats) -> np.ndarray:
    """In the order of their expiries, and then of their records."""
    entries = np.zeros(len(names), ENTRY)
    entries["record"], entries["expiry"], entries["weight"] = names, expiries, weights
    return entries[np.lexsort((names[:, 0], expiries))]
