"""Excel and OpenDocument workbooks. The header is found as in a text table, but numbers stay numbers."""

import csv
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook

from streamufl.errors import InputError
from streamufl.readers.formats.documents.sheet_xml import Survey, surveys
from streamufl.readers.formats.text.delimited import TOTALS, is_totals
from streamufl.readers.formats.text.dialect import Dialect, sniff
from streamufl.readers.frames import SAMPLE_ROWS, Fault, Frame, as_text, batch_rows, shown
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream
from streamufl.readers.sources.text import TextBlock, is_remark
from streamufl.readers.values.numerals import is_number

# The most empty cells that a sheet may span, unless a tenth of its cells are filled. Each takes 32 bytes.
MAX_EMPTY_CELLS = 4_000_000

_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    EOFError,
    KeyError,
    ValueError,
    RuntimeError,
)

Rows = Iterator[tuple[int, list[Any]]]


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    origin = replace(origin, unit="row", options=replace(origin.options, delimiter=","))
    try:
        with stream.random_access() as file:
            sheet, survey = _chosen_sheet(file, origin)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{stream.name} is not a whole, readable spreadsheet: {error}") from None
    rows = (row for row in _rows(sheet, survey) if row[0] >= (origin.options.header or 0))
    first = list(islice(rows, 2 * SAMPLE_ROWS))
    if first and (dialect := sniff(_as_text(first), origin)):
        yield from _records((row for row in chain(first, rows) if row[0] >= dialect.start), dialect, origin)


def _chosen_sheet(file: IO[bytes], origin: Origin) -> tuple[Any, Survey]:
    known = surveys(file)
    if zipfile.is_zipfile(file) and "content.xml" in zipfile.ZipFile(file).namelist():
        for name, survey in known.items():  # An OpenDocument file is loaded whole.
            _check_size(origin.name, name, survey)
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)
    filled = [
        name
        for name in workbook.sheet_names
        if (name in known and known[name].filled) or workbook.get_sheet_by_name(name).height
    ]
    filled.sort(key=lambda name: -known.get(name, Survey()).filled)  # The advice names the first.
    name = origin.pick(filled, "sheet")
    _check_size(origin.name, name, survey := known.get(name, Survey()))
    return workbook.get_sheet_by_name(name), survey


def _check_size(file: str, name: str, survey: Survey) -> None:
    if survey.rows * survey.columns > max(MAX_EMPTY_CELLS + survey.filled, 10 * survey.filled):
        raise InputError(
            f"{file}: the sheet {shown(name)} reaches to row {survey.rows:,} and column {survey.columns:,}, "
            f"beyond the limit of {MAX_EMPTY_CELLS:,} empty cells; delete the stray cells out there"
        )


def _rows(sheet: Any, survey: Survey) -> Rows:
    """Those that are not blank, with their numbers, from the first column on."""
    errors: dict[int, dict[int, str]] = {}
    for (row, column), text in survey.errors.items():
        errors.setdefault(row, {})[column] = text
    margin = [""] * (sheet.start or (0, 0))[1]
    for row, cells in enumerate(sheet.iter_rows() if sheet.height else ()):
        if cells.count("") == len(cells) and row not in errors:
            continue
        # Every number is a float there, ids too.
        cells = margin + [int(c) if type(c) is float and c.is_integer() else c for c in cells]
        for column, text in errors.get(row, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        if any(map(as_text, cells)):
            yield row + 1, cells


def _as_text(rows: list[tuple[int, list[Any]]]) -> TextBlock:
    """The first rows as CSV, in which to look for the header."""
    by_number, text = dict(rows), io.StringIO()
    numbers = range(rows[0][0], min(rows[-1][0] + 1, rows[0][0] + 2 * SAMPLE_ROWS))
    lines = ([" ".join(str(cell).splitlines()) for cell in by_number.get(number, ())] for number in numbers)
    csv.writer(text, lineterminator="\n").writerows(lines)
    return TextBlock(text.getvalue().encode(), numbers.start, len(numbers))


def _records(rows: Rows, dialect: Dialect, origin: Origin) -> Iterator[Part]:
    origin, width = origin.remarking(*dialect.remarks), len(dialect.names)
    repeat = None if any(map(is_number, dialect.header or ())) else dialect.header
    batch = list(islice(rows, batch_rows(width)))
    while batch:
        following = list(islice(rows, batch_rows(width)))
        kept, lines, faults = [], [], []
        for line, cells in batch:
            if cells == repeat or (not any(cells[1:]) and cells[0] and is_remark(str(cells[0]))):
                continue
            if line == batch[-1][0] and not following and is_totals(",".join(map(as_text, cells))):
                faults.append(Fault(line, TOTALS))
            elif any(map(as_text, cells[width:])):
                faults.append(Fault(line, f"it has cells beyond the {width} columns of the first row"))
            else:
                kept.append((cells + [""] * width)[:width])
                lines.append(line)
        origin, frame = origin.beside(Frame.of_rows(dialect.names, kept, lines, faults))
        yield origin, frame
        batch = following
    if origin.roles is None:
        origin.settle_by_names(Frame.of_rows(dialect.names, [], [], []))
