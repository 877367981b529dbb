"""A table of any format, whole and not yet interpreted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any

import numpy as np

from streamufl.arrays import Flags, Floats
from streamufl.errors import InputError
from streamufl.readers.assembly import Notation
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.preview import Preview
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.text.delimited import TOTALS
from streamufl.readers.frames import ArrayColumn, Column, Frame, as_text, is_missing, listed, readable, shown
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin
from streamufl.readers.sources.paths import expand
from streamufl.readers.sources.text import SHEET_ERROR

_CURRENCIES = "$€£¥"


@dataclass(frozen=True)
class WholeTable:
    """`fixed` holds the roles that its format gives."""

    frame: Frame
    origin: Origin
    notation: Notation
    fixed: Roles | None = None

    @cached_property
    def preview(self) -> Preview:
        return self.origin.preview(self.frame)

    def given(self, **options: Any) -> "WholeTable":
        return replace(self, origin=replace(self.origin, options=replace(self.origin.options, **options)))

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def column(self, selector: str, setting: str) -> str:
        """The one that a setting names."""
        try:
            return self.preview.require(selector, setting)
        except InputError as error:
            raise self.error(None, str(error)) from None

    def rows(self, kept: Flags) -> "WholeTable":
        if kept.all():
            return self
        cells = {
            name: Column(list(compress(column.values(), kept))) for name, column in self.frame.columns.items()
        }
        return replace(self, frame=Frame(cells, self.frame.lines[kept]))

    def numbers_beside(self, used: Iterable[str | None]) -> list[str]:
        """The other columns of numbers."""
        taken = set(used)
        return [name for name in self.names if name not in taken and self.preview.is_numeric(name)]

    def texts(self, name: str) -> list[str]:
        distinct, codes = self.frame.columns[name].distinct()
        return np.array(list(map(readable, distinct)), object)[codes].tolist()

    def labels(self, name: str) -> list[str]:
        """Texts that tell customers or sites apart. Their white space does not, and none may be empty."""
        texts = self.texts(name)
        plain = {text: " ".join(text.replace("\0", " ").split()) for text in set(texts)}
        if "" in plain:
            raise self.error(texts.index(""), f"{listed([name])} is empty")
        return [plain[text] for text in texts]

    def amounts(self, *names: str) -> Floats:
        """These columns side by side, as numbers from 0 up, with NaN for a gap."""
        numerals, columns = self.notation.numerals, [self.frame.columns[name] for name in names]
        numerals.learn(column.values() for column in columns if column.floats() is None)
        numbers = np.empty((len(self.frame), len(names)))
        for index, (name, column) in enumerate(zip(names, columns, strict=True)):
            found = numbers[:, index] = numerals.of(column)
            values = column.values() if not (found >= 0).all() else ()
            for row in np.flatnonzero(~(found >= 0)).tolist():
                if found[row] < 0:
                    raise self.error(row, f"{listed([name])} is {found[row]:g}, below 0")
                if not is_missing(values[row]):
                    raise self.error(row, f"{listed([name])} {numerals.complaint(values[row])}")
        return numbers

    def prices(self, name: str) -> Floats:
        """The same for one column, which may have a currency's sign. A lookup that failed is no gap."""
        cells = list(self.frame.columns[name].values())
        texts = list(map(as_text, cells))
        for row in np.flatnonzero([bool(SHEET_ERROR.fullmatch(text)) for text in texts])[:1]:
            raise self.error(row, f"{listed([name])} is {shown(texts[row])}, not a number")
        if len(signs := set(_CURRENCIES) & set("".join(texts))) == 1:
            cells = [
                text.strip(*signs) if signs & set(text) else cell
                for text, cell in zip(texts, cells, strict=True)
            ]
        return replace(self, frame=Frame({name: Column(cells)}, self.frame.lines)).amounts(name)[:, 0]

    def error(self, row: int | None, reason: str) -> InputError:
        if row is None:
            return InputError(f"{self.origin.name}: {reason}")
        return self.origin.error(int(self.frame.lines[row]), reason)


def read_table(path: str, options: Options) -> WholeTable:
    """The files of a folder or an archive are one table."""
    notation = Notation(options)
    found: dict[str, WholeTable] = {}  # The first rows of each file.

    def keep_all(origin: Origin, frame: Frame, fixed: Roles | None) -> Roles:
        found[origin.name] = WholeTable(frame, origin, notation, fixed)
        return Roles(Coordinates(()), carried=tuple((name, name) for name in frame.columns))

    frames, remarks, start = [], [], Origin(path, options, keep_all)
    tables = (parts for source in expand(path, options) for parts in source.tables(start))
    for origin, frame in chain.from_iterable(tables):
        for fault in sorted(frame.faults):
            if fault.reason != TOTALS:
                raise origin.error(*fault)
            remarks = ["its last row, of totals, is not used"]
        frames += [origin.completed(frame)] * bool(len(frame))
    first = next(iter(found.values()), WholeTable(Frame.of_rows([], [], [], []), start, notation))
    if any((t.origin.crs, set(t.names)) != (first.origin.crs, set(first.names)) for t in found.values()):
        raise InputError(f"the tables in {path} do not all have the same columns and CRS")
    return replace(first, frame=_joined(frames, first.names), origin=first.origin.remarking(*remarks))


def _joined(frames: list[Frame], names: list[str]) -> Frame:
    """A field that JSON's first records lack is empty in them."""
    if len(frames) < 2:
        return frames[0] if frames else Frame.of_rows(sorted(names), [], [], [])

    def column(name: str) -> Column:
        parts = [frame.columns.get(name) or Column([None] * len(frame)) for frame in frames]
        arrays = [
            array for part in parts if isinstance(part, ArrayColumn) and (array := part.floats()) is not None
        ]
        if len(arrays) == len(parts) and {array.shape[1:] for array in arrays} == {arrays[0].shape[1:]} != {
            ()
        }:
            return ArrayColumn(np.concatenate(arrays))
        return Column([value for part in parts for value in part.values()])

    every = dict.fromkeys(name for frame in frames for name in frame.columns)
    return Frame({name: column(name) for name in every}, np.concatenate([frame.lines for frame in frames]))
