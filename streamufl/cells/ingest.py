"""The way of a batch into the arena: block by block, lane by lane, on as many threads as asked."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Lock

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.intrinsics import load, store
from streamufl.cells.layout import FLAT_REACH, Kind, Lane, Layout
from streamufl.cells.records import ID_BITS, Records, record_rows, split_by_depth
from streamufl.cells.rungs import cell_rows
from streamufl.cells.table import add_rows
from streamufl.cells.tallies import tally_rows
from streamufl.geometry.projection import project
from streamufl.jit import kernel

# Coordinates and events in a block: larger blocks spend less time in Python, and smaller ones stay in cache.
BLOCK_COORDINATES, BLOCK_EVENTS = 1 << 17, 1 << 13

Embedding = Callable[[np.ndarray], Floats]


def block_slices(records: Records) -> list[slice]:
    count, dim = records.points.shape
    step = max(16, min(BLOCK_EVENTS, BLOCK_COORDINATES // dim))
    return [slice(start, start + step) for start in range(0, count, step)]


def embedded(records: Records, embed: Embedding) -> Records:
    """A block in the sketch's own space, in the one memory layout that the kernels are compiled for."""
    counts, tags = (np.require(column, np.int64, "CWE") for column in records[1:])
    return Records(embed(np.require(records.points, np.float64, "CWE")), counts, tags)


def ingest(arena: Ints, layout: Layout, records: Records, embed: Embedding, threads: int) -> None:
    """Sums commute, so threads may take blocks in any order. Only one at a time writes to a lane."""
    locks = {lane: Lock() for lane in layout.lanes}

    def write(lane: Lane, rows: Ints, hashes: Ints, depths: Ints, counts: Ints) -> None:
        with locks[lane]:
            add_rows(arena, lane, rows, hashes, depths, counts)

    def add_block(block: slice) -> None:
        _add_block(layout, embedded(records.take(block), embed), write)

    blocks = block_slices(records)
    if threads == 1 or len(blocks) == 1:
        for block in blocks:
            add_block(block)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(add_block, blocks))


def _add_block(layout: Layout, block: Records, write: Callable[[Lane, Ints, Ints, Ints, Ints], None]) -> None:
    points, counts, tags = block
    rows, fingerprints, depths = record_rows(block, layout.records.salts)
    write(layout.records, rows, fingerprints, depths, counts)

    grid = _grid(layout, points)
    grain = max(1, round(1 / (layout.settings.weight_step or 1)))
    if tags.max() >> ID_BITS > grain:
        owners, counts, depths = split_by_depth(block, fingerprints, grain)
        points, grid = points[owners], grid[owners]
    for lane in layout.lanes[1:]:
        if lane.kind == Kind.TALLY:
            write(lane, *tally_rows(lane, grid, counts, depths))
        else:
            write(lane, *cell_rows(layout, lane, points, grid, depths), depths, counts)


def _grid(layout: Layout, points: Floats) -> Floats:
    """The points in the randomly shifted space of the grids, in opening costs."""
    if layout.grid_dim < layout.dim:
        points = project(points, layout.grid_dim, layout.quantum, layout.settings.seed)
    return _shifted(points, 1 / layout.settings.opening_cost, tuple(layout.shift))


@kernel
def _shifted(points: Floats, unit: float, shift: tuple[float, ...]) -> Floats:
    """Scale and shift. Only a projection of points at the very limit can need the clamp."""
    grid = np.empty_like(points)
    for i in range(len(points)):
        for j in range(len(shift)):
            position = load(points, i * len(shift) + j) * unit + shift[j]
            store(grid, i * len(shift) + j, min(max(position, -2 * FLAT_REACH), 2 * FLAT_REACH))
    return grid
