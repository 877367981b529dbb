"""MurmurHash3 of many values at once: the same as `mmh3` gives one by one."""

import numpy as np

from streamufl.arrays import Ints, Words
from streamufl.jit import inline, kernel

Word = np.uint64
_U = np.uint64
_C1, _C2 = _U(0x87C37B91114253D5), _U(0x4CF5AD432745937F)
_MINUS, _ZERO, _NINE = b"-09"


@kernel
def number_texts(data: np.ndarray, offsets: Ints, numbers: Words) -> None:
    """Text i is `data[offsets[i] : offsets[i + 1]]`. It gives the integer that it spells, or its hash."""
    for row in range(len(numbers)):
        start, end = offsets[row], offsets[row + 1]
        first = start + (end - start > 1 and data[start] == _MINUS)
        at, number = first, _U(0)
        while at < end and _ZERO <= data[at] <= _NINE:
            number = number * _U(10) + _U(data[at] - _ZERO)
            at += 1
        if at == end and 0 < end - first <= 20 and (data[first] != _ZERO or end - start == 1):
            numbers[row] = number if first == start else _U(0) - number
        else:
            numbers[row] = _murmur(data, start, end)


@kernel
def digest_rows(rows: Words) -> Words:
    """Both halves of the hash of each row's bytes."""
    count, width = rows.shape
    digests = np.empty((count, 2), np.uint64)
    for i in range(count):
        low = high = _U(0)
        for at in range(0, width, 2):
            is_whole = at + 1 < width
            low, high = _absorbed(low, high, rows[i, at], rows[i, at + 1] if is_whole else _U(0), is_whole)
        digests[i, 0], digests[i, 1] = _finished(low, high, 8 * width)
    return digests


@inline
def _murmur(data: np.ndarray, start: int, end: int) -> np.uint64:
    """The first half of MurmurHash3_x64_128, with the seed 0."""
    low = high = _U(0)
    for at in range(start, end, 16):
        low, high = _absorbed(low, high, _word(data, at, end), _word(data, at + 8, end), at + 16 <= end)
    return _finished(low, high, end - start)[0]


@inline
def _absorbed(low: Word, high: Word, first: Word, second: Word, is_whole: bool) -> tuple[Word, Word]:
    low ^= _turned(first * _C1, 31) * _C2
    if is_whole:
        low = (_turned(low, 27) + high) * _U(5) + _U(0x52DCE729)
    high ^= _turned(second * _C2, 33) * _C1
    if is_whole:
        high = (_turned(high, 31) + low) * _U(5) + _U(0x38495AB5)
    return low, high


@inline
def _finished(low: Word, high: Word, size: int) -> tuple[Word, Word]:
    high ^= _U(size)
    low = (low ^ _U(size)) + high
    low, high = _mixed(low), _mixed(high + low)
    return low + high, low + high + high


@inline
def _word(data: np.ndarray, start: int, end: int) -> np.uint64:
    word = _U(0)
    for at in range(min(start + 8, end) - 1, start - 1, -1):
        word = word << _U(8) | _U(data[_U(at)])
    return word


@inline
def _turned(word: np.uint64, bits: int) -> np.uint64:
    return word << _U(bits) | word >> _U(64 - bits)


@inline
def _mixed(word: np.uint64) -> np.uint64:
    word = (word ^ word >> _U(33)) * _U(0xFF51AFD7ED558CCD)
    word = (word ^ word >> _U(33)) * _U(0xC4CEB9FE1A85EC53)
    return word ^ word >> _U(33)
