"""Adding to invertible Bloom lookup tables (Goodrich and Mitzenmacher, 2011) with counts, modulo PRIME.

A row is added, times its count, to one slot in each third of a table. Each lane's kernel builds a chunk of
rows and hands them to `add_rows`, which is compiled into it: so the row's width is a constant there.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.tables.field import multiply
from streamufl.cells.tables.intrinsics import (
    add_four_words,
    add_one_word,
    add_two_words,
    load,
    prefetch,
    shift_right,
    store,
)
from streamufl.cells.tables.lanes import DEPTHS, PROBES
from streamufl.jit import inline

# Odd multipliers that turn one hash into a slot for each probe.
PROBE_MULTIPLIERS = (0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9, 0x54D049BB133111EB)
# Rows between asking for a slot and using it: enough to hide the memory's latency, few enough to stay cached.
LOOKAHEAD = 32
# Words of rows built at a time: more spreads the cost of starting each loop, and fewer stay in the first
# cache.
CHUNK_WORDS = 3072


class Chunk(NamedTuple):
    """Room for a few hundred rows on their way to a lane."""

    rows: Ints
    hashes: Ints
    places: Ints  # For each probe and row, a word of the arena.


@inline
def new_chunk(width: int, words: int = CHUNK_WORDS) -> Chunk:
    size = max(1, words // max(width, 6))
    places = np.zeros((PROBES, size + LOOKAHEAD), np.int64)
    return Chunk(np.empty((size, width), np.int64), np.empty(size, np.int64), places)


@inline
def slot_of(hashed: int, probe: int, third: int) -> int:
    """The slot of one probe, in a table of three times `third` slots."""
    return probe * third + shift_right(
        shift_right(hashed * PROBE_MULTIPLIERS[probe], 32) * (third & 0xFFFFFFFF), 32
    )


@inline
def add_rows(arena: Ints, tables: Ints, chunk: Chunk, width: int, depths: Ints, counts: Ints) -> None:
    """Add the chunk's first rows, one for each count, to the tables of their depths. The rows are used up."""
    rows, hashes, places = chunk
    count, stride = len(counts), places.shape[1]
    find_places(tables, hashes[:count], depths, width, places)
    for i in range(-LOOKAHEAD, count):
        for probe in range(PROBES):
            ahead = load(places, probe * stride + i + LOOKAHEAD)
            prefetch(arena, ahead)
            if width & (width - 1) or width > 8:  # The row may reach into another cache line.
                prefetch(arena, ahead + min(width, 9) - 1)
        if i >= 0:
            times = load(counts, i)
            if abs(times) != 1:
                for word in range(i * width, (i + 1) * width):
                    store(rows, word, multiply(load(rows, word), abs(times)))
            here = load(places, i), load(places, stride + i), load(places, 2 * stride + i)
            add_row(arena, here, rows, i * width, width, times < 0)


@inline
def find_places(tables: Ints, hashes: Ints, depths: Ints, width: int, places: Ints) -> None:
    """Fill in the word of the arena at which each probe of each row begins."""
    stride = places.shape[1]
    for i in range(len(hashes)):
        store(places, i, load(tables, load(depths, i) & (DEPTHS - 1)))
    for i in range(len(hashes)):
        table = load(places, i)
        start, third = shift_right(table, 31) * 8, table & (2**31 - 1)
        for probe in range(PROBES):
            store(places, probe * stride + i, start + slot_of(load(hashes, i), probe, third) * width)


@inline
def add_row(
    table: Ints, places: tuple[int, int, int], rows: Ints, start: int, width: int, negate: bool
) -> None:
    """Add or subtract one row at three places."""
    for offset in range(0, width & -4, 4):
        add_four_words(table, places, offset, rows, start, negate)
    if width & 2:
        add_two_words(table, places, width & -4, rows, start, negate)
    if width & 1:
        add_one_word(table, places, width - 1, rows, start, negate)
