"""Holds frames back while their dates, such as 4/1/2014, could be read in two ways."""

import time
from collections.abc import Iterable, Iterator

from streamufl.errors import option
from streamufl.readers.assembly import Notation
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Column
from streamufl.readers.origin import Part

# How long to wait for a date that shows the order, and on a pipe: fewer refusals, against memory and delay.
HOLD_ROWS = 500_000
HOLD_SECONDS = 5.0


def with_date_order(parts: Iterable[Part], notation: Notation) -> Iterator[Part]:
    """Each part, once the notation's clock can read its dates."""
    held: list[Part] = []
    rows, deadline = 0, 0.0
    for origin, frame in parts:
        notation.follow(origin)
        roles, frame = origin.roles, origin.completed(frame)
        dated = _dated_columns(roles, notation) if roles and len(frame) else []
        clear = notation.clock.learn(text for name in dated for text in _written_dates(frame.columns[name]))
        if not held:
            rows, deadline = 0, time.monotonic() + HOLD_SECONDS if origin.live else float("inf")
        waiting = notation.clock.order is None and (bool(held) or not clear)
        held.append((origin, frame))
        rows += len(frame) + len(frame.faults)
        if not waiting:
            yield from held
            held.clear()
        elif rows >= HOLD_ROWS or time.monotonic() >= deadline:
            break
    if held:
        reason = (
            "the dates from here on may have the day first or second; "
            f"give {option('date_order', 'dmy')} or mdy"
        )
        raise origin.error(int(held[0][1].lines[0]), reason)


def _dated_columns(roles: Roles, notation: Notation) -> list[str]:
    """Those of the times, and those that a condition compares with a date."""
    conditions = zip(roles.where, notation.conditions, strict=False)
    compared = [name for name, condition in conditions if name is not None and condition.compares_dates]
    return [*roles.time[:1], *roles.end_time[:1], *compared]


def _written_dates(column: Column) -> list[str]:
    return column.distinct()[0] if column.instants() is None and column.integers() is None else []
