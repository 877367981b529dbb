"""How a table is written: its delimiter, its header and where its rows begin."""

import re
from collections import Counter
from typing import NamedTuple

from streamufl.streams.readers import names
from streamufl.streams.readers.frames import MAX_COLUMNS, SAMPLE_ROWS, numbered, unique_names
from streamufl.streams.readers.lines import SIGNS
from streamufl.streams.readers.numerals import as_vector, is_number
from streamufl.streams.readers.plan import Plan
from streamufl.streams.readers.records import records, split
from streamufl.streams.readers.text import Block, is_remark

_DELIMITERS = "\t;|, "  # An earlier one wins a tie.
_DECLARATION = re.compile(r'"?sep=([\t;|,:])"?[\t;|,]*', re.IGNORECASE)
_SIGNED = re.compile(rf"\s*[{''.join(map(re.escape, SIGNS))}]\s+[-+.\d]")


class Dialect(NamedTuple):
    """Rows begin at line `start`. Without a `header`, the names are numbers."""

    delimiter: str
    names: list[str]
    header: list[str] | None
    start: int


class _Row(NamedTuple):
    line: int
    fields: list[str]
    numbers: int  # among the first fields
    width: int  # without the blank fields at the end


def sniff(head: Block, plan: Plan) -> Dialect | None:
    """None for the line protocol."""
    options = plan.options
    head = head.from_line(options.header or 0).head(2 * SAMPLE_ROWS)
    lines = head.lines()
    declared = _DECLARATION.fullmatch(lines[0].strip(" ")) if lines else None
    if declared:
        lines[0] = ""
    given = options.separator or (declared[1] if declared else None)
    tables = {delimiter: _rows(lines, head.start, delimiter) for delimiter in given or _DELIMITERS}
    delimiter = max(tables, key=lambda delimiter: _merit(tables[delimiter], delimiter, plan))
    if not (rows := tables[delimiter]):
        return None
    if (widest := max(rows, key=lambda row: len(row.fields))).width > MAX_COLUMNS:
        raise plan.error(widest.line, f"{widest.width} fields, beyond the limit of {MAX_COLUMNS}")
    header = _header(rows, lines, head.start, delimiter, plan)
    first = header or next((row for row in rows if row.numbers), rows[0])
    if header is None:
        signed = _SIGNED.match(lines[first.line - head.start])
        if options.format is None and not given and (signed or delimiter == " " or len(first.fields) == 1):
            return None
        _check_headless(rows, first, plan)
    if titles := [row.line for row in rows if row.line < first.line]:
        plan.remarks.append(
            f"the table starts at line {first.line}, below {len(titles)} line(s) of other text"
        )
    if header is None:
        return Dialect(delimiter, numbered(first.width), None, first.line)
    span = 1 + sum(field.count("\n") for field in header.fields)
    return Dialect(delimiter, unique_names(header.fields), header.fields, header.line + span)


def shows_data(head: Block) -> bool:
    """Whether some line has a number for a field, so that there is no need to wait for more."""
    lines = (line for line in head.head(2 * SAMPLE_ROWS).lines() if not is_remark(line))
    fields = (
        re.split(r'[\t;|,"]' if re.search("[\t;|,]", line) else " ", line, maxsplit=999) for line in lines
    )
    return any(
        2 * sum(map(_is_data, row)) >= len(row) or (len(row) > 2 and any(map(_is_data, row)))
        for row in fields
    )


def _rows(lines: list[str], start: int, delimiter: str) -> list[_Row]:
    rows = []
    for line, fields, _ in records(["" if is_remark(line) else line for line in lines], start, delimiter):
        if fields and (row := _row(line, fields)).width:
            rows.append(row)
    return rows


def _row(line: int, fields: list[str]) -> _Row:
    width = len(fields)
    while width and not fields[width - 1].strip():
        width -= 1
    return _Row(line, fields, sum(map(_is_data, fields[:SAMPLE_ROWS])), width)


def _is_data(field: str) -> bool:
    return is_number(field) or any(map(is_number, (as_vector(field) or ())[:1]))


