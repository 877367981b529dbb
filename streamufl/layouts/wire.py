"""The bytes of a sketch: one msgpack array, drawn in docs/sketch-format.md."""

import struct
from collections.abc import Iterator
from typing import Any

import mmh3
import msgpack
import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import FormatError, InputError
from streamufl.layouts.batch import ID_BITS, Records
from streamufl.layouts.classic.store import ClassicStore
from streamufl.layouts.compact.store import CompactStore
from streamufl.layouts.store import Store
from streamufl.native.tables import PRIME
from streamufl.settings import Settings, checked_settings

FORMAT_VERSION = 2  # The latest.
MAGIC = b"\x97" + msgpack.packb("streamufl sketch")

# After the magic, as fixed-width msgpack integers: the version, the file's length, and a checksum of the two.
_PREAMBLE = struct.Struct(">BHBQ")
_CHECKSUM = struct.Struct(">BQ")
_UINT16, _UINT64 = 0xCD, 0xCF
_BODY_START = len(MAGIC) + _PREAMBLE.size + _CHECKSUM.size
# Arrays are cut into pieces of this many words, since one msgpack string holds at most 4 GiB.
_PIECE_WORDS = 1 << 20
# No sketch takes a coordinate this large, even after a projection.
_LARGEST = 1e120


def new_store(settings: Settings) -> Store:
    return CompactStore(settings) if settings.compact else ClassicStore(settings)


def encode(store: Store, total: int) -> bytes:
    content, settings = store.canonical(), store.layout.settings
    if isinstance(content, Records):
        form, arrays = "records", [content.points.view(np.int64), content.counts, content.tags]
        pieces = [piece.astype("<i8").tobytes() for array in arrays for piece in _pieces(array)]
    else:
        form, pieces = "arena", [part for piece in _pieces(content) for part in _without_zeros(piece)]
    header = {"settings": settings.as_dict(), "total": total, "form": form}
    body = [msgpack.packb(header), msgpack.Packer().pack_array_header(len(pieces))]
    pieces.reverse()
    while pieces:
        body.append(msgpack.packb(pieces.pop()))
    length = _BODY_START + sum(map(len, body)) + _CHECKSUM.size
    preamble = MAGIC + _PREAMBLE.pack(_UINT16, settings.format_version, _UINT64, length)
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
        pieces = (unpacker.unpack() for _ in range(unpacker.read_array_header()))
        store = {"records": _store_of_records, "arena": _store_of_arena}[header["form"]](settings, pieces)
        if (header["total"] - store.total()) % PRIME:
            raise InputError("the total is not that of the tables")
        return store, int(header["total"])
    except (ValueError, TypeError, KeyError, OverflowError, msgpack.UnpackException) as error:
        reason = error.reason if isinstance(error, InputError) else repr(error)
        raise FormatError(f"the sketch's checksum is right, but its contents are not: {reason}") from error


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


def _pieces(array: Ints) -> Iterator[Ints]:
    words = array.reshape(-1)
    return (words[start : start + _PIECE_WORDS] for start in range(0, len(words), _PIECE_WORDS))


def _without_zeros(words: Ints) -> tuple[bytes, bytes]:
    """A bit for each word that says whether it is non-zero, and those that are."""
    present = words != 0
    return np.packbits(present).tobytes(), words[present].astype("<i8", copy=False).tobytes()


def _store_of_arena(settings: Settings, pieces: Iterator[bytes]) -> Store:
    store, parts = new_store(settings), list(pieces)
    if sum(map(len, parts[::2])) * 8 != store.layout.words:
        raise InputError("the tables are not of the size that the settings give")
    store.state = arena = store.layout.new_arena()
    for piece, bitmap, values in zip(_pieces(arena), parts[::2], parts[1::2], strict=True):
        words = np.frombuffer(values, "<i8")
        if ((words < 0) | (words >= PRIME)).any():
            raise InputError("a table holds a word that is not a residue")
        piece[np.unpackbits(np.frombuffer(bitmap, np.uint8)).view(bool)] = words
    return store


def _store_of_records(settings: Settings, pieces: Iterator[bytes]) -> Store:
    dim = settings.kept_dim
    words = np.frombuffer(b"".join(pieces), "<i8").astype(np.int64, copy=False)
    count = len(words) // (dim + 2)
    points, counts, tags = np.split(words, [count * dim, count * (dim + 1)])
    records = Records(points.view(np.float64).reshape(count, dim), counts, tags)
    weights = np.where(tags == 0, 1, tags >> ID_BITS)
    sound = (
        not settings.compact and len(tags) == count and (weights > 0).all() and not (counts % weights).any()
    )
    if not (sound and (np.abs(counts) <= PRIME // 2).all() and (np.abs(records.points) < _LARGEST).all()):
        raise InputError("the records are malformed")
    store = ClassicStore(settings)
    store.add_embedded(records)
    return store
