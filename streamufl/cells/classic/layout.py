"""How a sketch's memory is divided. Every constant here is part of the file format.

The memory is one array of words, the arena, cut into lanes. A lane takes one kind of row:

    records   each distinct point, exactly
    rungs     three grids of cells with counts, sums and squares, from coarse to fine
    regions   all the cells in a sample of regions                (flat sketches only)
    census    counts of a sample of single blocks of cells        (flat sketches only)

A lane is a chain of tables. Each row has a depth, drawn by a hash with P(depth >= i) = 2^-i, and goes to the
table whose band of depths holds it. So when the first tables overflow, the later ones are still a sample.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.cells.settings import FLAT_DIMS, Settings
from streamufl.cells.space import PROJECTION_QUANTUM
from streamufl.checks import DEFAULT_EPSILON
from streamufl.geometry.randomness import random_words

DEPTHS = 64
PROBES = 3
# Coordinates may lie this many opening costs from the origin; the rest of a word's bits address fine cells.
FLAT_REACH, WIDE_REACH = 2.0**40, 2.0**34
# Dimensions of the grid of a wide sketch: more keeps far points apart, and adds a word to every cell.
GRID_DIMS = 8
# The grid is shifted by up to this many opening costs, which is more than the widest region.
SHIFT_RANGE = 64
# The part of `max_bytes` that the buffer of single points may take, and the map of a young sketch.
BUFFER_FRACTION, YOUNG_FRACTION = 64, 16

# Cells along a block's side, and along a region's by dimension. Wide regions lose less to their borders, and
# narrow ones make a larger sample.
BLOCK_SPAN = 4
REGION_SPANS = {1: 128, 2: 32, 3: 24}

# Chains: the first depth of each table, and its thousandths of the arena.
FLAT_RECORDS = {0: 190, 2: 55, 4: 20, 6: 10, 9: 8, 12: 6, 16: 4, 20: 4, 25: 3}
WIDE_RECORDS = {0: 170, 2: 90, 4: 70, 6: 60, 8: 50, 10: 40, 13: 30, 16: 20, 20: 10, 25: 10}
REGIONS = {2: 22, 3: 22, 4: 26, 5: 29, 6: 29, 7: 29, 8: 28, 9: 26, 10: 20, 12: 10, 15: 5, 19: 4}
CENSUS = {2: 15, 3: 15, 4: 16, 5: 16, 6: 16, 7: 16, 8: 14, 9: 11, 11: 6, 14: 3, 18: 2}
# In the plane with this much memory, the ladder answers for nearly as long as those first tables would
# decode. Doing without them halves the work of the tallies.
AMPLE_BYTES = 48 << 20
AMPLE_REGIONS = {3: 30, 4: 30, 5: 31, 6: 31, 7: 31, 8: 30, 9: 28, 10: 20, 12: 10, 15: 5, 19: 4}
AMPLE_CENSUS = {3: 18, 4: 18, 5: 18, 6: 18, 7: 18, 8: 16, 9: 12, 11: 6, 14: 4, 18: 2}
# Rungs: log2 of the resolution c at the default epsilon, and thousandths of the arena.
FLAT_RUNGS = {6: 200, 10: 80, 14: 40}
WIDE_RUNGS = {5: 230, 8: 130, 12: 90}


class Kind(IntEnum):
    """The shape of a row, which says how a slot proves that it holds a single key."""

    RECORD = 0
    FLAT_CELL = 1
    WIDE_CELL = 2
    TALLY = 3


class Table(NamedTuple):
    depths: range
    start: int  # In words from the start of the arena.
    slots: int

    @property
    def rate(self) -> float:
        """The chance that a row comes here."""
        return 2.0**-self.depths.start - 2.0**-self.depths.stop


@dataclass(frozen=True, eq=False)
class Lane:
    name: str
    kind: Kind
    width: int  # Words in a row: the count, the key and the sums.
    key_width: int
    salts: Ints  # One odd random word for each word of the key, and one more.
    tables: tuple[Table, ...]
    # For a rung, log2 of its resolution. For a tally, the cells along the side of what is sampled whole.
    scale: int = 0

    @cached_property
    def places(self) -> Ints:
        """By depth, its table's first cache line (from bit 31 up) and a third of its slots."""
        places = np.zeros(DEPTHS, np.int64)
        for table in self.tables:
            places[table.depths] = table.start // 8 << 31 | table.slots // PROBES
        return places

    @cached_property
    def salt_tuple(self) -> tuple[int, ...]:
        """A tuple's length is known when compiling, which lets a flat sketch's loops run across points."""
        return tuple(self.salts.tolist())

    @property
    def first_depth(self) -> int:
        """Shallower rows are not kept."""
        return self.tables[0].depths.start

    def slots(self, arena: Ints, table: Table) -> Ints:
        return arena[table.start : table.start + table.slots * self.width].reshape(-1, self.width)


