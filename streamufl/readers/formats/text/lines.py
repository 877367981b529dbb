"""The line protocol: `+ 1.5 2` inserts, `- 1.5 2` deletes, and a bare `-1.5 2` inserts."""

from collections.abc import Iterable, Iterator

import numpy as np

from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Layout
from streamufl.readers.frames import (
    MAX_COLUMNS,
    SAMPLE_ROWS,
    Fault,
    Frame,
    SignColumn,
    numbered,
    shown,
)
from streamufl.readers.plan import Plan
from streamufl.readers.sources.text import SMALL_BYTES, Block, is_remark
from streamufl.readers.values.numerals import is_number

SIGN = "sign"
SIGNS = ("+", "-", "\u2212")


def frames(blocks: Iterable[Block], plan: Plan) -> Iterator[Frame]:
    width, commas = 0, False
    for block in blocks:
        if not width and not commas and (commas := _splits_at_commas(block, plan)):
            plan.remarks.append("commas separate the coordinates, unless --decimal , is given")
        if commas:
            block = block._replace(data=block.data.replace(b",", b" "))
        if not width and (width := _first_width(block, plan)):
            fixed = Layout(Coordinates(tuple(numbered(width))), op=SIGN)
            plan.settle(_parse(block.head(SAMPLE_ROWS), width, plan), fixed)
        fast = _parse_large(block, width, plan) if width and len(block.data) >= SMALL_BYTES else None
        yield fast or _parse(block, width, plan)


def is_plain(layout: Layout) -> bool:
    """Whether a layout says no more than the protocol does."""
    return layout == Layout(Coordinates(tuple(numbered(layout.coordinates.dim))), op=SIGN)


def _split(line: str) -> tuple[bool, list[str]]:
    """Whether the line deletes, and its fields."""
    fields = line.partition("#")[0].split()
    return (fields[0] != "+", fields[1:]) if fields and fields[0] in SIGNS else (False, fields)


def _splits_at_commas(block: Block, plan: Plan) -> bool:
    """Whether the first point is like `+ 1.5,2` or `+ 1.5, 2`, and not like `+ 1,5 2,5`."""
    fields = next((_split(line)[1] for line in block.head(SAMPLE_ROWS).lines() if not is_remark(line)), [])
    items = " ".join(fields).split(",")
    spaced = any(" " in item.strip() for item in items)
    return plan.options.decimal != "," and len(items) > 1 and not spaced and all(map(is_number, items))


def _first_width(block: Block, plan: Plan) -> int:
    """The number of fields in the first line that has a number, or 0."""
    for number, line in enumerate(block.lines(), block.start):
        if is_remark(line):
            continue
        fields = _split(line)[1]
        if len(fields) > MAX_COLUMNS:
            raise plan.error(number, f"{len(fields)} fields, beyond the limit of {MAX_COLUMNS}")
        if any(map(is_number, fields)):
            return len(fields)
        if not plan.options.skip_bad:
            break
    return 0


def _parse(block: Block, width: int, plan: Plan) -> Frame:
    rows, deletes, lines = [], [], []
    faults: list[Fault] = []
    for number, line in enumerate(block.lines(), block.start):
        if faults and not plan.options.skip_bad:
            break
        if is_remark(line):
            continue
        delete, fields = _split(line)
        if len(fields) == width > 0:
            rows.append(fields)
            deletes.append(delete)
            lines.append(number)
        elif any(map(is_number, fields[:SAMPLE_ROWS])) and width:
            faults.append(Fault(number, f"{len(fields)} coordinates, but the first point has {width}"))
        else:
            faults.append(Fault(number, f"{shown(line)} is not a point, such as '+ 1.5 2'"))
    frame = Frame.of_rows(numbered(width), rows, lines, faults)
    frame.columns[SIGN] = SignColumn(np.array(deletes, np.bool_))
    return frame


def _parse_large(block: Block, width: int, plan: Plan) -> Frame | None:
    if b"#" in block.data:
        return None
    # With fields that no number must fill, a doubled space could shift the others unnoticed.
    all_numbers = plan.layout is not None and len(plan.layout.number_columns) == width
    frame = _parse_regular(block if all_numbers else single_spaced(block), width, plan)
    if frame is None and (tidy := single_spaced(block)).data != block.data:
        return _parse_regular(tidy, width, plan)
    return frame


def single_spaced(block: Block) -> Block:
    """With one space between fields, and none at either end of a line."""
    data = block.data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return block._replace(data=data.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" "))


def _parse_regular(block: Block, width: int, plan: Plan) -> Frame | None:
    from streamufl.readers import arrow

    codes = np.frombuffer(block.data, np.uint8)
    starts = np.concatenate([[0], block.ends()[:-1] + 1])
    first, spaced = codes[starts], codes.take(starts + 1, mode="clip") == ord(" ")
    deletes = spaced & (first == ord("-"))
    signed = deletes | (spaced & (first == ord("+")))
    names = numbered(width)
    if (signed | (first == ord("\n"))).all():
        names.insert(0, "unused")
    elif signed.any():
        keep = np.ones(len(codes), np.bool_)
        keep[starts[signed]] = keep[starts[signed] + 1] = False
        block = block._replace(data=codes[keep].tobytes())
    frame = arrow.parse(block, names, " ", plan, quoted=False)
    if frame is None or len(frame) != np.count_nonzero(first != ord("\n")):  # Or a sign stood alone.
        return None
    frame.columns[SIGN] = SignColumn(deletes[frame.lines - block.start])
    return frame
