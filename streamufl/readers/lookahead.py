"""Holds frames back while their dates, such as 4/1/2014, could be read in two ways."""

import time
from collections.abc import Iterable, Iterator

from streamufl.readers.columns.roles import Layout
from streamufl.readers.frames import Column, Frame
from streamufl.readers.plan import Plan

# How long to wait for a date that shows the order, and on a pipe: fewer refusals, against memory and delay.
HOLD_ROWS = 500_000
HOLD_SECONDS = 5.0


def with_date_order(frames: Iterable[Frame], plan: Plan, live: bool) -> Iterator[tuple[Frame, Layout | None]]:
    """Each frame with the layout that it was made for, once the plan's clock can read its dates."""
    held: list[tuple[Frame, Layout | None]] = []
    rows, deadline = 0, 0.0
    for frame in frames:
        layout = plan.layout
        dated = [*layout.time[:1], *layout.end_time[:1]] if layout and len(frame) else []
        clear = plan.clock.learn(text for name in dated for text in _written_dates(frame.columns[name]))
        if not held:
            rows, deadline = 0, time.monotonic() + HOLD_SECONDS if live else float("inf")
        waiting = plan.clock.order is None and (bool(held) or not clear)
        held.append((frame, layout))
        rows += len(frame) + len(frame.faults)
        if not waiting:
            yield from held
            held.clear()
        elif rows >= HOLD_ROWS or time.monotonic() >= deadline:
            break
    if held:
        reason = "the dates from here on may have the day first or second; give --date-order dmy or mdy"
        raise plan.error(int(held[0][0].lines[0]), reason)


def _written_dates(column: Column) -> list[str]:
    return column.distinct()[0] if column.instants() is None and column.integers() is None else []
