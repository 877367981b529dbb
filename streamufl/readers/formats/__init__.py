"""Recognises a stream's format by its content, and hands it to that format's module."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from streamufl.errors import InputError
from streamufl.readers.formats.binary import npy
from streamufl.readers.formats.json import debezium, json_values, jsonl
from streamufl.readers.formats.text import delimited, dialect, lines, tsplib
from streamufl.readers.frames import SAMPLE_ROWS, Frame
from streamufl.readers.sources.stream import Stream
from streamufl.readers.sources.text import BLOCK_BYTES, TextBlock, blocks, is_remark
from streamufl.readers.state import FileState

# Lines that may pass before the first record: room for an indented JSON schema, against delay on a pipe.
_HEAD_LINES = 1000

_JSON = re.compile(r'\{\s*("|\}|$)|\[\s*([-\d."{\[\]]|$)')
_OWN_FILE = re.compile(rb"[\x90-\xbf]{2}streamufl (sketch|log|checkpoint)")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    chosen = state.options.format or stream.kind()
    if chosen == "npy":
        return npy.frames(stream, state)
    if chosen == "parquet":
        from streamufl.readers.formats.binary import parquet  # Late, as it loads pyarrow.

        return parquet.frames(stream, state)
    rest = blocks(stream, state.options.encoding)
    head = _head(rest, state)
    text = chain([head], rest)
    chosen = chosen or _announced(head)
    if chosen in (None, "csv") and (table := dialect.sniff(head, state)):
        return delimited.frames(text, state, table)
    readers = {"jsonl": jsonl.frames, "debezium": debezium.frames, "tsplib": tsplib.frames}
    return readers.get(chosen or "", lines.frames)(text, state)


def _head(text: Iterator[TextBlock], state: FileState) -> TextBlock:
    """No more blocks than it takes to see one record, so that a live pipe is not kept waiting."""
    head, header = TextBlock(b"", 1, 0), state.options.header or 0
    for block in text:
        if block.start == 1:
            _require_text(block.data[:1024], state.name)
        head = head.joined(block).from_line(header) if head.size else block.from_line(header)
        if not header and not _opening(head):  # Of many comments, only the last can matter: as a header.
            said = (number for number, line in enumerate(head.lines(), head.start) if _says_something(line))
            head = head.from_line(next(said, head.start + head.size) - 1)
        if not (opening := _opening(head)) and head.size < _HEAD_LINES:
            continue
        if head.size >= _HEAD_LINES or len(head.data) >= BLOCK_BYTES:
            break
        if _json_values(head) if _JSON.match(opening[0]) else dialect.shows_data(head):
            break
    return head


def _require_text(start: bytes, name: str) -> None:
    if own := _OWN_FILE.match(start):
        raise InputError(
            f"{name} is a streamufl {own[1].decode()}, which is read only as a plain file, by its own name"
            + "; `streamufl replay` takes one from a pipe" * (own[1] == b"log")
        )
    if len(_CONTROL.findall(start)) > max(len(start) // 16, 2):
        raise InputError(f"{name} is binary, but not Parquet, .npy, gzip, zstd, bzip2, xz or zip")


def _opening(head: TextBlock) -> list[str]:
    return [line.strip() for line in head.head(SAMPLE_ROWS).lines() if _says_something(line)]


def _says_something(line: str) -> bool:
    return not is_remark(line) and line.strip() != "null"  # Debezium's tombstone


def _announced(head: TextBlock) -> str | None:
    """The format, if it is one that shows in the first line."""
    if not (opening := _opening(head)):
        return "jsonl" if head.data.startswith(b"null") else None
    if _JSON.match(opening[0]):
        return "debezium" if any(map(debezium.is_change, _json_values(head))) else "jsonl"
    keywords = sum(tsplib.is_keyword(line.upper()) for line in opening)
    return (
        "tsplib"
        if tsplib.is_keyword(opening[0].upper()) and (keywords > 2 or b"_SECTION" in head.data)
        else None
    )


def _json_values(head: TextBlock) -> list[Any]:
    batch = next(json_values.values([head.head(_HEAD_LINES)], []))
    return [value for _, value in batch if debezium.unwrapped(value) is not None]
