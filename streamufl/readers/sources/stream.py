"""Bytes from a file, a pipe or a decompressor, taken as they come."""

import io
import lzma
import select
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from streamufl.errors import InputError, naming
from streamufl.readers.formats.format import Format

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Stream(io.RawIOBase):
    """Bytes whose reads return what is there, without waiting to fill the request.

    Attributes:
        live: whether the bytes come from a pipe, perhaps through a decompressor.
        consumed: how far into `file` reading has come.
        path: where exactly these bytes are stored, if they are.
        format: of a zip archive that is one file, such as a workbook.
    """

    def __init__(self, name: str, file: Any, outer: "Stream | None" = None, path: Path | None = None) -> None:
        self.path = path
        self.format: Format | None = None
        self.name = name
        self.consumed = 0
        self.live: bool = outer.live if outer else not (hasattr(file, "seekable") and file.seekable())
        self._file = file
        self._outer = outer
        self._read: Callable[[int], bytes] = file.read1 if isinstance(file, io.BufferedIOBase) else file.read
        self._head = b""

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(iter(lambda: self.read(io.DEFAULT_BUFFER_SIZE), b""))
        if self._head:
            data, self._head = self._head[:size], self._head[size:]
            return data
        return self._fetch(size)

    def read_exactly(self, size: int) -> bytes:
        """`size` bytes, or fewer at the end."""
        parts = []
        while size and (part := self.read(size)):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def read_buffer(self, size: int) -> memoryview:
        """Like `read_exactly`, but writable, as kernels want their arrays, and from a file with no copy."""
        buffer, done = np.empty(size, np.uint8).data, 0
        if isinstance(self._file, io.FileIO) and not self.live and not self._head:
            with suppress(OSError):  # `read_exactly` below meets the same error, and reports it.
                done = self._file.readinto(buffer)
            self.consumed += done
        rest = self.read_exactly(size - done)
        buffer[done : done + len(rest)] = rest
        return buffer[: done + len(rest)]

    def peek(self, size: int) -> bytes:
        """What `read_exactly` would give, left unread."""
        start = self.read_exactly(size)
        self._head = start + self._head
        return start

    def starts_with(self, magic: bytes) -> bool:
        """Waits for more bytes only while those that have come match."""
        while len(self._head) < len(magic) and magic.startswith(self._head):
            if not (more := self._fetch(len(magic))):
                break
            self._head += more
        return self._head.startswith(magic)

    def ready(self, seconds: float) -> bool:
        """Whether there is more to read, or will be within `seconds`."""
        if self._head or not self.live:
            return True
        if self._outer:
            return self._outer.ready(seconds)
        try:
            return bool(select.select([self._file], [], [], seconds)[0])
        except (OSError, ValueError, TypeError):  # No descriptor, or a pipe on Windows.
            return False

    @contextmanager
    def random_access(self) -> Iterator[IO[bytes]]:
        """The unread bytes as a seekable file: a temporary copy, unless they are a whole file already."""
        if not self.live and not self._outer and self._file.tell() == len(self._head):
            self._file.seek(0)
            yield self._file
            return
        with tempfile.TemporaryFile(buffering=0) as copy:
            with naming(f"a temporary copy of {self.name} in {tempfile.gettempdir()}"):
                shutil.copyfileobj(self, copy)
                copy.seek(0)
            yield copy

    def progress(self) -> int:
        """Like `consumed`, but also follows a reader that took the file for random access."""
        try:
            return self.consumed if self.live else max(self.consumed, self._file.tell())
        except (OSError, ValueError):
            return self.consumed

    def _fetch(self, size: int) -> bytes:
        try:
            while (data := self._read(size)) is None:  # A pipe that was left in non-blocking mode.
                self.ready(1.0)
        except DAMAGE as error:
            raise InputError(f"{self.name} is damaged, cut short or unreadable: {error}") from None
        self.consumed += len(data)
        return data
