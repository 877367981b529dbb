"""Paths, folders, pipes and archives as named streams of plain bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import select
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any

from streamufl.errors import InputError

Source = str | os.PathLike[str] | IO[bytes]

# Layers of compression: enough for a gzip in a zip, and an end to an archive that holds itself.
MAX_LAYERS = 3

_MAGIC = {
    "gzip": (b"\x1f\x8b",),
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),
    "bzip2": tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\0",),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "parquet": (b"PAR1\x15",),
    "npy": (b"\x93NUMPY",),
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_NOT_DATA = re.compile(r"[._].*|(readme|licen[cs]e)(\..*)?|.*\.(md|pdf|crc)", re.IGNORECASE)


class Stream(io.RawIOBase):
    """Bytes whose reads return what is there, without waiting to fill the request.

    Attributes:
        live: whether the bytes come from a pipe, perhaps through a decompressor.
        consumed: how far into `file` reading has come.
    """

    def __init__(self, name: str, file: Any, outer: "Stream | None" = None) -> None:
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

    def starts_with(self, magic: bytes) -> bool:
        """Waits for more bytes only while those that have come match."""
        while len(self._head) < len(magic) and magic.startswith(self._head):
            if not (more := self._fetch(len(magic))):
                break
            self._head += more
        return self._head.startswith(magic)

    def kind(self) -> str | None:
        """The binary format that the first bytes announce."""
        return next((kind for kind, magics in _MAGIC.items() if any(map(self.starts_with, magics))), None)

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
        with tempfile.TemporaryFile() as copy:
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
        except _DAMAGE as error:
            raise InputError(f"{self.name} is damaged, cut short or unreadable: {error}") from None
        self.consumed += len(data)
        return data


def expand(sources: Source | Iterable[Source]) -> list[Path | IO[bytes]]:
    """Each file to read, in order. A folder stands for the data files below it."""
    single = isinstance(sources, str | os.PathLike) or hasattr(sources, "read")
    given: list[Any] = [sources] if single else list(sources) or ["-"]  # type: ignore[arg-type]
    found: list[Path | IO[bytes]] = []
    for source in given:
        if isinstance(source, str) and source == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            # Unbuffered, as Python aborts at exit if a thread is waiting inside the buffer's lock.
            found.append(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))
        elif isinstance(source, str | os.PathLike):
            found.extend(_files(Path(source)))
        elif hasattr(source, "read") and not isinstance(source, io.TextIOBase):
            found.append(source)
        else:
            raise InputError(f"a source must be a path or a file opened in binary mode, not {source!r:.60}")
    return found


@contextmanager
def opened(source: Path | IO[bytes]) -> Iterator[Stream]:
    if not isinstance(source, Path):
        name = getattr(source, "name", None)
        yield Stream(name.strip("<>") if isinstance(name, str) else "input", source)
        return
    try:
        file = source.open("rb", buffering=0)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    with file:
        yield Stream(str(source), file)


def unpacked(stream: Stream, layers: int = 0) -> Iterator[Stream]:
    """The plain streams inside: itself, what it decompresses to, or each data file of a zip archive."""
    kind = stream.kind()
    if kind in (None, "parquet", "npy"):
        yield stream
    elif layers == MAX_LAYERS:
        raise InputError(f"{stream.name} has more than {MAX_LAYERS} layers of compression")
    elif kind == "zip":
        for member in _members(stream):
            yield from unpacked(member, layers + 1)
    else:
        openers: dict[Any, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open, "zstd": _open_zstd}
        with openers[kind](stream) as file:
            yield from unpacked(Stream(stream.name, file, stream), layers + 1)


def _open_zstd(stream: Stream) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(pyarrow.PythonFile(stream, "r"), "zstd")


def _members(stream: Stream) -> Iterator[Stream]:
    try:
        with stream.random_access() as file, zipfile.ZipFile(file) as archive:
            names = archive.namelist()
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise InputError(f"{stream.name} is a spreadsheet or other office document; save it as CSV")
            names = _data_files(stream.name, [name for name in names if not name.endswith("/")])
            whole = Stream(stream.name, file)
            for name in names:
                with archive.open(name) as member:
                    yield Stream(stream.name if len(names) == 1 else f"{stream.name}/{name}", member, whole)
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError, ValueError) as error:  # RuntimeError: a password, or an unknown method.
        raise InputError(f"{stream.name} is a zip archive that cannot be read: {error}") from None


def _files(path: Path) -> list[Path]:
    try:
        path.stat()
        if not path.is_dir():
            return [path]
        below = [str(file.relative_to(path)) for file in path.rglob("*") if file.is_file()]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return [path / name for name in _data_files(str(path), below)]


def _data_files(holder: str, names: list[str]) -> list[str]:
    """Without hidden files and documents, and in natural order: part-2 before part-10."""
    kept = {name for name in names if not any(map(_NOT_DATA.fullmatch, PurePath(name).parts))}
    if not kept:
        raise InputError(f"{holder} holds no data files")
    return sorted(kept, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))
