"""How a table is written: its delimiter, its names and where its rows begin."""

import re
from typing import NamedTuple

from streamufl.readers.columns.names import sign_of
from streamufl.readers.formats.text.header import (
    LEADING_FIELDS,
    Row,
    check_headless,
    commented_header,
    find_header,
    named_header,
    usual_width,
)
from streamufl.readers.formats.text.lines import SIGNS
from streamufl.readers.formats.text.quoting import records, split
from streamufl.readers.frames import MAX_COLUMNS, SAMPLE_ROWS, numbered, unique_names
from streamufl.readers.origin import Origin
from streamufl.readers.sources.text import TextBlock, is_remark
from streamufl.readers.values.geometry import as_geometry
from streamufl.readers.values.numerals import is_data, is_number

_DELIMITERS = "\t;|, "  # An earlier one wins a tie.
_DECLARATION = re.compile(r'"?sep=([\t;|,:])"?[\t;|,]*', re.IGNORECASE)
_SIGNED = re.compile(rf"\s*+[{''.join(map(re.escape, SIGNS))}]\s++[-+.\d]")


class Dialect(NamedTuple):
    """Rows begin at line `start`. Without a `header`, the columns are numbered."""

    delimiter: str
    names: list[str]
    header: list[str] | None
    start: int
    remarks: list[str]


def sniff(head: TextBlock, origin: Origin) -> Dialect | None:
    """None for the line protocol, and for what is no table at all."""
    head = head.head(2 * SAMPLE_ROWS)
    lines = head.lines()
    if declared := _DECLARATION.fullmatch(lines[0].strip(" ")) if lines else None:
        lines[0] = ""
    elif lines and origin.options.header:
        lines[0] = lines[0].lstrip("#")
    given = origin.options.separator or (declared[1] if declared else None)
    given = given or ("\t" if _are_geometries(lines) else None)
    delimiter, rows = _best_split(lines, head.start, given or _DELIMITERS, origin)
    if not rows:
        return None
    if (widest := max(rows, key=lambda row: row.width)).width > MAX_COLUMNS:
        raise origin.error(widest.line, f"{widest.width} fields, beyond the limit of {MAX_COLUMNS}")
    width, header = usual_width(rows), find_header(rows, origin)
    first = next((row for row in rows if row.numbers), rows[0])
    if header is None and origin.options.header is None and first.line > head.start:
        comment = lines[first.line - head.start - 1].lstrip()
        if comment.startswith("#") and (fields := split(comment.lstrip("# "), delimiter)):
            header = commented_header(Row.of(first.line - 1, fields), width, delimiter == " ")
    if not given and origin.options.format is None:
        plain = delimiter == " " or max(len(row.fields) for row in rows) == 1
        prose = plain and not first.numbers and not named_header(rows, origin)
        protocol = (plain and not _start_with_words(rows)) or _SIGNED.match(lines[first.line - head.start])
        if prose or (header is None and protocol):
            return None
    start = (header or first).line
    titles = sum(row.line < start for row in rows)
    remarks = [f"the table starts at line {start}, below {titles} line(s) of other text"] * bool(titles)
    if header is None:
        return Dialect(delimiter, numbered(width), None, start, remarks + check_headless(rows, first, origin))
    span = 1 + sum(field.count("\n") for field in header.fields)
    return Dialect(delimiter, unique_names(header.fields), header.fields, start + span, remarks)


def shows_data(head: TextBlock) -> bool:
    """Whether some line looks like a record and not like a title, so that no more need be waited for."""
    for line in head.head(2 * SAMPLE_ROWS).lines():
        delimited = re.search("[\t;|,]", line)
        fields = re.split('[\t;|,"]', line, maxsplit=999) if delimited else line.split(maxsplit=999)
        numbers = 0 if is_remark(line) else sum(map(is_data, fields))
        if numbers and (2 * numbers >= len(fields) or delimited or '"[' in line):
            return True
    return False


def _are_geometries(lines: list[str]) -> bool:
    """Whether the lines below the first are each one geometry, whose spaces and commas split nothing."""
    cells = [line.strip('"') for line in lines if not is_remark(line)]
    return bool(cells) and all(
        "\t" not in cell and not is_number(cell) and as_geometry(cell) for cell in cells[1:6] or cells
    )


def _start_with_words(rows: list[Row]) -> bool:
    """Whether most rows of numbers start with a word, such as an operation or a label.

    A single such row counts only if its word is an operation, since it may otherwise be a mistyped number.
    """
    heads = [row.fields[0] for row in rows if row.numbers]
    words = [head for head in heads if head[:1].isalpha() and not is_number(head)]
    return 2 * len(words) > len(heads) and (len(words) > 1 or sign_of(words[0]) is not None)


def _best_split(lines: list[str], start: int, delimiters: str, origin: Origin) -> tuple[str, list[Row]]:
    texts = ["" if is_remark(line) else line for line in lines]
    tables = {}
    for delimiter in delimiters:
        rows = (Row.of(line, fields) for line, fields, _ in records(texts, start, delimiter) if fields)
        tables[delimiter] = [row for row in rows if row.width]
    if len(tables) > 1 and not _spaces_may_split(tables[" "], tables["\t"]):
        del tables[" "]
    if "," in tables and any(_encloses_commas(tables.get(mark, [])) for mark in "\t;|"):
        del tables[","]
    return max(tables.items(), key=lambda table: _merit(table[1], origin))


def _encloses_commas(rows: list[Row]) -> bool:
    """Whether a delimiter splits the header and the first record, and leaves "52.1, 4.3" whole."""
    for index, row in enumerate(rows):
        if any("," in cell and is_data(cell) and not is_number(cell) for cell in row.fields[:LEADING_FIELDS]):
            return all(len(each.fields) > 1 for each in rows[max(index - 1, 0) : index + 1])
    return False


def _spaces_may_split(spaced: list[Row], tabbed: list[Row]) -> bool:
    """Whether white space can be the delimiter.

    Spaces also occur inside fields, so most rows must split into fields that hold no other delimiter.
    """
    data = [row for row in spaced if row.numbers] or spaced
    whole = [row for row in data if all(map(_is_whole, row.fields[:LEADING_FIELDS]))]
    if 2 * len(whole) <= len(data):
        return False
    if 2 * sum(len(row.fields) > 1 for row in tabbed) <= len(tabbed):
        return True
    cells = (field.split(maxsplit=2) for row in tabbed for field in row.fields[:LEADING_FIELDS])
    return any(
        len(words) > 1 and all(is_number(word) or word in SIGNS for word in words[:2]) for words in cells
    )


def _is_whole(field: str) -> bool:
    return (is_number(field) and field == field.strip(",")) or not re.search("[;|,]", field)


def _merit(rows: list[Row], origin: Origin) -> tuple[bool, float, bool]:
    """A delimiter's score, compared in order.

    First, whether it gives a header of known names and a row of the same width. Then the share of fields that
    are numbers. Last, whether it splits any line.
    """
    header = named_header(rows, origin)
    below = [len(row.fields) for row in rows if header and row.line > header.line]
    fits = header is not None and (not below or len(header.fields) in below)
    share = sum(row.numbers / min(row.width, LEADING_FIELDS) for row in rows if len(row.fields) > 1)
    return fits, share / max(len(rows), 1), any(len(row.fields) > 1 for row in rows)
