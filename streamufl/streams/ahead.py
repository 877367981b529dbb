"""Read a stream on a second thread, so that reading goes on while the sketch is updated or queried."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextvars import copy_context

from streamufl.events import Events
from streamufl.streams.flow import TICK_SECONDS, Tick
from streamufl.streams.storage.packing import row_bytes

# How far the reader may run ahead before it waits: rides out longer queries, against memory.
AHEAD_BYTES = 16 << 20
# What a batch costs beside its rows, so that a trickle of single events is bounded too.
BATCH_BYTES = 1 << 10


def read_ahead(
    batches: Iterable[Events], clock: Callable[[], int | None] = lambda: None
) -> Generator[Events | Tick, None, None]:
    """The same batches, with ticks while there is nothing new. The reader waits when it is far ahead."""
    buffer = _Buffer()
    run = copy_context().run  # So that the reader's messages spell settings as the caller does.
    threading.Thread(target=run, args=[buffer.fill, batches], name="streamufl-reader", daemon=True).start()
    try:
        while True:
            # Read the clock before waiting, so that every event stamped by then comes before this tick.
            tick = Tick(clock())
            try:
                events = buffer.take()
            except EOFError:
                if buffer.error is None:
                    return
                raise buffer.error from buffer.error.__cause__
            yield tick if events is None else events
    finally:
        buffer.close()


class _Buffer:
    """A queue of batches that is bounded in bytes, and that either side can close."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._batches: deque[Events] = deque()
        self._bytes = 0
        self._closed = False
        self._changed = threading.Condition()

    def fill(self, batches: Iterable[Events]) -> None:
        try:
            for events in batches:
                with self._changed:
                    self._batches.append(events)
                    self._bytes += _size(events)
                    self._changed.notify()
                    self._changed.wait_for(lambda: self._closed or self._bytes < AHEAD_BYTES)
                    if self._closed:
                        return
        except BaseException as error:
            self.error = error
        finally:
            self.close()

    def take(self) -> Events | None:
        """The next batch, or None if there is none for a tick. Raises EOFError after the last."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._batches or self._closed, TICK_SECONDS):
                return None
            if not self._batches:
                raise EOFError
            events = self._batches.popleft()
            self._bytes -= _size(events)
            self._changed.notify()
            return events

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()


def _size(events: Events) -> int:
    return BATCH_BYTES + len(events) * row_bytes(events)
