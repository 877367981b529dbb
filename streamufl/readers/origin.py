"""What is known of the table that a frame comes from. It never changes: a format derives a fuller one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from streamufl.errors import InputError, option
from streamufl.readers.columns.preview import Preview
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Column, Fault, Frame, listed, shown
from streamufl.readers.options import Options
from streamufl.readers.values.numerals import Numerals


@dataclass(frozen=True)
class Origin:
    """A format yields each frame with its origin, which is `settled` if the frame has rows.

    Attributes:
        options: the caller's, with what the format itself decides.
        choose: the caller's way from a table's first rows, and the roles that its format fixes, to `roles`.
        on_note: is given the name and a line of text.
        unit: what places in this table count, unless `where` describes them.
        live: whether the records come as they happen, from a pipe or a server.
        constants: columns that the file lacks, such as those of a Hive path, and their one value.
        partitions: the columns by which a lake's table is partitioned.
        supplied: the roles, such as "id", that the source fills if no column does.
        remarks: what the user should know about how the table was taken, shown with the roles.
        geometry, crs, shape: the column that is declared to hold the geometries; their reference system,
            as a name, WKT or PROJJSON; and their kind, if the cells are bare lists of coordinates.
        gaps_are_no_points: whether a row without a location is simply no point, as a keyed one is.
        is_debezium: whether its own times are milliseconds, and a number may have been sent as base64.
        is_mended: whether the source has since replaced a bad row, which then does not stop the run.
        mark: the decimal mark that the text has shown so far.
    """

    name: str
    options: Options
    choose: Callable[["Origin", Frame, Roles | None], Roles] | None = None
    on_note: Callable[[str, str], None] = lambda *_: None
    unit: str = "line"
    where: Callable[[int], str] | None = None
    live: bool = False
    constants: Mapping[str, object] = field(default_factory=dict)
    partitions: Sequence[str] = ()
    supplied: Sequence[str] = ()
    remarks: tuple[str, ...] = ()
    geometry: str | None = None
    crs: object = None
    shape: str | None = None
    gaps_are_no_points: bool = False
    is_debezium: bool = False
    is_mended: Callable[[Fault], bool] = lambda _: False
    mark: str | None = None
    roles: Roles | None = None

    def settled(self, frame: Frame, fixed: Roles | None = None) -> "Origin":
        """With the columns chosen from the first rows of `frame`."""
        assert self.choose is not None
        return replace(self, roles=self.choose(self, frame, fixed))

    def beside(self, frame: Frame, fixed: Roles | None = None) -> "Part":
        """Pair this origin with a frame. If the columns are not yet chosen, choose them from that frame."""
        return self if self.roles or not len(frame) else self.settled(frame, fixed), frame

    def beside_text(self, frame: Frame) -> "Part":
        """The same for a frame of text, whose numbers may show the decimal mark."""
        origin, numerals = self.beside(frame)[0], Numerals(self.options.decimal or self.mark)
        names = origin.roles.number_columns if origin.roles and len(frame) else []
        numerals.learn(frame.columns[name].values() for name in names)
        return replace(origin, mark=numerals.mark), frame

    def remarking(self, *remarks: str) -> "Origin":
        return replace(self, remarks=(*self.remarks, *remarks))

    def note(self, text: str) -> None:
        self.on_note(self.name, text)

    def preview(self, frame: Frame) -> Preview:
        constants = [*self.constants, *self.partitions]
        return Preview(self.completed(frame), self.geometry, self.crs, constants, self.shape)

    def settle_by_names(self, frame: Frame) -> None:
        """For a table without rows, which is no error even if its names do not show the coordinates."""
        with suppress(InputError):
            self.settled(frame)

    def pick(self, names: Sequence[str], kind: str) -> str:
        """Which of a file's sheets, layers or arrays to read: the one named, or the only one."""
        wanted, folded = self.options.table, {name.casefold(): name for name in names}
        if not names:
            raise InputError(f"{self.name} has no {kind} that could hold points")
        if wanted is None and len(names) > 1:
            advice = f"choose one, as in {option('table', names[0])}"
            raise InputError(f"{self.name} has the {kind}s {listed(names)}; {advice}")
        if wanted is not None and wanted not in names and wanted.casefold() not in folded:
            raise InputError(
                f"{self.name} has no {kind} {shown(wanted)}; {option('table')} takes {listed(names)}"
            )
        return names[0] if wanted is None else wanted if wanted in names else folded[wanted.casefold()]

    def preferring(self, names: Sequence[str], kind: str, usual: Sequence[str]) -> "Origin":
        """An origin whose `pick` takes the first of the `usual` names, unless the caller named another."""
        found = [name for wanted in usual for name in names if name.casefold() == wanted][:1]
        if self.options.table is not None or len(names) == 1 or not found:
            return self
        others = [name for name in names if name not in found]
        remark = f"{kind} {listed(found)}; {option('table')} would choose {listed(others)} instead"
        return replace(self.remarking(remark), options=replace(self.options, table=found[0]))

    def completed(self, frame: Frame) -> Frame:
        """The frame, with a column for each of the `constants` that it lacks."""
        added = {name: Column([value] * len(frame)) for name, value in self.constants.items()}
        return (
            replace(frame, columns=frame.columns | {n: c for n, c in added.items() if n not in frame.columns})
            if added
            else frame
        )

    def error(self, line: int, reason: str) -> InputError:
        place = self.where(line) if self.where else f"{self.unit} {line}"
        return InputError(f"{self.name}, {place}: {reason}")


Part = tuple[Origin, Frame]
