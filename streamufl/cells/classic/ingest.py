"""The way of a batch into the arena: block by block, lane by lane, on as many threads as asked."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from threading import Lock

import numpy as np

from streamufl.arrays import Floats, Ints, plain, rows_of
from streamufl.cells.classic.layout import Kind, Lane, Layout
from streamufl.cells.classic.pieces import pieces_of
from streamufl.cells.classic.records import Records, add_records
from streamufl.cells.classic.rungs import add_cells
from streamufl.cells.classic.tallies import add_tallies

# Coordinates and events in a block: larger blocks spend less time in Python, and smaller ones stay in cache.
BLOCK_COORDINATES, BLOCK_EVENTS = 1 << 17, 1 << 15
# More than a block's temporary arrays come to.
SCRATCH_BYTES = 16 << 20

Embedding = Callable[[np.ndarray], Floats]


def block_slices(records: Records) -> list[slice]:
    count, dim = records.points.shape
    step = max(16, min(BLOCK_EVENTS, BLOCK_COORDINATES // dim))
    return [slice(start, start + step) for start in range(0, count, step)]


def embedded(block: Records, embed: Embedding) -> Records:
    """A block in the sketch's own space, in the one memory layout that the kernels are compiled for."""
    return Records(embed(plain(block.points, np.float64)), _column(block.counts), _column(block.tags))


def ingest(arena: Ints, layout: Layout, records: Records, embed: Embedding, threads: int) -> None:
    """Sums commute, so threads may take blocks in any order. Only one at a time writes to a lane."""
    _keep_scratch_memory()
    locks = {lane: Lock() for lane in layout.lanes}

    def add_block(block: slice) -> None:
        _add_block(arena, layout, embedded(rows_of(records, block), embed), locks)

    blocks = block_slices(records)
    if threads == 1 or len(blocks) <= 1:
        for block in blocks:
            add_block(block)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(add_block, blocks))


def _add_block(arena: Ints, layout: Layout, block: Records, locks: dict[Lane, Lock]) -> None:
    with locks[layout.records]:
        depths = add_records(arena, layout.records, block)
    pieces = pieces_of(layout, block, depths)
    waiting = [*layout.rungs, *layout.tallies]
    while waiting:
        lane = next((lane for lane in waiting if not locks[lane].locked()), waiting[0])
        waiting.remove(lane)
        with locks[lane]:
            if lane.kind == Kind.TALLY:
                add_tallies(arena, lane, pieces)
            else:
                add_cells(arena, layout, lane, block.points, pieces)


def _column(values: Ints) -> Ints:
    if values.strides == (0,) and len(values):
        return _repeated(int(values[0]))[: len(values)]
    return plain(values, np.int64)


@lru_cache(maxsize=4)
def _repeated(value: int) -> Ints:
    return np.full(BLOCK_EVENTS, value, np.int64)


@lru_cache(maxsize=1)
def _keep_scratch_memory() -> None:
    """Until glibc has seen a large array freed, it gives each block's memory back and faults it in again."""
    np.empty(SCRATCH_BYTES, np.uint8)
