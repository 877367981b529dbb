"""The container of logs and checkpoints: a preamble, then checksummed frames, all of it valid msgpack.

A frame's length has a checksum of its own. That is what tells a file that ends early (a torn tail) from one
whose length field was damaged. Both checksums are seeded with the frame's offset, so that frames which are
lost, repeated or swapped are noticed too.
"""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import mmh3
import msgpack

from streamufl.errors import FormatError

# The most that a frame may claim to hold, and so the most that a damaged file can make a reader allocate.
MAX_PAYLOAD = 64 << 20
# What writers aim for: larger frames cost memory, and more is lost with a torn one; smaller ones cost time.
TARGET_PAYLOAD = 1 << 20

# msgpack's array of 3, uint32, and bin32 with its length; then, after the payload, its uint64.
_HEAD = struct.Struct(">BBIBI")
_FOOT = struct.Struct(">BQ")
_MAX_FIELDS = 1 << 16


def signature(kind: str) -> bytes:
    """The bytes that every file of this kind starts with. One byte, the version, follows."""
    return b"\x92" + msgpack.packb(f"streamufl {kind}")


class FrameWriter:
    """Adds frames to a file that holds `offset` bytes so far."""

    def __init__(self, file: BinaryIO, kind: str, version: int, offset: int = 0) -> None:
        self._file = file
        self._offset = offset or file.write(signature(kind) + bytes([version]))

    def write(self, fields: dict[str, Any]) -> None:
        payload = msgpack.packb(fields)
        frame = _head(len(payload), self._offset) + payload + _foot(payload, self._offset)
        self._offset += self._file.write(frame)


class FrameReader:
    """Iterates over the frames of a file.

    Attributes:
        offset: where the next frame starts; while a frame is being used, where that one does.
        torn_bytes: once iteration has ended, how many bytes at the end made no whole frame.
    """

    def __init__(self, file: BinaryIO, name: str, kind: str, version: int) -> None:
        self._file = file
        self.name = name
        self.torn_bytes = 0
        expected = signature(kind)
        start = file.read(len(expected) + 1)
        self.offset, self.version = len(start), start[-1] if len(start) > len(expected) else 1
        if expected.startswith(start):
            self.offset, self.torn_bytes = 0, len(start)
        elif not start.startswith(expected):
            raise FormatError(f"{name} is not a streamufl {kind}")
        elif start[-1] > version:
            raise FormatError(
                f"{name} is a {kind} of format version {start[-1]}, and this streamufl reads up to "
                f"version {version}; upgrade streamufl"
            )
        elif start[-1] == 0:
            raise FormatError(f"{name} is damaged at byte {len(expected)}: there is no version 0")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        while (payload := self._next_payload()) is not None:
            yield self._unpack(payload)
            self.offset += _HEAD.size + len(payload) + _FOOT.size

    def damage(self, reason: str) -> FormatError:
        return FormatError(f"{self.name} is damaged at byte {self.offset}: {reason}")

    def _next_payload(self) -> bytes | None:
        head = self._file.read(_HEAD.size)
        length = int.from_bytes(head[-4:])
        if head != _head(length, self.offset) or length > MAX_PAYLOAD:
            self._require_torn(head, _HEAD.size, "a frame's header fails its checksum")
            return None
        payload = self._file.read(length)
        foot = self._file.read(_FOOT.size)
        if foot != _foot(payload, self.offset):
            self._require_torn(foot, _FOOT.size, "a frame fails its checksum")
            self.torn_bytes += len(head) + len(payload)
            return None
        return payload

    def _require_torn(self, checksum: bytes, size: int, reason: str) -> None:
        """Accept a bad checksum if the file ends inside it, or is zeros from it on, as after a power cut."""
        self.torn_bytes += len(checksum)
        if len(checksum) < size:
            return
        if any(checksum):
            raise self.damage(reason)
        while rest := self._file.read(TARGET_PAYLOAD):
            if rest.strip(b"\0"):
                raise self.damage(reason)
            self.torn_bytes += len(rest)

    def _unpack(self, payload: bytes) -> dict[str, Any]:
        try:
            fields = msgpack.unpackb(payload, max_array_len=_MAX_FIELDS, max_map_len=_MAX_FIELDS)
        except (ValueError, TypeError, msgpack.UnpackException):
            fields = None
        if not isinstance(fields, dict):
            raise self.damage("a frame is not a msgpack map")
        return fields


def _head(length: int, offset: int) -> bytes:
    check = mmh3.mmh3_32_uintdigest(length.to_bytes(4), offset % 2**32)
    return _HEAD.pack(0x93, 0xCE, check, 0xC6, length)


def _foot(payload: bytes, offset: int) -> bytes:
    return _FOOT.pack(0xCF, mmh3.mmh3_x64_128_utupledigest(payload, offset % 2**32)[0])
