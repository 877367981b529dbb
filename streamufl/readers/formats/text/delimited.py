"""CSV, TSV and their kin."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from streamufl.readers.columns.names import sign_of
from streamufl.readers.formats.text import lines as line_protocol
from streamufl.readers.formats.text.dialect import Dialect, sniff
from streamufl.readers.formats.text.lines import single_spaced
from streamufl.readers.formats.text.quoting import MAX_RECORD_LINES, records, split
from streamufl.readers.frames import SAMPLE_ROWS, Fault, Frame
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import SMALL_BYTES, TextBlock, is_remark
from streamufl.readers.values.numerals import is_number

TOTALS = "this last row looks like totals, not like a point"
is_totals = re.compile(r'[\s",;|]*+(grand )?(totals?|sum):?"? *[\t,;|]', re.IGNORECASE).match


def frames(blocks: Iterator[TextBlock], origin: Origin) -> Iterator[Part]:
    head = next(blocks)
    dialect, text = sniff(head, origin), chain([head], blocks)
    return table_frames(text, origin, dialect) if dialect else line_protocol.frames(text, origin)


def table_frames(blocks: Iterable[TextBlock], origin: Origin, dialect: Dialect) -> Iterator[Part]:
    origin = origin.remarking(*dialect.remarks)
    rest = None  # Lines that cannot be judged until more have come.
    for block in blocks:
        block = block.from_line(dialect.start)
        block = rest.joined(block) if rest else block
        if origin.roles is None and len(sample := _parse(block.head(SAMPLE_ROWS), dialect, origin)[0]):
            origin = origin.settled(sample)
        fast = (
            _parse_large(block, dialect, origin) if origin.roles and len(block.data) >= SMALL_BYTES else None
        )
        frame, rest = (fast[1], None) if fast else _parse(block, dialect, origin)
        origin, frame = fast or origin.beside_text(frame)
        yield origin, frame
    if rest:
        origin, frame = origin.beside_text(_parse(rest, dialect, origin, final=True)[0])
        yield origin, frame
    if origin.roles is None:
        origin.settle_by_names(Frame.of_rows(dialect.names, [], [], []))


def _parse(
    block: TextBlock, dialect: Dialect, origin: Origin, final: bool = False
) -> tuple[Frame, TextBlock | None]:
    """The whole records, and the lines at the end that must wait: an open quote, or what may be totals."""
    width, texts = len(dialect.names), block.lines()
    needed = max((i + 1 for i, name in enumerate(dialect.header or ()) if name.strip()), default=width)
    # Joined files repeat their header, but one with numbers cannot be told from a point.
    repeat = None if any(map(is_number, dialect.header or ())) else dialect.header
    totals = _totals_line(texts, block.start)
    rows, lines, faults = [], [], []
    rest = None
    for line, fields, unfinished in records(texts, block.start, dialect.delimiter):
        if (unfinished or line == totals) and not final:
            rest = block.from_line(line)
            break
        if fields is not None and (not "".join(fields).strip() or fields == repeat):
            continue
        short = fields is None or (len(fields) < needed and not (origin.options.keyed and _deletes(fields)))
        if line == totals:
            faults.append(Fault(line, TOTALS))
        elif fields is not None and not short and not "".join(fields[width:]).strip():
            rows.append(fields if len(fields) == width else (fields + [""] * width)[:width])
            lines.append(line)
        elif is_remark(texts[line - block.start]):
            continue
        elif fields is None:
            faults.append(
                Fault(line, f"a quote opens that does not close properly within {MAX_RECORD_LINES} lines")
            )
        else:
            above = "header" if dialect.header else "first row"
            faults.append(Fault(line, f"{len(fields)} field(s), but the {above} has {width}"))
    return Frame.of_rows(dialect.names, rows, lines, faults), rest


def _deletes(fields: list[str]) -> bool:
    return any(sign_of(field.strip()) == -1 for field in fields if not is_number(field))


def _totals_line(texts: list[str], start: int) -> int | None:
    """The number of the last line that is not blank, if it starts like a spreadsheet's totals."""
    for index in range(len(texts) - 1, max(len(texts) - SAMPLE_ROWS, 0) - 1, -1):
        if texts[index].strip(' \t,;|"'):
            return start + index if is_totals(texts[index]) else None
    return None


def _parse_large(block: TextBlock, dialect: Dialect, origin: Origin) -> Part | None:
    from streamufl.readers import arrow

    data, delimiter = block.data, dialect.delimiter
    last = data[data.rfind(b"\n", 0, -1) + 1 : -1].decode(errors="replace")
    quoted = b'"' in data
    if is_totals(last) or split(last, delimiter) is None:
        return None
    if quoted and (delimiter == " " or f'{delimiter} "'.encode() in data):  # pyarrow would keep those quotes.
        return None
    return arrow.parse(
        single_spaced(block) if delimiter == " " else block, dialect.names, delimiter, origin, quoted
    )
