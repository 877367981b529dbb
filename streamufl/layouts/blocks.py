"""A batch goes into the tables block by block, on as many threads as asked."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np

from streamufl.arrays import Ints, plain
from streamufl.layouts.batch import Records

# Coordinates and events in a block: larger blocks spend less time in Python, and smaller ones stay in cache.
BLOCK_COORDINATES, BLOCK_EVENTS = 1 << 17, 1 << 15
# More than a block's temporary arrays come to.
SCRATCH_BYTES = 16 << 20


def block_slices(count: int, dim: int) -> list[slice]:
    step = max(16, min(BLOCK_EVENTS, BLOCK_COORDINATES // dim))
    return [slice(start, start + step) for start in range(0, count, step)]


def block_of(records: Records, rows: slice) -> Records:
    """With counts and tags in the one memory layout that the kernels take."""
    return Records(records.points[rows], _column(records.counts[rows]), _column(records.tags[rows]))


def add_blocks(records: Records, dim: int, add: Callable[[Records], None], threads: int) -> None:
    """`dim` numbers a point are to stay in cache. Sums commute, so threads may take blocks in any order."""
    _keep_scratch_memory()
    blocks = block_slices(len(records.counts), dim)
    if threads == 1 or len(blocks) <= 1:
        for rows in blocks:
            add(block_of(records, rows))
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda rows: add(block_of(records, rows)), blocks))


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
