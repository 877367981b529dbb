"""The layout for wide points, where the user has not chosen one: exact for few, and compact for many."""

from typing import Any, Self

import numpy as np

from streamufl.cli.output.terminal import note
from streamufl.estimate.estimate import Estimate
from streamufl.sketch import Sketch

# A table gives its rows back up to this load.
FULL = 0.82


class WideSketch(Sketch):
    """A compact sketch that answers by version 1 for as long as that would hold every point.

    Until then it keeps the batches. They go into a version 1 sketch only for a query, or to bound them.
    """

    def __init__(self, **settings: Any) -> None:
        self._whole: Sketch | None = Sketch(**settings)
        super().__init__(**settings, compact=True)
        tables = self._whole._store.layout.lanes[0].tables
        self._room = FULL * min(table.slots / table.rate for table in tables)
        self._waiting: list[tuple[Any, Any, Any]] = []
        self._waiting_rows = self._live_rows = 0

    def update(self, points: Any, weights: Any, ids: Any = None) -> None:
        super().update(points, weights, ids)
        if self._whole is None:
            return
        self._waiting.append((points, weights, ids))
        self._waiting_rows += len(points)
        self._live_rows += len(points) if weights is None else int(np.sign(weights).sum())
        if self._live_rows > self._room:
            self._whole, self._waiting = None, []
            note(
                f"{self.dim:,} coordinates and many points, so the sketch is compact; --no-compact overrides"
            )
        elif self._waiting_rows > self._room:
            self._catch_up(self._whole)

    def delete(self, points: Any, weights: Any = None, ids: Any = None) -> None:
        self.update(points, -(np.ones(len(points)) if weights is None else weights), ids)

    def copy(self) -> Self:
        """Of the compact sketch alone, which is all that subtracting it needs."""
        twin = super().copy()
        twin._whole = None
        return twin

    def __isub__(self, other: Sketch) -> Self:
        """A tracker subtracts only all that there is."""
        if self._whole is not None:
            self._whole -= self._whole.copy()
            self._waiting, self._waiting_rows, self._live_rows = [], 0, 0
        return super().__isub__(other)

    def fell_back_needlessly(self) -> bool:
        """Whether deletes or repeats have left so few points that version 1 would hold them after all."""
        return self._whole is None and self._summary().most_points <= self._room

    def _answers(self, opening_costs: Any, existing: Any, candidates: Any, previous: Any) -> list[Estimate]:
        if self._whole is not None:
            return self._catch_up(self._whole)._answers(opening_costs, existing, candidates, previous)
        is_ours = previous and previous._locator and previous._locator.settings.compact
        return super()._answers(opening_costs, existing, candidates, previous if is_ours else None)

    def _catch_up(self, whole: Sketch) -> Sketch:
        for batch in self._waiting:
            whole.update(*batch)
        self._waiting, self._waiting_rows = [], 0
        return whole
