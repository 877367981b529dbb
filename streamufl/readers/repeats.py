"""Looks at a stream's first events for ids that are inserted again while they are live."""

from streamufl.events import Events

# Events that are checked. More would catch a larger fleet's first repeated id, and slow the start.
WATCHED_EVENTS = 20_000


class RepeatWatch:
    def __init__(self) -> None:
        self._live: dict[int, float] = {}
        self._left = WATCHED_EVENTS

    def first_repeat(self, events: Events) -> int | None:
        """The row that inserts a live id, the first time that any does."""
        if events.truncates:
            self._live.clear()
        if self._left <= 0 or events.ids is None or events.end_times is not None:
            return None
        ids, weights = events.ids[: self._left].tolist(), events.signed_weights[: self._left].tolist()
        self._left -= len(ids)
        for row, (key, weight) in enumerate(zip(ids, weights, strict=True)):
            held = self._live.get(key, 0.0)
            if held > 0 < weight:
                self._left = 0
                return row
            self._live[key] = held + weight
        return None
