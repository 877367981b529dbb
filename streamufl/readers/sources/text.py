"""A stream of bytes as blocks of whole lines, in UTF-8 and with one kind of line end."""

import codecs
import re
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError, option
from streamufl.readers.frames import SAMPLE_ROWS
from streamufl.readers.sources.stream import Stream

# Bytes parsed at a time: less overhead for each block, against memory and cache misses.
BLOCK_BYTES = 1 << 20
# The longest line: room for the widest row, against the time and memory that a foreign file can take.
MAX_LINE_BYTES = 4 << 20
# The same for JSON, where a whole document may be one line. Reading it takes several times its size.
MAX_DOCUMENT_BYTES = 256 << 20
# Lines that may pass before the first record: room for an indented JSON schema, against delay on a pipe.
HEAD_LINES = 1000
# Blocks below this size are parsed in Python: no wait for pyarrow to load, against speed.
SMALL_BYTES = 1 << 15
# How long a block waits on a pipe, for the next bytes and in all: larger batches, against delay.
PAUSE_SECONDS = 0.005
GATHER_SECONDS = 0.05

SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|SPILL!|CALC!)")
_BLANK_RUN = b"\n" * 256
_BLANKS = re.compile(b"(?<=\n)\n{255,}+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class TextBlock(NamedTuple):
    """`size` lines, each ending in a newline, the first of which is line `start` of its file."""

    data: bytes
    start: int
    size: int

    def lines(self) -> list[str]:
        """Bytes that are not UTF-8 survive as surrogates, so a code page seldom matters."""
        return self.data.decode(errors="surrogateescape").split("\n")[:-1]

    def ends(self) -> Ints:
        """The offset of each newline."""
        return np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n"))

    def head(self, size: int) -> "TextBlock":
        rest = self.data.split(b"\n", size)[-1]
        return TextBlock(self.data[: len(self.data) - len(rest)], self.start, min(size, self.size))

    def opening(self) -> list[str]:
        """Those of the first lines that say something."""
        return [line.strip() for line in self.head(SAMPLE_ROWS).lines() if says_something(line)]

    def from_line(self, line: int) -> "TextBlock":
        dropped = min(max(line - self.start, 0), self.size)
        if not dropped:
            return self
        return TextBlock(self.data.split(b"\n", dropped)[-1], self.start + dropped, self.size - dropped)

    def joined(self, following: "TextBlock") -> "TextBlock":
        """If blank lines were passed over in between, the later lines keep their numbers."""
        return TextBlock(self.data + following.data, following.start - self.size, self.size + following.size)


def is_remark(line: str) -> bool:
    """Whether a line is blank, a comment, a Markdown fence or the end-of-file mark of DOS."""
    line = line.strip()
    return line in ("", "\x1a") or (line.startswith(("#", "//", "```")) and not SHEET_ERROR.match(line))


def says_something(line: str) -> bool:
    return not is_remark(line) and line.strip().lower() != "null"  # Kafka's tombstone


def blocks(stream: Stream, encoding: str | None) -> Iterator[TextBlock]:
    line, rest, after_return = 1, bytearray(), False
    for chunk in _utf8_chunks(stream, encoding):
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = _newlines_only(chunk)
        limit = MAX_DOCUMENT_BYTES if rest.startswith((b"[", b"{")) and not stream.live else MAX_LINE_BYTES
        if len(rest) + (chunk.find(b"\n") if b"\n" in chunk else len(chunk)) > limit:
            hint = "; JSON needs a line for each record, as `jq -c '.[]'` writes" * rest.startswith(
                (b"[", b"{")
            )
            raise InputError(f"{stream.name}, line {line}: longer than the limit of {limit >> 20} MiB{hint}")
        if cut := chunk.rfind(b"\n") + 1:
            data, rest = b"".join((rest, memoryview(chunk)[:cut])), bytearray(chunk[cut:])
            if codecs.BOM_UTF8[:1] in data:  # Where files were joined. One byte is found faster than three.
                data = data.replace(codecs.BOM_UTF8, b"")
            size = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            yield from _without_blank_runs(TextBlock(data, line, size))
            line += size
        else:
            rest += chunk
    if rest:
        yield TextBlock(bytes(rest) + b"\n", line, 1)


def _without_blank_runs(block: TextBlock) -> Iterator[TextBlock]:
    if block.size >= len(_BLANK_RUN) and block.data.isspace():
        return
    if len(block.data) > 8 * block.size or _BLANK_RUN not in block.data:
        yield block
        return
    at, line = 0, block.start
    for start, end in [*(run.span() for run in _BLANKS.finditer(block.data)), (len(block.data),) * 2]:
        if size := block.data.count(b"\n", at, start):
            yield TextBlock(block.data[at:start], line, size)
        at, line = end, line + size + end - start


def _newlines_only(chunk: bytes) -> bytes:
    codes = np.frombuffer(chunk, np.uint8)
    if codes[-1] != ord("\r") and not ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return chunk.replace(b"\r", b"")  # Several times as fast as the general case.
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _utf8_chunks(stream: Stream, encoding: str | None) -> Iterator[bytes]:
    marked = next((name for mark, name in _MARKS if stream.starts_with(mark)), None)
    if stream.starts_with(codecs.BOM_UTF8):
        stream.read_exactly(len(codecs.BOM_UTF8))
        marked = "utf-8"
    chunk = _gather(stream)
    encoding = marked or encoding or _unmarked_encoding(chunk)
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
    while True:
        try:
            data = decoder.decode(chunk, not chunk).encode() if decoder else chunk
        except UnicodeError as error:
            raise InputError(
                f"{stream.name} is not {encoding} text ({error}); see {option('encoding')}"
            ) from None
        if data:
            yield data
        if not chunk:
            return
        chunk = _gather(stream)


def _unmarked_encoding(start: bytes) -> str:
    """UTF-16 shows by the zero half of each ASCII character."""
    even, odd = start[:64:2], start[1:64:2]
    if odd and not any(odd) and all(even):
        return "utf-16-le"
    if odd and not any(even) and all(odd):
        return "utf-16-be"
    return "utf-8"


def _gather(stream: Stream) -> bytes:
    """Wait for some bytes, then take whatever else comes promptly."""
    parts = [stream.read(BLOCK_BYTES)]
    size = len(parts[0])
    deadline = time.monotonic() + GATHER_SECONDS if stream.live else float("inf")
    while parts[-1] and size < BLOCK_BYTES and time.monotonic() < deadline and stream.ready(PAUSE_SECONDS):
        parts.append(stream.read(BLOCK_BYTES - size))
        size += len(parts[-1])
    return b"".join(parts)
