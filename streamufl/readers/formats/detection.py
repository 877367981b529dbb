"""Recognises a stream's format, and hands it to that format's module."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from streamufl.errors import InputError, option
from streamufl.readers.formats import FORMATS
from streamufl.readers.formats.format import Format
from streamufl.readers.formats.text import dialect
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream
from streamufl.readers.sources.text import BLOCK_BYTES, HEAD_LINES, TextBlock, blocks, says_something

_OWN_FILE = re.compile(rb"[\x90-\xbf]{2}streamufl (sketch|log|checkpoint)")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    format = FORMATS.get(origin.options.format or "") or binary_format(stream)
    if format and format.opening is None:
        return format.load(stream.name).frames(stream, origin)
    return text_frames(blocks(stream, origin.options.encoding), origin)


def binary_format(stream: Stream) -> Format | None:
    """The format that the stream's archive, its first bytes or else its name announces."""
    by_magic = (format for format in FORMATS.values() if any(map(stream.starts_with, format.magic)))
    name = re.sub(r"\.(gz|zst|bz2|xz)$", "", stream.name.lower())
    by_name = (format for format in FORMATS.values() if name.endswith(format.suffixes))
    found = stream.format or next(chain(by_magic, by_name), None)
    if (
        found is None
        and stream.starts_with(b"<?xml")
        and (root := re.search(rb"<(kml|gpx)", stream.peek(1024)))
    ):
        return FORMATS[root[1].decode()]
    if found is None and name.endswith(".bin") and re.match(rb"\d+ \d+\n", stream.peek(32)):
        return FORMATS["word2vec"]
    return found


def text_frames(text: Iterator[TextBlock], origin: Origin, format: str | None = None) -> Iterator[Part]:
    head = _head(text, origin)
    if format := format or origin.options.format:
        module = FORMATS[format].load(origin.name)
    else:
        module = next(m for m in _candidates(head, origin) if getattr(m, "recognises", bool)(head))
    return module.frames(chain([head], text), origin)


def _head(text: Iterator[TextBlock], origin: Origin) -> TextBlock:
    """No more blocks than it takes to see one record, so that a live pipe is not kept waiting."""
    head, header = TextBlock(b"", 1, 0), origin.options.header or 0
    for block in text:
        if block.start == 1:
            _require_text(block.data[:1024], origin.name)
        head = head.joined(block).from_line(header) if head.size else block.from_line(header)
        if not header and not head.opening():  # Of many comments, only the last can matter: as a header.
            said = (number for number, line in enumerate(head.lines(), head.start) if says_something(line))
            head = head.from_line(next(said, head.start + head.size) - 1)
        if head.size >= HEAD_LINES or len(head.data) >= BLOCK_BYTES:
            break
        if head.opening() and getattr(next(_candidates(head, origin)), "shows_record", dialect.shows_data)(
            head
        ):
            break
    return head


def _candidates(head: TextBlock, origin: Origin) -> Iterator[Any]:
    """The modules of the text formats that may open as `head` does."""
    first = next(iter(head.opening() or head.head(1).lines()), "")
    for format in FORMATS.values():
        if format.opening is not None and re.match(format.opening, first):
            yield format.load(origin.name)


def _require_text(start: bytes, name: str) -> None:
    if own := _OWN_FILE.match(start):
        raise InputError(
            f"{name} is a streamufl {own[1].decode()}, which is read only as a plain file, by its own name"
            + "; `streamufl replay` takes one from a pipe" * (own[1] == b"log")
            + "; a run with no reports on the way, window or checkpoint takes one from a pipe"
            * (own[1] == b"sketch")
        )
    if len(_CONTROL.findall(start)) > max(len(start) // 16, 2):
        known = ", ".join(format.name for format in FORMATS.values() if format.opening is None)
        raise InputError(f"{name} is binary, but does not show as one of {known}; see {option('format')}")
