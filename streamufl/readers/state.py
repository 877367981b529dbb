"""All that is learnt about one file while it is read, shared by its format's module and the assembly."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from streamufl.errors import InputError
from streamufl.readers.columns.preview import Preview
from streamufl.readers.columns.roles import Roles, choose
from streamufl.readers.frames import Column, Fault, Frame, listed, quoted, shown
from streamufl.readers.options import Options
from streamufl.readers.values.numerals import Numerals
from streamufl.readers.values.times import Clock


class FileState:
    """A format's module calls `settle` before it yields a frame with rows.

    Attributes:
        unit: what places in this file count, "line" or "row".
        live: whether the records come as they happen, from a pipe or a server.
        constants: columns that the file lacks, such as those of a Hive path, and their one value.
        partitions: the columns by which a lake's table is partitioned.
        supplied: the roles, such as "id", that the source fills if no column does.
        remarks: what the user should know about how the file was taken, shown with the roles.
        geometry: the column that the format declares to hold the geometries, if any.
        crs: their declared reference system, as a name such as "EPSG:3857", as WKT or as PROJJSON.
        shape: their declared kind, such as "LineString", if the cells are bare lists of coordinates.
        gaps_are_no_points: whether a row without a location is simply no point, and not a bad row.
        base64_advice: what to add to the message about a number that looks like base64.
        last_time: of the latest row that had one.
        is_mended: whether the source has since replaced a bad row, which then does not stop the run.
    """

    def __init__(
        self,
        name: str,
        options: Options,
        approve: Callable[[str, Roles], Roles] = lambda _, roles: roles,
        note: Callable[[str, str], None] = lambda *_: None,
    ) -> None:
        self.name = name
        self.options = options
        self.unit = "line"
        self.where: Callable[[int], str] = lambda line: f"{self.unit} {line}"
        self.live = False
        self.constants: dict[str, object] = {}
        self.remarks: list[str] = []
        self.geometry: str | None = None
        self.crs: object = None
        self.shape: str | None = None
        self.gaps_are_no_points = options.keyed
        self.base64_advice = ""
        self.partitions: Sequence[str] = ()
        self.supplied: Sequence[str] = ()
        self.note = lambda text: note(name, text)
        self.last_time: int | None = None
        self.is_mended: Callable[[Fault], bool] = lambda _: False
        self.numerals = Numerals(options.decimal)
        self.clock = Clock(options.date_order, options.time_unit)
        self.end_clock = Clock(options.date_order, options.time_unit)
        self.roles: Roles | None = None
        self._approve = approve

    def settle(self, frame: Frame, fixed: Roles | None = None) -> Roles:
        """Choose the columns from the first rows of `frame`."""
        try:
            roles = choose(self.preview(frame), self.options, fixed, self.supplied)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self.roles = self._approve(self.name, replace(roles, remarks=(*roles.remarks, *self.remarks)))
        return self.roles

    def preview(self, frame: Frame) -> Preview:
        constants = [*self.constants, *self.partitions]
        return Preview(self.completed(frame), self.geometry, self.crs, constants, self.shape)

    def settle_by_names(self, frame: Frame) -> None:
        """For a table without rows, which is no error even if its names do not show the coordinates."""
        with suppress(InputError):
            self.settle(frame)

    def pick(self, names: Sequence[str], kind: str, usual: Sequence[str] = ()) -> str:
        """Which of a file's sheets, layers or arrays to read: the one named, the only one, or a usual one."""
        wanted = self.options.table
        folded = {name.casefold(): name for name in names}
        if not names:
            raise InputError(f"{self.name} has no {kind} that could hold points")
        if wanted is not None:
            if (found := wanted if wanted in names else folded.get(wanted.casefold())) is None:
                raise InputError(f"{self.name} has no {kind} {shown(wanted)}; --table takes {listed(names)}")
            return found
        if len(names) == 1:
            return names[0]
        if (found := next((folded[name] for name in usual if name in folded), None)) is None:
            raise InputError(
                f"{self.name} has the {kind}s {listed(names)}; choose one, as in --table {quoted(names[0])}"
            )
        others = [name for name in names if name != found]
        self.remarks.append(f"{kind} {listed([found])}; --table would choose {listed(others)} instead")
        return found

    def completed(self, frame: Frame) -> Frame:
        """With the constants."""
        added = {name: Column([value] * len(frame)) for name, value in self.constants.items()}
        return (
            replace(frame, columns=frame.columns | {n: c for n, c in added.items() if n not in frame.columns})
            if added
            else frame
        )

    def error(self, line: int, reason: str) -> InputError:
        return InputError(f"{self.name}, {self.where(line)}: {reason}")
