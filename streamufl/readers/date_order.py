"""Holds frames back while their dates, such as 4/1/2014, could be read in two ways."""

import time
from collections.abc import Iterable, Iterator

from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Column, Frame
from streamufl.readers.state import FileState

# How long to wait for a date that shows the order, and on a pipe: fewer refusals, against memory and delay.
HOLD_ROWS = 500_000
HOLD_SECONDS = 5.0


def with_date_order(frames: Iterable[Frame], state: FileState) -> Iterator[tuple[Frame, Roles | None]]:
    """Each frame with the roles that it was made for, once the state's clock can read its dates."""
    held: list[tuple[Frame, Roles | None]] = []
    rows, deadline = 0, 0.0
    for frame in frames:
        roles, frame = state.roles, state.completed(frame)
        dated = [*roles.time[:1], *roles.end_time[:1]] if roles and len(frame) else []
        clear = state.clock.learn(text for name in dated for text in _written_dates(frame.columns[name]))
        if not held:
            rows, deadline = 0, time.monotonic() + HOLD_SECONDS if state.live else float("inf")
        waiting = state.clock.order is None and (bool(held) or not clear)
        held.append((frame, roles))
        rows += len(frame) + len(frame.faults)
        if not waiting:
            yield from held
            held.clear()
        elif rows >= HOLD_ROWS or time.monotonic() >= deadline:
            break
    if held:
        reason = "the dates from here on may have the day first or second; give --date-order dmy or mdy"
        raise state.error(int(held[0][0].lines[0]), reason)


def _written_dates(column: Column) -> list[str]:
    return column.distinct()[0] if column.instants() is None and column.integers() is None else []
