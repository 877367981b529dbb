"""Matches the deletes in a window with their inserts, so that no point leaves twice."""

from collections.abc import Iterable

import mmh3
import numpy as np

from streamufl.arrays import Flags, Floats
from streamufl.streams.events import Events


class Ledger:
    """The weight of each record in a window. A record is a point, or a point with its id and weight.

    Attributes:
        cancelled: by record, the weight that was deleted and has yet to expire. Its expiry must do nothing.
    """

    def __init__(self, waiting: Iterable[Events], cancelled: dict[bytes, float]) -> None:
        """Start from the inserts that have yet to expire."""
        self.cancelled = cancelled
        self._live = {key: -weight for key, weight in cancelled.items()}
        for events in waiting:
            for key, weight in zip(_keys(events), events.signed_weights.tolist(), strict=True):
                _add(self._live, key, weight)

    def settle(self, events: Events, expiring: Flags) -> Floats:
        """The weight that each of a run of inserts, deletes and expiries takes out of the window."""
        removed = []
        rows = zip(_keys(events), events.signed_weights.tolist(), expiring.tolist(), strict=True)
        for key, weight, expires in rows:
            if expires:
                gone = min(weight, self.cancelled.get(key, 0.0))
                _add(self.cancelled, key, -gone)
                change = gone - weight
            elif weight < 0:
                change = max(weight, -self._live.get(key, 0.0))
                _add(self.cancelled, key, -change)
            else:
                change = weight
            _add(self._live, key, change)
            removed.append(max(0.0, -change))
        return np.array(removed)


def _add(weights: dict[bytes, float], key: bytes, change: float) -> None:
    if change and (total := weights.pop(key, 0.0) + change):
        weights[key] = total


def _keys(events: Events) -> list[bytes]:
    parts = [events.points + 0.0]  # Adding zero turns -0.0 into 0.0.
    if events.ids is not None:
        parts += [events.ids.view(np.float64), np.abs(events.signed_weights)]
    rows = np.ascontiguousarray(np.column_stack(parts), "<f8")
    return list(map(mmh3.mmh3_x64_128_digest, rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()))
