"""The line protocol: `+ 1.5 2` inserts, `- 1.5 2` deletes, and a bare `-1.5 2` inserts."""

from collections.abc import Iterable, Iterator

import numpy as np

from streamufl.errors import option
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import (
    MAX_COLUMNS,
    SAMPLE_ROWS,
    Fault,
    Frame,
    SignColumn,
    numbered,
    shown,
)
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import SMALL_BYTES, TextBlock, is_remark
from streamufl.readers.values.numerals import is_number

SIGN = "sign"
SIGNS = ("+", "-", "\u2212")


def frames(blocks: Iterable[TextBlock], origin: Origin) -> Iterator[Part]:
    width, commas = 0, False
    for block in blocks:
        if not width and not commas and (commas := _splits_at_commas(block, origin)):
            origin = origin.remarking(
                f"commas separate the coordinates, unless {option('decimal', ',')} is given"
            )
        if commas:
            block = block._replace(data=block.data.replace(b",", b" "))
        if not width and (width := _first_width(block, origin)):
            fixed = Roles(Coordinates(tuple(numbered(width))), op=SIGN)
            origin = origin.settled(_parse(block.head(SAMPLE_ROWS), width, origin), fixed)
        fast = _parse_large(block, width, origin) if width and len(block.data) >= SMALL_BYTES else None
        origin, frame = fast or origin.beside_text(_parse(block, width, origin))
        yield origin, frame


def is_plain(roles: Roles) -> bool:
    """Whether the roles are just the protocol's sign and coordinates, and so not worth reporting."""
    return roles == Roles(Coordinates(tuple(numbered(roles.coordinates.dim))), op=SIGN)


def _split(line: str) -> tuple[bool, list[str]]:
    """Whether the line deletes, and its fields."""
    fields = line.partition("#")[0].split()
    return (fields[0] != "+", fields[1:]) if fields and fields[0] in SIGNS else (False, fields)


def _splits_at_commas(block: TextBlock, origin: Origin) -> bool:
    """Whether the first point is like `+ 1.5,2` or `+ 1.5, 2`, and not like `+ 1,5 2,5`."""
    fields = next((_split(line)[1] for line in block.head(SAMPLE_ROWS).lines() if not is_remark(line)), [])
    items = " ".join(fields).split(",")
    spaced = any(" " in item.strip() for item in items)
    return origin.options.decimal != "," and len(items) > 1 and not spaced and all(map(is_number, items))


def _first_width(block: TextBlock, origin: Origin) -> int:
    """The number of fields in the first line that has a number, or 0."""
    for number, line in enumerate(block.lines(), block.start):
        if is_remark(line):
            continue
        fields = _split(line)[1]
        if len(fields) > MAX_COLUMNS:
            raise origin.error(number, f"{len(fields)} fields, beyond the limit of {MAX_COLUMNS}")
        if any(map(is_number, fields)):
            return len(fields)
        if not origin.options.skip_bad:
            break
    return 0


def _parse(block: TextBlock, width: int, origin: Origin) -> Frame:
    rows, deletes, lines = [], [], []
    faults: list[Fault] = []
    for number, line in enumerate(block.lines(), block.start):
        if faults and not origin.options.skip_bad:
            break
        if is_remark(line):
            continue
        delete, fields = _split(line)
        if delete and origin.options.keyed and fields:
            fields += [""] * (width - len(fields))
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


def _parse_large(block: TextBlock, width: int, origin: Origin) -> Part | None:
    if b"#" in block.data:
        return None
    # A doubled space makes an empty field. If all fields are numbers, that fails to parse and is noticed.
    # Otherwise it could shift the columns in silence, so the spaces are tidied first.
    all_numbers = origin.roles is not None and len(origin.roles.number_columns) == width
    part = _parse_regular(block if all_numbers else single_spaced(block), width, origin)
    if part is None and (tidy := single_spaced(block)).data != block.data:
        return _parse_regular(tidy, width, origin)
    return part


def single_spaced(block: TextBlock) -> TextBlock:
    """With one space between fields, and none at either end of a line."""
    data = block.data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return block._replace(data=data.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" "))


def _parse_regular(block: TextBlock, width: int, origin: Origin) -> Part | None:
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
    part = arrow.parse(block, names, " ", origin, quoted=False)
    if part is None or len(frame := part[1]) != np.count_nonzero(first != ord("\n")):  # A sign stood alone.
        return None
    frame.columns[SIGN] = SignColumn(deletes[frame.lines - block.start])
    return part
