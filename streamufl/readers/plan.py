"""All that is learnt about one file while it is read, shared by its format's module and the assembly."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from streamufl.errors import InputError
from streamufl.readers.columns.roles import Layout, choose
from streamufl.readers.columns.sample import Sample
from streamufl.readers.frames import Frame
from streamufl.readers.options import Options
from streamufl.readers.values.numerals import Numerals
from streamufl.readers.values.times import Clock


class Plan:
    """A format's module calls `settle` before it yields a frame with rows.

    Attributes:
        unit: what places in this file count, "line" or "row".
        remarks: what the user should know about how the file was taken, shown with the layout.
        gap_advice: what to add to the message about a missing coordinate.
        lines_are_whole: whether the events of a line stand or fall together, as the halves of an update do.
    """

    def __init__(self, name: str, options: Options, approve: Callable[[str, Layout], Layout]) -> None:
        self.name = name
        self.options = options
        self.unit = "line"
        self.remarks: list[str] = []
        self.gap_advice = ""
        self.lines_are_whole = False
        self.numerals = Numerals(options.decimal)
        self.clock = Clock(options.date_order, options.time_unit)
        self.layout: Layout | None = None
        self._approve = approve

    def settle(self, frame: Frame, fixed: Layout | None = None) -> Layout:
        """Choose the columns from the first rows of `frame`."""
        try:
            layout = choose(Sample(frame), self.options, fixed)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self.layout = self._approve(self.name, replace(layout, remarks=(*layout.remarks, *self.remarks)))
        return self.layout

    def settle_by_names(self, frame: Frame) -> None:
        """For a table without rows, which is no error even if its names do not show the coordinates."""
        with suppress(InputError):
            self.settle(frame)

    def error(self, line: int, reason: str) -> InputError:
        return InputError(f"{self.name}, {self.unit} {line}: {reason}")
