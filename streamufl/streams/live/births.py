"""Tells each delete when its point was inserted, so that both fall in the same day or range of time."""

from collections import deque

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.events import Events
from streamufl.streams.flow import times_of
from streamufl.streams.live.identity import record_names
from streamufl.streams.storage.backlog import NEVER, Backlog

# Fractional weights cancel if what is left is under this share of them.
ROUNDING = 1e-9


class Births:
    """Until the first delete, the inserts' names only pile up, on disk if they are many.

    Args:
        lifetime: in nanoseconds, how long an insert can be deleted, as in a window.
        is_in_order: whether an insert can be forgotten once an event shows that its lifetime is over.
    """

    def __init__(self, lifetime: int | None = None, is_in_order: bool = False) -> None:
        self._lifetime, self._forgets = lifetime, is_in_order and lifetime is not None
        self._pile: Backlog | None = Backlog()
        self._copies: dict[bytes, list[tuple[int, float]]] = {}  # Each record's times and weights.
        self._arrivals: deque[tuple[int, bytes]] = deque()

    def match(self, events: Events) -> tuple[Ints | slice, Floats | None, Ints, Ints]:
        """The rows, their weights and their births; and the rows of the deletes that found no insert.

        A delete takes the earliest copies of its record, and its row is repeated for each one. What it does
        not find is born at its own time.
        """
        times = times_of(events)
        named = Events(record_names(events).view(np.float64), events.weights, times=times)
        horizon = self._horizon(int(times[0]))
        if self._pile is not None:
            if self._forgets:
                deque(self._pile.pop_until(horizon), maxlen=0)
            if events.weights is None or not (events.weights < 0).any():
                self._pile.push(times if self._forgets else np.zeros_like(times), named)
                return slice(None), events.weights, times, times[:0]
            for block in self._pile:
                self._settle(block.events)
            self._pile = None
        while self._arrivals and self._arrivals[0][0] <= horizon:
            self._take(self._arrivals.popleft()[1], 0.0, horizon)
        return self._settle(named)

    def _horizon(self, time: int) -> int:
        return -NEVER if self._lifetime is None else time - self._lifetime

    def _settle(self, named: Events) -> tuple[Ints, Floats, Ints, Ints]:
        names = np.ascontiguousarray(named.points).view("V16").ravel().tolist()
        found: list[tuple[int, float, int]] = []
        strays = []
        columns = zip(names, named.signed_weights.tolist(), times_of(named).tolist(), strict=True)
        for row, (name, weight, time) in enumerate(columns):
            if weight >= 0:
                self._copies.setdefault(name, []).append((time, weight))
                found.append((row, weight, time))
                if self._forgets:
                    self._arrivals.append((time, name))
                continue
            taken, left = self._take(name, -weight, self._horizon(time))
            found += [(row, -share, birth) for birth, share in taken]
            if left:
                found.append((row, -left, time))
                strays.append(row)
        rows, weights, births = map(np.array, zip(*found, strict=True))
        return rows, weights, births, np.array(strays, np.int64)

    def _take(self, name: bytes, weight: float, horizon: int) -> tuple[list[tuple[int, float]], float]:
        """The births and shares of so much weight from copies born after the horizon, and what is lacking."""
        copies, taken = self._copies.get(name, []), []
        while copies and (weight or copies[0][0] <= horizon):
            birth, held = copies.pop(0)
            if birth <= horizon:
                continue
            slack = min(ROUNDING * held, 0.5)  # Whole weights add up exactly.
            share = weight if weight <= held + slack else held
            taken.append((birth, share))
            weight -= share
            if held - share > slack:
                copies.insert(0, (birth, held - share))
        if not copies:
            self._copies.pop(name, None)
        return taken, weight
