"""Keeps a sketch equal to the sketch of only those inserts that have not expired.

Each insert waits in a backlog until its moment, and is then deleted from the sketch. A ring of sketches would
keep no events, but each costs up to `max_bytes`, its edge is only as sharp as one slot, and it cannot tell
whether a delete's insert has expired already.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from streamufl.arrays import Flags, Ints
from streamufl.errors import InputError
from streamufl.events import Events
from streamufl.streams.live.ledger import Ledger
from streamufl.streams.storage.backlog import NEVER, Backlog, Block

if TYPE_CHECKING:
    from streamufl.sketch import Sketch


class Window:
    """Moments are whole numbers on any clock that never runs backwards: event times, or a count of events.

    A delete removes the copy of its record that has the same end time, or else the one that would expire
    first. It is ignored if there is none.

    Attributes:
        backlog: the inserts that have yet to expire, with their weights in whole steps.
        ledger: None until the first delete, as inserts alone need no matching.
        ignored_deletes: how many deletes found nothing to remove.
    """

    def __init__(self, sketch: "Sketch") -> None:
        self._sketch = sketch
        self._step: float | None = sketch.settings["weight_step"]
        self.backlog = Backlog()
        self.ledger: Ledger | None = None
        self.ignored_deletes = 0

    def add(self, events: Events, arrivals: Ints, expiries: Ints) -> None:
        """Apply a batch that is not empty. If the sketch refuses a row, the window is as it was."""
        deletes = events.signed_weights < 0
        if deletes.any():
            expiries = np.where(deletes, NEVER if events.end_times is None else events.end_times, expiries)
        events = Events(events.points, events.weights, events.ids)
        inserts = ~deletes & (expiries > arrivals)
        self._insert_some(events, np.flatnonzero(inserts))
        if self._step is not None:
            events = replace(events, weights=np.rint(events.signed_weights / self._step))
        if self.ledger is None and deletes.any():
            self.ledger = Ledger()
            for due, waiting in self.backlog:
                self.ledger.settle(waiting, due, np.zeros(len(due), bool))
        self.backlog.push(expiries[inserts], events[inserts])
        if self.ledger is None:
            self.advance(int(arrivals[-1]))
        else:
            arriving = Block(arrivals, replace(events, end_times=expiries)).select(inserts | deletes)
            self._interleave(self.ledger, arriving, int(arrivals[-1]))

    def advance(self, moment: int) -> None:
        """Delete what expires at `moment` or before."""
        for block in self.backlog.pop_until(min(moment, NEVER - 1)):
            if self.ledger is None:
                self._remove(block.events)
            else:
                self._settle(self.ledger, block.ending, np.ones(len(block.due), bool))

    def clear(self) -> None:
        """Forget the inserts that are waiting, without deleting them from the sketch."""
        self.backlog, self.ledger = Backlog(), None

    def _insert_some(self, events: Events, rows: Ints) -> None:
        chosen = (
            events if len(rows) == len(events) else Events(events.points, events.weights, events.ids)[rows]
        )
        try:
            self._sketch.update(chosen.points, chosen.weights, chosen.ids)
        except InputError as error:
            raise InputError(error.reason, None if error.row is None else int(rows[error.row])) from None

    def _interleave(self, ledger: Ledger, arriving: Block, moment: int) -> None:
        """Settle arrivals and expiries in the order of their moments, expiries first."""
        for expiring in self.backlog.pop_until(moment):
            cut = int(np.searchsorted(arriving.due, expiring.due[-1]))
            early, arriving = arriving.select(slice(cut)), arriving.select(slice(cut, None))
            order = np.argsort(np.concatenate([expiring.due, early.due]), kind="stable")
            events = Events.concatenate([expiring.ending, early.events])[order]
            self._settle(ledger, events, order < len(expiring.due))
        self._settle(ledger, arriving.events, np.zeros(len(arriving.due), bool))

    def _settle(self, ledger: Ledger, events: Events, expiring: Flags) -> None:
        assert events.end_times is not None
        removed = ledger.settle(events, events.end_times, expiring)
        self.ignored_deletes += int(np.count_nonzero((events.signed_weights < 0) & (removed == 0)))
        if removed.any():
            self._remove(replace(events, weights=removed)[removed > 0])

    def _remove(self, events: Events) -> None:
        weights = events.weights if self._step is None else events.signed_weights * self._step
        self._sketch.delete(events.points, weights, events.ids)
