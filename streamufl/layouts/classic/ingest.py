"""Adds a batch to a classic sketch's tables, one lane at a time."""

from collections.abc import Callable
from threading import Lock

import numpy as np

from streamufl.arrays import Floats, Ints, plain
from streamufl.layouts.batch import Records
from streamufl.layouts.blocks import add_blocks
from streamufl.layouts.classic.layout import ClassicLayout, Kind
from streamufl.layouts.classic.pieces import pieces_of
from streamufl.layouts.classic.rungs import add_cells
from streamufl.layouts.classic.tallies import add_tallies
from streamufl.layouts.tables.lanes import Lane
from streamufl.native.classic import add_records

Embedding = Callable[[Floats], Floats]


def embedded(block: Records, embed: Embedding) -> Records:
    return block._replace(points=embed(plain(block.points, np.float64)))


def ingest(arena: Ints, layout: ClassicLayout, records: Records, embed: Embedding, threads: int) -> None:
    """Only one thread at a time writes to a lane."""
    locks = {lane: Lock() for lane in layout.lanes}
    dim = records.points.shape[1]
    add_blocks(records, dim, lambda block: _add_block(arena, layout, embedded(block, embed), locks), threads)


def _add_block(arena: Ints, layout: ClassicLayout, block: Records, locks: dict[Lane, Lock]) -> None:
    with locks[layout.records]:
        depths = add_records(arena, layout.records.native, *block)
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
