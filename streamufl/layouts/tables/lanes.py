"""How memory is cut into tables. Every constant here is part of the file format.

A sketch's memory is one array of words, the arena, cut into lanes. A lane takes one kind of row, and is a
chain of tables. Each row has a depth, drawn by a hash with P(depth >= i) = 2^-i, and goes to the table whose
band of depths holds it. So when the first tables overflow, the later ones are still a sample.
"""

import mmap
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints, Words
from streamufl.geometry.randomness import random_words
from streamufl.native.tables import Lane as NativeLane
from streamufl.settings import Settings

DEPTHS = 64
PROBES = 3
# The part of `max_bytes` that the buffer of single points may take.
BUFFER_FRACTION = 64

# The first depth of each table, and its thousandths of the arena.
Chain = dict[int, int]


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
    kind: int  # The shape of a row, in its layout's own numbering.
    width: int  # Words in a row: the count, the key and the rest.
    key_width: int
    salts: Words  # One odd random word for each word of the key, and one more.
    tables: tuple[Table, ...]
    scale: int = 0  # How wide its cells or regions are, in its layout's own terms.

    @cached_property
    def native(self) -> NativeLane:
        chain = [(table.depths.start, table.start, table.slots) for table in self.tables]
        return NativeLane(np.array(chain), self.width, self.salts)

    @property
    def first_depth(self) -> int:
        """Shallower rows are not kept."""
        return self.tables[0].depths.start

    def slots(self, arena: Ints, table: Table) -> Ints:
        return arena[table.start : table.start + table.slots * self.width].reshape(-1, self.width)


class Layout:
    """The lanes of an arena, the first of which takes every point."""

    def __init__(self, settings: Settings, reserved_words: int) -> None:
        self.settings = settings
        self.lanes: list[Lane] = []
        self.words = 0
        self._spare = (settings.max_bytes - settings.max_bytes // BUFFER_FRACTION) // 8 - reserved_words

    def new_arena(self, is_sparse: bool = False) -> Ints:
        """Zeros that start on a cache line. The system backs them with memory only as they are written."""
        if is_sparse:  # NumPy asks for huge pages, of which a few scattered rows would fill them all.
            return np.frombuffer(mmap.mmap(-1, 8 * self.words, mmap.MAP_PRIVATE), np.int64)
        words = np.zeros(self.words + 8, np.int64)
        return words[-words.ctypes.data % 64 // 8 :][: self.words]

    def _lane(self, name: str, kind: int, width: int, key_width: int, chain: Chain, scale: int = 0) -> Lane:
        """Append a lane to the arena. Each table gets PROBES slots, plus its share of the spare memory."""
        tables = []
        for (depth, share), stop in zip(chain.items(), [*chain, DEPTHS][1:], strict=True):
            slots = PROBES * (1 + self._spare * share // (1000 * PROBES * width))
            tables.append(Table(range(depth, stop), self.words, slots))
            self.words += -(-slots * width // 8) * 8  # The next table starts on a cache line.
        salts = random_words(self.settings.seed, name, key_width + 1) | np.uint64(1)
        self.lanes.append(Lane(name, kind, width, key_width, salts, tuple(tables), scale))
        return self.lanes[-1]
