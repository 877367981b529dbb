"""A saved position in a table's changes, and the checks that it still means what it did.

A bookmark holds:
    position: the end of the log that the sketch covers.
    commit: the position and time of the last transaction before that.
    snapshot: when the table was last read afresh. Positions of different snapshots do not compare.
    slot: the name of the slot, and of our publication.
    columns, used: those that the table had when their roles were chosen, and those that have a role.
    keyed: whether the table had a key.
    origin: a value for each of `_CHANGES`.
"""

from typing import Any

import numpy as np

from streamufl.events import Bookmark, Bookmarks, Events
from streamufl.readers.servers.postgres.pgoutput import Began, Reached, Replication

# The key of the bookmark that stands after a batch without rows. Rows are numbered from 1.
NO_ROW = 0
RESTORED = "the server no longer has the history that was read, as after a restore"

_CHANGES = {
    "server": "this is another server, and the first may still have the slot and publication {slot}",
    "timeline": "the server has been promoted or recovered",
    "table": "this is another table or database",
    "partitions": "the table's partitions have changed",
    "key": "the table's key has changed",
    "definitions": "a column in use has been altered",
    "roles": "other columns are in use",
    "publication": "the publication has been changed or dropped",
}


class DiscontinuityError(Exception):
    """Says why the changes cannot be followed from the bookmark, so that the table must be read afresh."""


def was_keyed(mark: Bookmark) -> bool:
    return bool(mark["keyed"] if "keyed" in mark else mark["outline"][-1])  # The second is version 1.1's.


def require_same_origin(mark: Bookmark, origin: dict[str, Any]) -> None:
    """Compares the parts that `origin` has."""
    if "origin" not in mark:
        raise DiscontinuityError("a checkpoint of version 1.1 cannot show that it has missed no change")
    for part, change in _CHANGES.items():
        if part in origin and origin[part] != mark["origin"].get(part):
            raise DiscontinuityError(change.format(slot=mark["slot"]))


def skip_to(mark: Bookmark, replication: Replication, start: int) -> None:
    """Pass over what the slot sends again from `start`, which must end with the bookmark's last commit.

    A server that was restored from a copy of its disk has the same timeline, and may since have written other
    changes at the same positions. Its slot is as old as the copy, so those come here.
    """
    last, position = None, start
    while position < mark["position"]:
        for item in replication.next():
            if isinstance(item, Began | Reached):
                position = max(position, item.position)
            if isinstance(item, Began) and item.position < mark["position"]:
                last = list(item)
    if last != (mark["commit"] if mark["commit"][0] >= start else None):
        raise DiscontinuityError(RESTORED)


def of_events(events: Events, marks: dict[int, Bookmark]) -> Bookmarks:
    """`marks` has a bookmark for the last row of each transaction, by the row's number.

    Only the last event of that very row gets it, so a batch that is cut short claims nothing that it lacks.
    """
    if not len(events):
        numbers = [NO_ROW] if NO_ROW in marks else [-1] * events.truncates
        return Bookmarks(np.array(numbers, np.int64), marks.__getitem__)
    assert events.places is not None
    rows = events.places.numbers
    ends = np.isin(rows, list(marks)) & (np.diff(rows, append=-1) != 0)
    return Bookmarks(np.where(ends, rows, -1), marks.__getitem__)
