"""An array of 64-bit words as pieces of bytes, in the forms that docs/sketch-format.md lists."""

from collections.abc import Iterator

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.native.grid import pack, unpack, unpack_entries

# Arrays are cut into pieces of this many words, since one msgpack string holds at most 4 GiB.
PIECE_WORDS = 1 << 20


def pieces_of(array: Ints) -> Iterator[Ints]:
    words = array.reshape(-1)
    return (words[start : start + PIECE_WORDS] for start in range(0, len(words), PIECE_WORDS))


def encoded(words: Ints, form: str) -> list[bytes]:
    if form == "packed":
        return [pack(piece.view(np.uint64)).tobytes() for piece in pieces_of(words)]
    if form == "words":
        return [piece.astype("<i8", copy=False).tobytes() for piece in pieces_of(words)]
    return [part for piece in pieces_of(words) for part in _without_zeros(piece)]


def decode_into(words: Ints, form: str, pieces: list[bytes]) -> None:
    """The words start as zeros."""
    if form == "arena":
        if sum(map(len, pieces[::2])) * 8 != len(words):
            raise InputError("the tables are not of the size that the settings give")
        for piece, bitmap, values in zip(pieces_of(words), pieces[::2], pieces[1::2], strict=True):
            present = np.unpackbits(np.frombuffer(bitmap, np.uint8)).view(bool)
            piece[present] = np.frombuffer(values, "<i8").reshape(np.count_nonzero(present))
        return
    for piece, data in zip(pieces_of(words), pieces, strict=True):
        if form == "words":
            piece[:] = np.frombuffer(data, "<i8").reshape(piece.shape)
        elif form != "packed" or not unpack(np.frombuffer(data, np.uint8), piece.view(np.uint64)):
            raise InputError("the tables are not of the size or form that the settings give")


def packed_entries(count: int, pieces: list[bytes]) -> tuple[Ints, Ints]:
    """Of so many words in the packed form, the places and values of those that are not zero."""
    places, values = [], []
    for start, data in zip(range(0, count, PIECE_WORDS), pieces, strict=True):
        fits, own, found = unpack_entries(np.frombuffer(data, np.uint8), min(PIECE_WORDS, count - start))
        if not fits:
            raise InputError("the tables are not of the size or form that the settings give")
        places.append(own + start)
        values.append(found)
    return np.concatenate(places), np.concatenate(values)


def _without_zeros(words: Ints) -> tuple[bytes, bytes]:
    """A bit for each word that says whether it is non-zero, and those that are."""
    present = words != 0
    return np.packbits(present).tobytes(), words[present].astype("<i8", copy=False).tobytes()
