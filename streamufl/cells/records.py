"""Records: the distinct points themselves, as rows of [1, a code for each coordinate, fingerprint].

A record is a point, or a point with an id and a weight. The two travel as a tag, which is 0 without an id and
is folded into the fingerprint. The fingerprint also draws the record's depth.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Words
from streamufl.cells.field import LOW_63_BITS, mix
from streamufl.cells.intrinsics import float_bits, leading_zeros, load, store
from streamufl.geometry.randomness import MIX_MULTIPLIERS
from streamufl.jit import inline, kernel

# The most that a weight or the live total may be: a cell's sum of squares must stay below PRIME / 2.
MAX_COUNT = 10**13
# Bits of a tag that come from the id. The weight takes the rest.
ID_BITS = 18

# A code is a float without the top bit of its exponent, so that it fits below PRIME. Under 2**-511 it is zero.
_CODE_FLOOR = 512 << 52
_SCRAMBLER = MIX_MULTIPLIERS[0] & LOW_63_BITS
_UNSCRAMBLER = pow(_SCRAMBLER, -1, 2**63)


class Records(NamedTuple):
    points: Floats
    counts: Ints
    tags: Ints

    def take(self, rows: slice | np.ndarray) -> "Records":
        return Records(self.points[rows], self.counts[rows], self.tags[rows])


def tags_of(ids: Words, counts: Ints) -> Ints:
    id_bits = (ids * np.uint64(MIX_MULTIPLIERS[1])) >> np.uint64(64 - ID_BITS)
    return np.abs(counts) << ID_BITS | id_bits.view(np.int64)


def record_rows(records: Records, salts: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows, their fingerprints and their depths."""
    dim = records.points.shape[1]
    # The length of a tuple is known when compiling, which lets a flat sketch's loop run across records.
    return _rows(records.points, records.tags, tuple(salts[:dim]) if dim <= 3 else salts[:dim])


def records_from(rows: Ints, salts: Ints) -> Records:
    """The records in rows of [count, codes, fingerprint], in the order of their fingerprints."""
    rows = rows[rows[:, -1].argsort()]
    tags = _tags(rows, salts)
    bits = rows[:, 1:-1] & (2**62 - 1)
    np.add(bits, _CODE_FLOOR, out=bits, where=bits != 0)
    points = bits.view(np.float64)
    np.negative(points, out=points, where=rows[:, 1:-1] >= 2**62)
    return Records(points, rows[:, 0].copy(), tags)


@inline
def tag_in(row: Ints, salts: Ints) -> int:
    """The tag that a row's fingerprint holds. It is random if the row is a mixture of records."""
    total = 0
    for j in range(len(row) - 2):
        total += mix(load(row, 1 + j) ^ load(salts, j))
    return _scramble((row[-1] ^ mix(total)) & LOW_63_BITS, _UNSCRAMBLER)


@inline
def _scramble(word: int, multiplier: int) -> int:
    """A one-to-one map of 63 bits, so that the mean of two tags does not pass for a third."""
    word = ((word ^ word >> 32) * multiplier) & LOW_63_BITS
    return word ^ word >> 32


@kernel
def _rows(points: Floats, tags: Ints, salts: Ints) -> tuple[Ints, Ints, Ints]:
    """Encode and fingerprint each record."""
    count, dim = len(points), len(salts)
    rows = np.empty((count, dim + 2), np.int64)
    fingerprints, depths = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        start, total = i * (dim + 2), 0
        for j in range(dim):
            bits = float_bits(load(points, i * dim + j))
            size = (bits & LOW_63_BITS) - _CODE_FLOOR
            code = size | (bits >> 1 & 2**62) if size > 0 else 0
            store(rows, start + 1 + j, code)
            total += mix(code ^ salts[j])
        fingerprint = (mix(total) & LOW_63_BITS) ^ _scramble(load(tags, i), _SCRAMBLER)
        store(rows, start, 1)
        store(rows, start + dim + 1, fingerprint)
        store(fingerprints, i, fingerprint)
        store(depths, i, leading_zeros(fingerprint) - 1)
    return rows, fingerprints, depths


@kernel
def _tags(rows: Ints, salts: Ints) -> Ints:
    """The tag of each row."""
    tags = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        tags[i] = tag_in(rows[i], salts)
    return tags


def split_by_depth(records: Records, fingerprints: Ints, grain: int) -> tuple[Ints, Ints, Ints]:
    """Spread each tagged record's weight over depths, as if it were that many points sampled apart.

    A record of weight w leaves about w * 2^-i at depth i or deeper, in whole grains, so heavier records go
    deeper. A record of one grain or less, or without a tag, goes whole to the depth of its fingerprint.
    Returns the record, count and depth of every piece.
    """
    weights = np.where(records.tags == 0, np.abs(records.counts), records.tags >> ID_BITS)
    grains = np.where(records.tags == 0, weights, np.minimum(weights, grain))
    owners = np.flatnonzero(records.counts)
    left = weights[owners]
    pieces = [(owners[:0], left[:0], left[:0])]
    depth = 0
    while len(owners):
        draws = (fingerprints[owners] >> 10) * 2.0**-53 + 2.0**-54
        deeper = np.ceil(weights[owners] / grains[owners] * 0.5 ** (depth + 1) - draws).astype(np.int64)
        deeper = np.minimum(left, deeper * grains[owners])
        here = np.flatnonzero(left > deeper)
        copies = records.counts[owners[here]] // weights[owners[here]]
        pieces.append((owners[here], (left - deeper)[here] * copies, np.full(len(here), depth)))
        owners, left, depth = owners[deeper > 0], deeper[deeper > 0], min(depth + 1, 200)
    owners, counts, depths = map(np.concatenate, zip(*pieces, strict=True))
    return owners, counts, depths
