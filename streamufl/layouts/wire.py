"""The bytes of a sketch: one msgpack array, drawn in docs/sketch-format.md."""

import struct
from typing import Any

import mmh3
import msgpack

from streamufl.errors import FormatError, InputError
from streamufl.layouts.choice import new_store
from streamufl.layouts.store import Store
from streamufl.settings import checked_settings

FORMAT_VERSION = 3  # The latest.
MAGIC = b"\x97" + msgpack.packb("streamufl sketch")

# After the magic, as fixed-width msgpack integers: the version, the file's length, and a checksum of the two.
_PREAMBLE = struct.Struct(">BHBQ")
_CHECKSUM = struct.Struct(">BQ")
_UINT16, _UINT64 = 0xCD, 0xCF
_BODY_START = len(MAGIC) + _PREAMBLE.size + _CHECKSUM.size
HEAD_BYTES = len(MAGIC) + _PREAMBLE.size


def encode(store: Store, total: int) -> bytes:
    settings, (form, pieces) = store.settings, store.saved()
    version = 3 if form == "packed" else settings.format_version
    header = {"settings": settings.as_dict(), "total": total, "form": form}
    body = [msgpack.packb(header), msgpack.Packer().pack_array_header(len(pieces))]
    pieces.reverse()
    while pieces:
        body.append(msgpack.packb(pieces.pop()))
    length = _BODY_START + sum(map(len, body)) + _CHECKSUM.size
    preamble = MAGIC + _PREAMBLE.pack(_UINT16, version, _UINT64, length)
    return b"".join([preamble, _checksum(preamble), *body, _checksum(*body)])


def decode(data: bytes | bytearray | memoryview) -> tuple[Store, int]:
    """The store and its total count."""
    unpacker = msgpack.Unpacker(_Reader(body := _checked_body(data)), max_buffer_size=len(body) + 1)
    try:
        header = unpacker.unpack()
        saved = {**header["settings"]}
        if saved["projection_dim"] is None and not saved["geo"]:  # Which here does not mean the default.
            saved["projection_dim"] = saved["dim"]
        settings = checked_settings(**saved)
        pieces = [unpacker.unpack() for _ in range(unpacker.read_array_header())]
        if type(total := header["total"]) is not int or abs(total) > settings.max_count:
            raise InputError("the total is not a weight")
        store = new_store(settings)
        store.load(header["form"], pieces, total)
        return store, total
    except (ValueError, TypeError, KeyError, OverflowError, msgpack.UnpackException) as error:
        reason = error.reason if isinstance(error, InputError) else repr(error)
        raise FormatError(f"the sketch's checksum is right, but its contents are not: {reason}") from error


def claimed_length(head: bytes | bytearray) -> int:
    """Of the sketch that starts with these `HEAD_BYTES`, or 0 if none does. `decode` verifies it."""
    is_sketch = len(head) == HEAD_BYTES and head.startswith(MAGIC)
    return _PREAMBLE.unpack(head[len(MAGIC) :])[-1] if is_sketch else 0


class _Reader:
    """A file over a buffer, which unlike BytesIO does not copy it."""

    def __init__(self, buffer: memoryview) -> None:
        self._rest = buffer

    def read(self, size: int) -> bytes:
        head, self._rest = self._rest[:size], self._rest[size:]
        return bytes(head)


def _checked_body(data: Any) -> memoryview:
    try:
        view = memoryview(data).cast("B")
    except TypeError:
        raise InputError(f"a saved sketch is bytes, not {type(data).__name__}") from None
    wrong_bytes = sum(found != due for found, due in zip(view, MAGIC, strict=False))
    if wrong_bytes > (len(view) >= len(MAGIC)):
        raise FormatError("not a streamufl sketch")
    if len(view) < _BODY_START:
        raise FormatError(f"the sketch is cut short: it has only {len(view)} bytes")
    preamble = view[: _BODY_START - _CHECKSUM.size]
    _, version, _, length = _PREAMBLE.unpack(preamble[len(MAGIC) :])
    intact = view[len(preamble) : _BODY_START] == _checksum(preamble)
    if version > FORMAT_VERSION:
        raise FormatError(
            f"the sketch has format version {version}, and this release reads up to {FORMAT_VERSION}: "
            + ("upgrade streamufl" if intact else "it is from a later release, or its header is damaged")
        )
    if not intact:
        raise FormatError("the sketch is damaged: its header does not match its checksum")
    if len(view) < length:
        raise FormatError(f"the sketch is cut short: it has {len(view):,} of its {length:,} bytes")
    if len(view) > length:
        raise FormatError(f"the sketch ends at byte {length:,}, but {len(view) - length:,} more follow")
    body = view[_BODY_START : -_CHECKSUM.size]
    if view[-_CHECKSUM.size :] != _checksum(body):
        raise FormatError("the sketch is damaged: its contents do not match their checksum")
    return body


def _checksum(*chunks: bytes | memoryview) -> bytes:
    hasher = mmh3.mmh3_x64_128()
    for chunk in chunks:
        hasher.update(chunk)
    return _CHECKSUM.pack(_UINT64, hasher.utupledigest()[0])
