"""Records: the distinct points themselves, as rows of [1, a code for each coordinate, fingerprint].

A record is a point, or a point with an id and a weight. The two travel as a tag, which is 0 without an id and
is folded into the fingerprint. The fingerprint also draws the record's depth.
"""

from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.batch import Records
from streamufl.cells.settings import FLAT_DIMS
from streamufl.cells.tables.field import LOW_63_BITS, mix
from streamufl.cells.tables.intrinsics import float_bits, leading_zeros, load, store
from streamufl.cells.tables.lanes import Lane
from streamufl.cells.tables.table import add_rows, new_chunk
from streamufl.geometry.randomness import MIX_MULTIPLIERS
from streamufl.jit import inline, kernel

# A code is a float without the top bit of its exponent, so that it fits below PRIME. Under 2**-511 it is
# zero.
_CODE_FLOOR = 512 << 52
_SCRAMBLER = MIX_MULTIPLIERS[0] & LOW_63_BITS
_UNSCRAMBLER = pow(_SCRAMBLER, -1, 2**63)


def record_rows(records: Records, lane: Lane) -> tuple[Ints, Ints, Ints]:
    """The rows, their fingerprints and their depths."""
    count = len(records.counts)
    rows, fingerprints, depths = (np.empty(shape, np.int64) for shape in ((count, lane.width), count, count))
    _encode(records.points, records.tags, _salts(lane), rows, fingerprints, depths)
    return rows, fingerprints, depths


def add_records(arena: Ints, lane: Lane, records: Records) -> Ints:
    """Add the records to their lane, and return their depths."""
    return _add(arena, lane.places, records.points, records.counts, records.tags, _salts(lane))


def _salts(lane: Lane) -> Any:
    return (lane.salt_tuple if lane.key_width <= FLAT_DIMS else lane.salts)[: lane.key_width]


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
def _add(arena: Ints, tables: Ints, points: Floats, counts: Ints, tags: Ints, salts: Ints) -> Ints:
    """Encode and add the records, a chunk at a time."""
    chunk, depths = new_chunk(len(salts) + 2), np.empty(len(points), np.int64)
    for start in range(0, len(points), len(chunk.rows)):
        part = slice(start, start + len(chunk.rows))
        _encode(points[part], tags[part], salts, chunk.rows, chunk.hashes, depths[part])
        add_rows(arena, tables, chunk, len(salts) + 2, depths[part], counts[part])
    return depths


@kernel
def _encode(points: Floats, tags: Ints, salts: Ints, rows: Ints, fingerprints: Ints, depths: Ints) -> None:
    """Fill in each record's row, fingerprint and depth."""
    count, dim = len(points), len(salts)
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


@kernel
def _tags(rows: Ints, salts: Ints) -> Ints:
    """The tag of each row."""
    tags = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        tags[i] = tag_in(rows[i], salts)
    return tags
