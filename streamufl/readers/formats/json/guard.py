"""Finds the rows of Debezium's changes that cannot be taken as they stand."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from streamufl.arrays import Flags
from streamufl.errors import spelled
from streamufl.readers.columns.cells import GEOMETRY
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.envelopes import OP, TIME, Fields, source_of
from streamufl.readers.frames import Column, Frame, is_missing, listed
from streamufl.readers.origin import Origin
from streamufl.readers.values.opaque import KeyColumn

# What stands for TOASTed text that an update left alone. For a vector or an array, null does.
_UNSENT = "__debezium_unavailable_value"


def needs_identity() -> str:
    return f"give {spelled('keyed')}, or set REPLICA IDENTITY FULL so that the connector gets old rows"


class Guard:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._has_old_rows = origin.options.keyed
        self._placeless: Counter[int] = Counter()
        self._scanned = 0  # The time of the latest snapshot row.

    def checked(
        self, roles: Roles | None, frame: Frame, ops: np.ndarray, changes: Sequence[Fields] = ()
    ) -> Frame:
        """The frame, with the rows marked that cannot be used.

        `ops` and `changes` give each row's Debezium op and change event. `changes` is needed only if an event
        may lack a value.
        """
        if roles is None or not len(frame):
            return frame
        frame.columns |= {name: KeyColumn(frame.columns[name]) for name in roles.key}
        if roles.time == (TIME,) and "time" not in self._origin.supplied:
            self._after_the_snapshot(frame, ops)
        if not self._has_old_rows:
            self._refuse_bare_keys(frame, roles)
        if self._origin.options.keyed:
            frame.updates = ops == "u"
            self._refuse_unsent(frame, roles, changes)
        return frame

    def _after_the_snapshot(self, frame: Frame, ops: np.ndarray) -> None:
        """Raise the time of each change to that of the snapshot before it.

        Snapshot rows carry the time of the scan. A change made during the scan may have an earlier time, and
        would otherwise be ignored as older than the row that it replaces.
        """
        if not (self._scanned or (ops == "r").any()):
            return
        column = frame.columns[TIME]
        if (times := column.integers()) is None:
            times = np.array(
                [t if type(t) is int and 0 < t < 2**63 else 0 for t in column.values()], np.int64
            )
        scanned = np.maximum.accumulate(np.where(ops == "r", np.maximum(times, self._scanned), self._scanned))
        self._scanned = int(scanned[-1])
        if (early := (times > 0) & (times < scanned)).any():
            frame.columns[TIME] = Column(
                np.where(early, scanned, np.fromiter(column.values(), object)).tolist()
            )

    def _refuse_bare_keys(self, frame: Frame, roles: Roles) -> None:
        """Refuse deletes without coordinates. By default Postgres sends only the key, with nulls or zeros."""
        deletes = np.array(frame.columns[OP].values()) == "-"
        blank = np.logical_and.reduce([_is_blank(frame.columns[name]) for name in roles.coordinates.columns])
        # Once a delete has come with coordinates, the table is known to send whole old rows.
        proofs = np.flatnonzero(deletes & ~blank)
        rows = np.flatnonzero(blank[: proofs[0] if len(proofs) else None])
        keys = frame.columns[roles.id].ids() if roles.id and len(rows) else np.zeros(len(frame), np.uint64)
        reason = f"this delete has the row's key, but not its coordinates; {needs_identity()}"
        for row in rows.tolist():
            key = int(keys[row])
            if deletes[row] and not self._placeless[key]:
                is_update = (
                    row + 1 < len(frame) and frame.lines[row + 1] == frame.lines[row] and not deletes[row + 1]
                )
                frame.refused |= dict.fromkeys(range(row, row + 1 + is_update), reason)
            else:
                self._placeless[key] += -1 if deletes[row] else 1
        self._has_old_rows = len(proofs) > 0

    def _refuse_unsent(self, frame: Frame, roles: Roles, changes: Sequence[Fields]) -> None:
        """Refuse updates whose coordinates were not sent.

        Without the old row, Postgres omits each large (TOASTed) value that an update did not change.
        """
        place = roles.coordinates
        is_vector = bool(place.width) and place.kind != GEOMETRY
        for row, change in enumerate(changes):
            if change["op"] != "u" or change.get("before") or not isinstance(after := change["after"], dict):
                continue
            may_be_null = is_vector and source_of(change).get("connector", "postgresql") == "postgresql"
            for name in place.columns:
                value = after.get(name, after.get(name.partition(".")[0], ""))
                if value == _UNSENT or (value is None and may_be_null):
                    frame.refused[row] = (
                        f"this update has no value for {listed([name])}, as happens when a large value stays "
                        "the same. Set REPLICA IDENTITY FULL on the table, and start over from the "
                        f"connector's next snapshot; or if no update nulls it, give {spelled('skip_bad')}"
                    )


def _is_blank(column: Column) -> Flags:
    return np.array([is_missing(value) or value in (0, "0") for value in column.values()], np.bool_)
