"""Matches the deletes in a window with their inserts, so that no point leaves twice."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

import mmh3
import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.streams.events import Events

# A record's key, an expiry, and the weight that is live until then.
Entry = tuple[bytes, int, float]


class Ledger:
    """The live copies of each record in a window. A record is a point, or a point with its id and weight."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._copies: dict[bytes, list[tuple[int, float]]] = {}
        for entry in entries:
            self._insert(*entry)

    def __iter__(self) -> Iterator[Entry]:
        return ((key, *copy) for key, copies in self._copies.items() for copy in copies)

    def settle(self, events: Events, expiries: Ints, expiring: Flags) -> Floats:
        """The weight that each of a run of inserts, deletes and expiries takes out of the window.

        A delete takes from the copies with its own expiry if any, then from those that expire first.
        """
        removed = []
        for (key, expiry, weight), expires in zip(
            entries_of(events, expiries), expiring.tolist(), strict=True
        ):
            taken = 0.0
            if expires or weight < 0:
                taken = self._take(key, expiry, abs(weight))
                while taken < -weight and key in self._copies:
                    taken += self._take(key, self._copies[key][0][0], -weight - taken)
            elif weight:
                self._insert(key, expiry, weight)
            removed.append(taken)
        return np.array(removed)

    def _insert(self, key: bytes, expiry: int, weight: float) -> None:
        copies = self._copies.setdefault(key, [])
        index = bisect_left(copies, (expiry,))
        if index < len(copies) and copies[index][0] == expiry:
            weight += copies.pop(index)[1]
        copies.insert(index, (expiry, weight))

    def _take(self, key: bytes, expiry: int, weight: float) -> float:
        copies = self._copies.get(key, [])
        index = bisect_left(copies, (expiry,))
        if index == len(copies) or copies[index][0] != expiry:
            return 0.0
        if (held := copies[index][1]) > weight:
            copies[index] = expiry, held - weight
            return weight
        del copies[index]
        if not copies:
            del self._copies[key]
        return held


def entries_of(events: Events, expiries: Ints) -> Iterator[Entry]:
    parts = [events.points + 0.0]  # Adding zero turns -0.0 into 0.0.
    if events.ids is not None:
        parts += [events.ids.view(np.float64), np.abs(events.signed_weights)]
    rows = np.ascontiguousarray(np.column_stack(parts), "<f8")
    keys = map(mmh3.mmh3_x64_128_digest, rows.view(f"V{8 * rows.shape[1]}").ravel().tolist())
    return zip(keys, expiries.tolist(), events.signed_weights.tolist(), strict=True)