class Layout:
    """The lanes and the random choices that follow from a sketch's settings."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.dim = dim = settings.kept_dim
        self.flat = dim <= FLAT_DIMS
        self.grid_dim = min(dim, GRID_DIMS)
        self.reach = settings.opening_cost * (FLAT_REACH if settings.dim <= FLAT_DIMS else WIDE_REACH)
        self.quantum = settings.opening_cost * PROJECTION_QUANTUM
        draws = random_words(settings.seed, "shift", self.grid_dim) >> np.uint64(11) | np.uint64(1)
        self.shift: tuple[float, ...] = tuple((draws * (SHIFT_RANGE / 2.0**53)).tolist())
        self.words = 0

        self.records = self._lane(
            "records", Kind.RECORD, dim + 2, dim, FLAT_RECORDS if self.flat else WIDE_RECORDS
        )
        self.rungs = self._rungs()
        self.tallies: tuple[Lane, ...] = ()
        if self.flat:
            ample = dim <= 2 and settings.max_bytes >= AMPLE_BYTES
            regions, census = (AMPLE_REGIONS, AMPLE_CENSUS) if ample else (REGIONS, CENSUS)
            self.tallies = (
                self._lane("regions", Kind.TALLY, 3, dim, regions, REGION_SPANS[dim]),
                self._lane("census", Kind.TALLY, 2, dim, census, BLOCK_SPAN),
            )
        self.lanes = (self.records, *self.rungs, *self.tallies)

    def _rungs(self) -> tuple[Lane, ...]:
        if self.flat:
            kind, width, shares = Kind.FLAT_CELL, 2 * self.dim + 2, FLAT_RUNGS
        else:
            kind, width, shares = Kind.WIDE_CELL, self.grid_dim + self.dim + 3, WIDE_RUNGS
        # The resolution doubles each time epsilon halves, within limits.
        finer = min(2, max(-2, math.frexp(1.5 * DEFAULT_EPSILON / self.settings.epsilon)[1] - 1))
        return tuple(
            self._lane(
                f"rung {2 ** (scale + finer)}", kind, width, self.grid_dim, {2 * step: share}, scale + finer
            )
            for step, (scale, share) in enumerate(shares.items())
        )

    def _lane(
        self, name: str, kind: Kind, width: int, key_width: int, chain: dict[int, int], scale: int = 0
    ) -> Lane:
        """Take the next stretch of the arena. A table gets a slot a probe, and its share of the rest."""
        usable = (self.settings.max_bytes - self.settings.max_bytes // BUFFER_FRACTION) // 8
        spare = usable - (1024 if self.flat else 16 * PROBES * (self.dim + 16))
        tables = []
        for (depth, share), stop in zip(chain.items(), [*chain, DEPTHS][1:], strict=True):
            slots = PROBES * (1 + spare * share // (1000 * PROBES * width))
            tables.append(Table(range(depth, stop), self.words, slots))
            self.words += -(-slots * width // 8) * 8  # The next table starts on a cache line.
        salts = (random_words(self.settings.seed, name, key_width + 1) | np.uint64(1)).view(np.int64)
        return Lane(name, kind, width, key_width, salts, tuple(tables), scale)


layout_of = lru_cache(maxsize=16)(Layout)
