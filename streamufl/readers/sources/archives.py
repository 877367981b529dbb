"""Compressed streams and zip archives, recognised by content, as the plain streams inside."""

import bz2
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from streamufl.errors import InputError
from streamufl.readers.formats import FORMATS
from streamufl.readers.sources.stream import DAMAGE, Stream

# Layers of compression: enough for a gzip in a zip, and an end to an archive that holds itself.
MAX_LAYERS = 3

_MAGIC = {
    "gzip": (b"\x1f\x8b\x08",),
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),
    "bzip2": tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\0",),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
}
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_GZIP_READ_BYTES = 1 << 16
_NOT_DATA = re.compile(r"\..*|_[^=]*|(readme|licen[cs]e)(\..*)?|.*\.(md|pdf|crc)", re.IGNORECASE)


def unpacked(stream: Stream, layers: int = 0) -> Iterator[Stream]:
    """The plain streams inside: itself, what it decompresses to, or each data file of a zip archive."""
    kind = next((kind for kind, magics in _MAGIC.items() if any(map(stream.starts_with, magics))), None)
    if kind is None or stream.format:
        yield stream
    elif layers == MAX_LAYERS:
        raise InputError(f"{stream.name} has more than {MAX_LAYERS} layers of compression")
    elif kind == "zip":
        for member in _members(stream):
            yield from unpacked(member, layers + 1)
    else:
        openers: dict[Any, Any] = {"gzip": _Gunzip, "bzip2": bz2.open, "xz": lzma.open, "zstd": _open_zstd}
        yield from unpacked(Stream(stream.name, openers[kind](stream), stream), layers + 1)


class _Gunzip:
    """Unlike `gzip.open`, this never waits for input while it has output to give."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._member = zlib.decompressobj(_GZIP_WINDOW)
        self._input = b""

    def read(self, size: int) -> bytes:
        while True:
            if self._member.eof:
                self._input = self._input.lstrip(b"\0")  # Padding may follow a member.
                if self._input:
                    self._member = zlib.decompressobj(_GZIP_WINDOW)
            if not self._member.eof:
                data = self._member.decompress(self._input, size)
                self._input = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
                if data:
                    return data
            if not self._input:
                self._input = self._stream.read(_GZIP_READ_BYTES)
                if not self._input and self._member.eof:
                    return b""
                if not self._input:
                    raise EOFError("the gzip data ends early")


def _open_zstd(stream: Stream) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(pyarrow.PythonFile(stream, "r"), "zstd")


def _members(stream: Stream) -> Iterator[Stream]:
    try:
        with stream.random_access() as file, zipfile.ZipFile(file) as archive:
            names = archive.namelist()
            file.seek(0)
            whole = Stream(stream.name, file, path=stream.path)
            for format in FORMATS.values():
                if format.member and any(re.fullmatch(format.member, name) for name in names):
                    whole.format = format
                    yield whole
                    return
            if _holds_named_arrays(stream, archive):
                whole.format = FORMATS["npz"]
                yield whole
                return
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise InputError(f"{stream.name} is an office document, but no spreadsheet")
            names = data_files(stream.name, [name for name in names if not name.endswith("/")])
            for name in names:
                with archive.open(name) as member:
                    yield Stream(stream.name if len(names) == 1 else f"{stream.name}/{name}", member, whole)
    except InputError:
        raise
    except (*DAMAGE, RuntimeError, ValueError) as error:  # RuntimeError: a password, or an unknown method.
        raise InputError(f"{stream.name} is a zip archive that cannot be read: {error}") from None


def _holds_named_arrays(stream: Stream, archive: zipfile.ZipFile) -> bool:
    """Whether a zip of .npy files is one set of named arrays, like an .npz file, and not a set of shards.

    If it is called .zip, it is such a set only if it has more than 8 one-dimensional arrays of equal size.
    """
    members = [member for member in archive.infolist() if not member.filename.endswith("/")]
    if not members or not all(member.filename.endswith(".npy") for member in members):
        return False
    if not stream.name.lower().endswith(".zip"):
        return True
    with archive.open(members[0]) as first:
        flat = re.search(rb"'shape': \(\d+,\)", first.read(128))
    return bool(flat) and len(members) > 8 and len({member.file_size for member in members}) == 1


def data_files(holder: str, names: list[str]) -> list[str]:
    """Without hidden files and documents, and in natural order: part-2 before part-10."""
    kept = {name for name in names if not any(map(_NOT_DATA.fullmatch, PurePath(name).parts))}
    if not kept:
        raise InputError(f"{holder} holds no data files")
    return sorted(kept, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))
