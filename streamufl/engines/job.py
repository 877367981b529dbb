"""What every engine does: choose the columns on the driver, and sketch a partition on a worker.

Both steps are the file readers', so a table means the same here as in a file.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamufl.errors import InputError, Spelling, spelling
from streamufl.readers.assembly import Assembly, Notation
from streamufl.readers.columns.preview import Preview
from streamufl.readers.columns.roles import Roles, choose
from streamufl.readers.frames import Column, Frame
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin
from streamufl.sketch import Sketch

# Sketches that one task merges: more makes the tree shallower, and each of its tasks longer and larger.
FAN_IN = 8

Columns = dict[str, Column]


class _Keywords(Spelling):
    """A table's columns have types, so there is no option for the decimal mark."""

    def option(self, setting: str, value: object) -> str:
        return "the column as numbers" if setting == "decimal" else super().option(setting, value)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to know."""

    settings: dict[str, Any]
    roles: Roles

    def uses(self, columns: Columns) -> bool:
        return not columns.keys().isdisjoint(self.roles.columns)

    def empty(self) -> Sketch:
        return Sketch(**self.settings)

    def sketch(self, partition: int, batches: Iterable[tuple[int, Columns]]) -> Sketch:
        """The sketch of a partition, which comes as batches and their lengths."""
        sketch = self.empty()
        origin = Origin(f"partition {partition}", Options(geo=sketch.geo, keep_float32=True), unit="row")
        notation, done = Notation(origin.options), 0
        for count, columns in batches:
            if count:
                self._add(sketch, Frame(columns, np.arange(done, done + count)), origin, notation)
            done += count
        return sketch

    @spelling(_Keywords())
    def _add(self, sketch: Sketch, frame: Frame, origin: Origin, notation: Notation) -> None:
        assembly = Assembly(frame, origin, self.roles, notation)
        if assembly.faults:
            raise origin.error(*assembly.faults[0])
        events = assembly.events
        try:
            sketch.update(events.points, events.weights, events.ids)
        except InputError as error:
            place = origin.name if error.row is None else events.place(error.row)
            raise InputError(f"{place}: {error.reason}") from None


@dataclass(frozen=True)
class Order:
    """The caller's arguments. `roles` holds op, weight and id."""

    columns: str | Sequence[str | int] | None
    roles: dict[str, Any]
    settings: dict[str, Any]
    on_note: Callable[[str], object] | None

    def job_for_table(self, count: int, first_rows: Columns) -> Job:
        """Choose the columns from a table's first `count` rows, which are none only if it is empty."""
        for role, choice in self.roles.items():
            if not isinstance(choice, str | int | None):
                raise InputError(f"{role} must name a column of the table, not be a {type(choice).__name__}")
        options = Options(columns=self.columns, geo=bool(self.settings.get("geo")), **self.roles)
        roles = choose(Preview(Frame(first_rows, np.arange(count))), options)
        if self.on_note:
            self.on_note(str(roles))
        return self.job_for(roles)

    def job_for(self, roles: Roles) -> Job:
        """Bad settings are refused here, before any work is sent out."""
        dim = roles.coordinates.dim
        job = Job({"dim": dim} | self.settings, roles)
        if job.empty().dim != dim:
            raise InputError(f"dim is {job.settings['dim']}, but the points have {dim} coordinates")
        return job

    def sketch_of_no_rows(self, names: Columns) -> Sketch:
        """Without values to look at, the dimension must be given or show in the columns' names."""
        if "dim" in self.settings:
            return Sketch(**self.settings)
        advice = "the table has no rows to show how many coordinates a point has; give dim="
        try:
            job = self.job_for_table(0, names)
        except InputError as error:
            raise InputError(f"{error}; {advice}") from None
        if job.roles.coordinates.dim == 1:  # The one column might be meant for vectors.
            raise InputError(advice)
        return job.empty()
