"""The second pass: each row of an input with its facility, and the rows that are nearest to each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.cli.files import kind_of
from streamufl.cli.options.inputs import InputFlags
from streamufl.cli.output import tables
from streamufl.cli.output.items import item_columns
from streamufl.cli.output.tables import Columns
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.source import Source
from streamufl.errors import InputError
from streamufl.estimate.locator import Locator
from streamufl.events import NAMED_SKIPS, Events, with_skip_advice
from streamufl.pictures.wording import printable
from streamufl.readers.options import kept

# The columns that say where a row went. An input's columns of these names get a prefix.
RESULTS = "facility", "facility_name", "facility_weight", "distance"
# An exemplar's text is cut to this many letters on the terminal.
MOST_LETTERS = 90


class Assigned(NamedTuple):
    columns: Columns  # What names each row, then its `facility` and `distance`.
    weights: Floats


def rows_in(paths: Sequence[str], inputs: InputFlags, keep: str | None, **more: Any) -> Source:
    """The input, with its ids and the columns to keep."""
    for path in paths if keep else ():
        if kind_of(path) == "log":
            raise InputError(f"{path} is a log, which has no other columns for --keep")
    return Source(paths, inputs, carry=kept(keep), **more)


def assigned(source: Source, plan: Locator, with_coordinates: bool = False) -> Iterator[Assigned]:
    """A batch at a time. The pass keeps no rows, so it cannot take back one that is deleted later."""
    deletes, skipped, heading = 0, Counter[str](), None
    with closing(source):
        for batch in source:
            deletes += int((batch.signed_weights < 0).sum()) + batch.truncates
            rows = batch if batch.weights is None else batch[batch.weights >= 0]
            rows, numbers, distances = _located(rows, plan, skipped if source.skip_bad else None)
            if not len(rows):
                continue
            places = (
                tables.coordinate_columns(rows.points.astype(float), source.geo) if with_coordinates else {}
            )
            columns = item_columns(rows, [*RESULTS, *places], with_file=True)
            if (heading := heading or columns.keys()) != columns.keys():
                raise InputError(
                    f"{rows.place(0)}: this has the columns {', '.join(columns)}, "
                    f"but the rows before it have {', '.join(heading)}"
                )
            columns = {name: columns[name] for name in heading}
            yield Assigned(
                columns | {"facility": numbers, "distance": distances} | places, rows.signed_weights
            )
    if deletes:
        note(f"passed over {counted(deletes, 'delete')}; the rows that they delete are still listed")
    if skipped:
        note(f"skipped {counted(skipped['rows'], 'row')} that the sketch cannot hold")


def _located(rows: Events, plan: Locator, skipped: Counter[str] | None) -> tuple[Events, Ints, Floats]:
    if len(rows) and rows.dim != plan.settings.dim:
        raise InputError(
            f"{rows.place(0)}: it has {rows.dim} coordinates, but the sketch has {plan.settings.dim}"
        )
    while len(rows):
        try:
            return rows, *plan.assign(rows.points)
        except InputError as error:
            if error.row is None:
                raise
            message = f"{rows.place(error.row)}: {error.reason}"
            if skipped is None:
                raise InputError(with_skip_advice(message)) from None
            skipped["rows"] += 1
            if skipped["rows"] <= NAMED_SKIPS:
                note(f"skipped {message}")
            rows = rows[np.arange(len(rows)) != error.row]
    return rows, np.empty(0, np.int64), np.empty(0)


class Exemplars:
    """The `count` rows nearest to each facility, and the weight that each one gets."""

    def __init__(self, count: int, plan: Locator) -> None:
        self._count = count
        self.loads = np.zeros(plan.next_number)
        self._reach = np.full(plan.next_number, np.inf)  # A row must be nearer than this to be kept.
        self._best: Columns = {}

    def add(self, batch: Assigned) -> None:
        columns, weights = batch
        self.loads += sums_by(columns["facility"], weights, len(self.loads))
        is_near = columns["distance"] < self._reach[columns["facility"]]
        if not is_near.any():
            return
        rows = {
            name: np.concatenate([self._best.get(name, column[:0]), column[is_near]])
            for name, column in columns.items()
        }
        order = np.lexsort([rows["distance"], rows["facility"]])
        numbers = rows["facility"][order]
        ranks = np.arange(len(order)) - numbers.searchsorted(numbers)
        self._best = {name: column[order[ranks < self._count]] for name, column in rows.items()}
        last = order[ranks == self._count - 1]
        self._reach[rows["facility"][last]] = rows["distance"][last]

    @property
    def largest(self) -> list[int]:
        """The facilities that got any row, by their loads."""
        order = np.argsort(-self.loads, kind="stable")
        return order[np.isin(order, self._best.get("facility", ()))].tolist()

    def of(self, facilities: list[int]) -> Columns:
        """Their rows in that order, the nearest first."""
        if not self._best:
            return {}
        starts, ends = (self._best["facility"].searchsorted(facilities, side) for side in ("left", "right"))
        rows = np.concatenate([np.arange(0), *map(np.arange, starts, ends)])
        return {name: column[rows] for name, column in self._best.items()}

    def in_words(self, facility: int) -> list[str]:
        """A line for each row: its id or line, and its kept columns."""
        lines = []
        for row in tables.records(self.of([facility])):
            names = list(row)[: list(row).index("facility")]
            label = row.pop("id") if names[0] == "id" else f"{row.pop('file')}:{row.pop('line')}"
            text = printable("  ".join(str(row[name]) for name in names if name in row))
            lines.append(
                f"{printable(label)}  {text[:MOST_LETTERS]}{'...' * (len(text) > MOST_LETTERS)}".rstrip()
            )
        return lines
