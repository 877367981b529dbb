"""Which of a table's first rows is its header, among titles, group names and data."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from streamufl.errors import option
from streamufl.readers.columns import names
from streamufl.readers.origin import Origin
from streamufl.readers.values.numerals import Numerals, is_data, is_number

# Fields of a row that are looked at: surer guesses, against start-up time on wide rows.
LEADING_FIELDS = 100
# A first row 0, 1, 2, ... of at least this length is taken for a header. A lower limit asks the user less
# often, but may drop a real point.
_UNLIKELY_COUNT = 8


class Row(NamedTuple):
    """`numbers` counts the leading fields that are numbers or vectors. `width` leaves out a blank end."""

    line: int
    fields: list[str]
    numbers: int
    width: int

    @classmethod
    def of(cls, line: int, fields: list[str]) -> "Row":
        width = len(fields)
        while width and not fields[width - 1].strip():
            width -= 1
        return cls(line, fields, sum(map(is_data, fields[:LEADING_FIELDS])), width)

    @property
    def filled(self) -> int:
        return sum(bool(field.strip()) for field in self.fields)


def usual_width(rows: list[Row]) -> int:
    """Of the rows with numbers. The greater width wins a tie, since gaps shorten a row."""
    counts = Counter(row.width for row in rows if row.numbers) or {rows[0].width: 1}
    return max(counts, key=lambda width: (counts[width], width))


def named_header(rows: list[Row], origin: Origin) -> Row | None:
    """The first row that names coordinates, by their usual names or as the caller does."""
    wanted = {names.key(selector) for selector in origin.options.selectors if not selector[:1].isdigit()}
    for row in rows:
        if row.numbers >= min(row.width, LEADING_FIELDS) - 1 > 0:
            return None
        fields = [field for field in row.fields[:LEADING_FIELDS] if len(field) < 100]
        if _names_axes(fields) or (wanted and wanted <= set(map(names.key, fields))):
            return row
    return None


def find_header(rows: list[Row], origin: Origin) -> Row | None:
    if origin.options.header is not None:
        return rows[0] if origin.options.header else None
    width = usual_width(rows)
    first = next((row for row in rows if row.numbers and row.width >= width), None)
    above = [row for row in rows if first is None or row.line < first.line]
    # A title that a spreadsheet has padded to full width is mostly blank.
    wordy = [row for row in above if not row.numbers and len(row.fields) >= width and _is_full(row, width)]
    named = named_header(rows, origin)
    if named and (named in above or (not wordy and (first is None or named.line <= first.line))):
        return named
    if first and not wordy and (_counts_columns(first) or _is_long_count(first, rows)):
        return first
    return max(wordy, key=lambda row: row.filled, default=None)


def commented_header(row: Row, width: int, spaced: bool) -> Row | None:
    """The row of a comment, if it is a header as numpy.savetxt writes one. Any prose has spaces."""
    return (
        row
        if row.width == width > 1 and not row.numbers and (not spaced or _names_axes(row.fields))
        else None
    )


def check_headless(rows: list[Row], first: Row, origin: Origin) -> list[str]:
    """Refuse where the first row of numbers, or the line above it, may well be a header. Returns remarks."""
    if origin.options.header is not None:
        return []
    remarks = []
    below = [row for row in rows if row.line > first.line]
    fractions = all("." in field for row in below for field in row.fields[:LEADING_FIELDS])
    if _counts_from_zero(first.fields) and len(below) >= 3:
        if fractions or _stands_apart(first, below):
            raise origin.error(
                first.line,
                f"a point, or column names? Give {option('header', 0)} or {option('header', first.line)}",
            )
        if len(first.fields) > 2:
            remarks.append(
                f"line {first.line} is taken for a point; {option('header', first.line)} takes it for names"
            )
    for row in rows:
        if row.line == first.line - 1 and 2 * row.width >= first.width and " " not in row.fields[0].strip():
            raise origin.error(
                row.line,
                f"{row.width} name(s) above {first.width} fields; "
                f"give {option('header', 0)} if this is a title, or see {option('delimiter')}",
            )
    return remarks


def _stands_apart(first: Row, below: list[Row]) -> bool:
    """Whether in some column the first row lies well below all of many others."""
    rows = [
        Numerals(".").floats(row.fields[:LEADING_FIELDS])
        for row in below
        if row.width == first.width == len(row.fields)
    ]
    if len(rows) < _UNLIKELY_COUNT:
        return False
    least, most = np.min(rows, axis=0), np.max(rows, axis=0)
    return bool((least - np.arange(len(least)) > 1 + 4 * (most - least) / len(rows)).any())


def _is_full(row: Row, width: int) -> bool:
    return 2 * row.filled > width or row.width >= width


def _names_axes(fields: list[str]) -> bool:
    return any(names.axis_groups(fields, axes) for axes in (names.GLOBE, names.SPACE))


def _counts_columns(row: Row) -> bool:
    """Like ",0,1" or "id,0,1,2", as pandas writes a frame whose columns have no names."""
    words = [field for field in row.fields if not is_number(field)]
    named = row.fields[0] == "" or any(
        word.isidentifier() and names.is_never_coordinate(word) for word in words
    )
    numbers = list(filter(is_number, row.fields))
    return named and (_counts_from_zero(numbers) or (len(numbers) > 2 and _counts_from_zero(["0", *numbers])))


def _is_long_count(first: Row, rows: list[Row]) -> bool:
    """Whether the first row is a header 0, 1, 2, ... as pandas writes it without an index.

    It must be too long to be a point by chance, and the next row must not count upwards too.
    """
    if len(first.fields) < _UNLIKELY_COUNT or not _counts_from_zero(first.fields):
        return False
    below = next((row.fields[:_UNLIKELY_COUNT] for row in rows if row.line > first.line), [])
    steps = np.diff(Numerals(".").floats(below))
    return len(steps) > 0 and not (steps == 1).all()


def _counts_from_zero(fields: list[str]) -> bool:
    return len(fields) > 1 and fields == [str(number) for number in range(len(fields))]
