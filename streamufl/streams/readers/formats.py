"""Recognises a stream's format by its content, and hands it to that format's module."""

import re
from collections.abc import Iterator
from itertools import chain

from streamufl.errors import InputError
from streamufl.streams.readers import debezium, delimited, dialect, jsonl, lines, npy, tsplib
from streamufl.streams.readers.frames import SAMPLE_ROWS, Frame
from streamufl.streams.readers.plan import Plan
from streamufl.streams.readers.sources import Stream
from streamufl.streams.readers.text import BLOCK_BYTES, Block, blocks, is_remark

_JSON = re.compile(r'\{\s*("|\}|$)|\[\s*([-\d.{\[\]]|$)|null$')
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def frames(stream: Stream, plan: Plan) -> Iterator[Frame]:
    chosen = plan.options.format or stream.kind()
    if chosen == "npy":
        return npy.frames(stream, plan)
    if chosen == "parquet":
        from streamufl.streams.readers import parquet  # Late, as it loads pyarrow.

        return parquet.frames(stream, plan)
    rest = blocks(stream, plan.options.encoding)
    head = _head(rest, plan)
    text = chain([head], rest)
    chosen = chosen or _announced(head)
    if chosen in (None, "csv") and (table := dialect.sniff(head, plan)):
        return delimited.frames(text, plan, table)
    readers = {"jsonl": jsonl.frames, "debezium": debezium.frames, "tsplib": tsplib.frames}
    return readers.get(chosen or "", lines.frames)(text, plan)


def _head(text: Iterator[Block], plan: Plan) -> Block:
    """No more blocks than it takes to see one record, so that a live pipe is not kept waiting."""
    head, header = Block(b"", 1, 0), plan.options.header or 0
    for block in text:
        if block.start == 1 and len(_CONTROL.findall(block.data[:1024])) > max(
            len(block.data[:1024]) // 16, 2
        ):
            raise InputError(f"{plan.name} is binary, but not Parquet, .npy, gzip, zstd, bzip2, xz or zip")
        head = head.joined(block).from_line(header) if head.size else block.from_line(header)
        opening = _opening(head)
        if not opening and len(head.data) < BLOCK_BYTES:
            continue
        if head.size >= 2 * SAMPLE_ROWS or len(head.data) >= BLOCK_BYTES or _JSON.match(opening[-1]):
            break
        if dialect.shows_data(head):
            break
    return head


def _opening(head: Block) -> list[str]:
    """The first lines that say anything. Debezium's tombstones do not."""
    texts = (line.strip() for line in head.head(2 * SAMPLE_ROWS).lines() if not is_remark(line))
    return [line for line in texts if line != "null"]


def _announced(head: Block) -> str | None:
    """The format, if it is one that shows in the first line."""
    if not (opening := _opening(head)):
        return "jsonl" if head.data.startswith(b"null") else None
    if _JSON.match(opening[0]):
        values = (value for _, value in jsonl.values(head.head(SAMPLE_ROWS), []))
        return "debezium" if any(map(debezium.is_change, values)) else "jsonl"
    keywords = sum(tsplib.is_keyword(line.upper()) for line in opening)
    return (
        "tsplib"
        if tsplib.is_keyword(opening[0].upper()) and (keywords > 2 or b"_SECTION" in head.data)
        else None
    )
