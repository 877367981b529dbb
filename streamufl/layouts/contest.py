"""A classic store and a rival on one stream, for a caller that saves nothing and wants the better answer."""

from collections.abc import Callable, Iterator
from typing import Any, NoReturn, Self

import numpy as np

from streamufl.errors import spelled
from streamufl.layouts.batch import Records, net_count
from streamufl.layouts.classic.store import ClassicStore
from streamufl.layouts.store import Store
from streamufl.summary import Summary

# A table gives its rows back up to this load.
FULL = 0.82


class Contest(Store):
    """A grid runs beside the classic store to the end, unless the points leave its range.

    A compact rival takes over once the classic store can no longer hold every point, or is given up if its
    grid has wrapped by then. Wide points are slow to add to the classic store, so they wait for a query.
    """

    def __init__(self, classic: ClassicStore, rival: Store, note: Callable[[str], object]) -> None:
        self._note = note
        self._stores: list[Store] = [classic, rival]
        self._room = FULL * min(table.slots / table.rate for table in classic.layout.records.tables)
        self._waiting: list[Records] = []
        self._total = self._live_rows = self._waiting_rows = 0
        self.settings = classic.settings

    @property
    def nbytes(self) -> int:
        return sum(store.nbytes for store in self._stores)

    def add(self, records: Records, threads: int = 1) -> None:
        rival = self._stores[-1].settings
        if rival.grid and not rival.geo and np.abs(records.points).max(initial=0) > rival.reach:
            self._stores.pop()
        is_undecided = len(self._stores) > 1 and rival.compact
        for store in self._stores[is_undecided:]:
            store.add(records, threads)
        if not is_undecided:
            return
        self._waiting.append(records.copy())
        self._waiting_rows += len(records.counts)
        self._live_rows += int(np.sign(records.counts).sum())
        self._total += net_count(records.counts)
        if self._live_rows > self._room:
            self._stores.pop(1 if _has_wrapped(self._stores[1].summary(self._total)) else 0)
            self.settings = self._stores[0].settings
            if self.settings.compact:
                reason = f"{rival.dim:,} coordinates and many points"
                self._note(f"{reason}, so the sketch is compact; {spelled('layout')} classic overrides")
        if self._waiting_rows > self._room:
            self._catch_up()

    def regrets(self, total: int) -> bool:
        """Whether the classic store was given up, and would now give the better answer."""
        if not self.settings.compact:
            return False
        summary = self._stores[0].summary(total)
        return summary.most_points <= self._room or _has_wrapped(summary)

    def summaries(self, total: int) -> Iterator[Summary]:
        self._catch_up()
        return (store.summary(total) for store in self._stores if abs(total) <= store.settings.max_count)

    def summary(self, total: int) -> Summary:
        return next(self.summaries(total))

    def merge(self, other: Self, sign: int) -> None:
        other._catch_up()
        theirs = {store.settings: store for store in other._stores}
        self._stores = [store for store in self._stores if store.settings in theirs]
        for store in self._stores:
            store.merge(theirs[store.settings], sign)
        self._total += sign * other._total
        self._live_rows += sign * other._live_rows

    def copy(self) -> Self:
        self._catch_up()
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _stores=[store.copy() for store in self._stores], _waiting=[])
        return twin

    def saved(self) -> tuple[str, list[bytes]]:
        self._catch_up()
        return self._stores[0].saved()

    def load(self, form: str, pieces: list[bytes], total: int) -> NoReturn:
        raise TypeError("a file holds one layout")

    def occupancy(self) -> list[dict[str, Any]]:
        self._catch_up()
        return self._stores[0].occupancy()

    def _catch_up(self) -> None:
        for records in self._waiting if not self.settings.compact else ():
            self._stores[0].add(records)
        self._waiting, self._waiting_rows = [], 0


def _has_wrapped(summary: Summary) -> bool:
    """So much that it may cost more than epsilon."""
    if (wrapping := summary.wrapping) is None or summary.sample is None:
        return False
    share = wrapping.false_neighbours * len(wrapping.suspects) / len(summary.sample.points)
    return share > summary.settings.epsilon