def _merit(rows: list[_Row], delimiter: str, plan: Plan) -> tuple[bool, float]:
    """Whether splitting so yields usual names over rows that fit them, and what share of fields are numbers."""
    header = _named_header(rows, plan)
    below = [row for row in rows if header and row.line > header.line]
    fits = header is not None and (not below or any(len(row.fields) == len(header.fields) for row in below))
    data = [row for row in rows if row.numbers and len(row.fields) > 1]
    share = sum(row.numbers / min(row.width, SAMPLE_ROWS) for row in data) / max(len(rows), 1)
    if delimiter == " ":  # Spaces also occur inside fields, so they must leave nothing else that could split.
        clean = [row for row in data if all(map(_is_whole, row.fields[:SAMPLE_ROWS]))]
        return fits and all(map(_is_whole, header.fields if header else ())), share * (
            2 * len(clean) > len(data)
        )
    return fits, share + 1e-9 * any(len(row.fields) > 1 for row in rows)


def _is_whole(field: str) -> bool:
    return (is_number(field) and field[-1:] != "," != field[:1]) or not re.search("[;|,]", field)


def _named_header(rows: list[_Row], plan: Plan) -> _Row | None:
    """The first row that names coordinates, by their usual names or as the caller does."""
    wanted = {names.key(selector) for selector in plan.options.selectors if not selector[:1].isdigit()}
    for row in rows:
        if row.numbers >= min(row.width, SAMPLE_ROWS) - 1 > 0 or (row.numbers and row.width > SAMPLE_ROWS):
            return None
        fields = [field for field in row.fields[: 10 * SAMPLE_ROWS] if len(field) < 100]
        if _names_axes(fields) or (wanted and wanted <= set(map(names.key, fields))):
            return row
    return None


def _names_axes(fields: list[str]) -> bool:
    return any(names.axis_groups(fields, axes) for axes in (names.GLOBE, names.SPACE))


def _header(rows: list[_Row], lines: list[str], start: int, delimiter: str, plan: Plan) -> _Row | None:
    if plan.options.header is not None:
        return rows[0] if plan.options.header else None
    data = [row for row in rows if row.numbers]
    widths = Counter(row.width for row in data or rows[:1])
    width = widths.most_common(1)[0][0]
    first = next((row for row in data if row.width >= width), None)
    above = [row for row in rows if first is None or row.line < first.line]
    named = _named_header(rows, plan)
    if named and (
        named in above or not any(row.width >= named.width for row in data if row.line < named.line)
    ):
        return named
    if first is None:  # A header alone, unless it is just a line of prose.
        return rows[0] if delimiter != " " and width > 1 else None
    if rows[0].fields[:3] == ["", "0", "1"] or _is_mostly_names(first):
        return first
    titles = [row for row in above if not row.numbers and len(row.fields) >= width]
    if titles:  # Of a row of group names and a row of names, the fuller one.
        return max(titles, key=lambda row: sum(map(bool, map(str.strip, row.fields))))
    if first.line > start and (comment := lines[first.line - start - 1].lstrip()).startswith("#"):
        fields = split(comment.lstrip("# "), delimiter) or []
        if len(fields) == width and (_names_axes(fields) or (delimiter != " " and width > 1)):
            return _row(first.line - 1, fields)  # As numpy.savetxt writes it.
    return None


def _is_mostly_names(row: _Row) -> bool:
    """Like "id,0,1,2": numbers that count from 0, beside the name of a column."""
    numbers = [field.strip() for field in row.fields if is_number(field)]
    counting = len(numbers) > 1 and numbers == [str(number) for number in range(len(numbers))]
    return counting and any(field.isidentifier() and names.is_never_coordinate(field) for field in row.fields)


def _check_headless(rows: list[_Row], first: _Row, plan: Plan) -> None:
    """Refuse where the first row, or the line above it, may well be a header."""
    if plan.options.header is not None:
        return
    below = [field for row in rows if row.line > first.line for field in row.fields[:SAMPLE_ROWS]]
    counting = first.fields == [str(number) for number in range(len(first.fields))]
    if (
        counting
        and len(below) >= 3 * len(first.fields[:SAMPLE_ROWS])
        and all("." in field for field in below)
    ):
        raise plan.error(
            first.line, f"this may be a point or column names; give --header 0 or --header {first.line}"
        )
    for row in rows:
        if row.line == first.line - 1 and row.width >= first.width / 2 and " " not in row.fields[0].strip():
            raise plan.error(
                row.line,
                f"this has {row.width} field(s), but the next line has {first.width}; "
                "give --header 0 if it is a title, or see --delimiter",
            )
