"""Events waiting for their turn: a priority queue of batches that spills to temporary files.

It is a list of sorted runs, oldest first. New runs are in memory. When they grow too large they are merged
into one run on disk, which is read back a block at a time.
"""

import pickle
import tempfile
import weakref
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import naming
from streamufl.events import Events, Rows
from streamufl.streams.storage.packing import row_bytes

NEVER = 2**63 - 1
# More memory means fewer, longer runs on disk. Merging takes about three times this for a moment.
MEMORY_BYTES = 16 << 20
# Each run being merged keeps one block in memory; smaller blocks mean more Python overhead per event.
BLOCKS_PER_RUN = 32
# A file is freed when its last run is used up: more runs to a file hold more disk but fewer descriptors.
RUNS_PER_FILE = 32
# Runs shorter than this are merged with their neighbours, so that a trickle of events makes few runs.
SHORT_RUN = 1 << 14


class Block(NamedTuple):
    """Events with the moment when each is due, in ascending order."""

    due: Ints
    events: Events

    @property
    def ending(self) -> Events:
        """The events, with the moments as their end times."""
        return replace(self.events, end_times=self.due)

    def select(self, rows: Rows) -> "Block":
        return Block(self.due[rows], self.events[rows])

    @classmethod
    def merge(cls, blocks: list["Block"]) -> "Block":
        """Sort stably: of events that are due together, the one from the earlier block or row comes first."""
        due = np.concatenate([block.due for block in blocks])
        joined = cls(due, Events.concatenate([block.events for block in blocks]))
        return joined if (due[:-1] <= due[1:]).all() else joined.select(np.argsort(due, kind="stable"))


class _SpillFile:
    """A temporary file without a name, so that it is gone even when the process is killed."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="streamufl-")  # noqa: SIM115 - closed by the finaliser
        weakref.finalize(self, self._file.close)

    def store(self, block: Block) -> "_Stored":
        offset = self._file.seek(0, 2)
        with naming(f"a temporary file of waiting events in {tempfile.gettempdir()}"):
            pickle.dump(block, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        return _Stored(int(block.due[0]), int(block.due[-1]), self, offset)

    def load(self, offset: int) -> Block:
        self._file.seek(offset)
        return pickle.load(self._file)


class _Stored(NamedTuple):
    """A block that is in memory, or at an offset in a file."""

    first: int
    last: int
    home: Block | _SpillFile
    offset: int = 0

    @classmethod
    def in_memory(cls, block: Block) -> "_Stored":
        return cls(int(block.due[0]), int(block.due[-1]), block)

    def load(self) -> Block:
        return self.home if isinstance(self.home, Block) else self.home.load(self.offset)


_Run = deque[_Stored]


class Backlog:
    """Events go in with the moment when each is due, and come out in that order; ties as they went in."""

    def __init__(self) -> None:
        self._spilled: list[_Run] = []
        self._recent: list[_Run] = []
        self._spills = 0
        self._file: _SpillFile

    def __iter__(self) -> Iterator[Block]:
        """All that is waiting, in an order that `push` turns into an equal backlog."""
        return (stored.load() for run in self._runs for stored in run)

    @property
    def next_due(self) -> int:
        return min((run[0].first for run in self._runs), default=NEVER)

    def push(self, due: Ints, events: Events) -> None:
        if not len(events):
            return
        block = Block.merge([Block(due, events)])
        while self._recent and len(self._recent[-1][0].load().due) < min(SHORT_RUN, 2 * len(block.due)):
            block = Block.merge([self._recent.pop()[0].load(), block])
        self._recent.append(deque([_Stored.in_memory(block)]))
        rows = sum(len(run[0].load().due) for run in self._recent)
        if rows * (8 + row_bytes(events)) > MEMORY_BYTES:
            self._spill()

    def pop_until(self, limit: int) -> Iterator[Block]:
        """Remove what is due at `limit` or before, in order and in blocks of bounded size."""
        while runs := [run for run in self._runs if run[0].first <= limit]:
            # A run's unread blocks may hold earlier events than other runs do, so stop at the earliest end of
            # a loaded block.
            ends = [(run[0].last, rank) for rank, run in enumerate(runs) if len(run) > 1]
            horizon, blocker = min([*ends, (limit, len(runs))])
            taken = [_take(run, horizon if rank <= blocker else horizon - 1) for rank, run in enumerate(runs)]
            self._spilled = [run for run in self._spilled if run]
            self._recent = [run for run in self._recent if run]
            yield Block.merge([block for block in taken if block is not None])

    @property
    def _runs(self) -> list[_Run]:
        return self._spilled + self._recent

    def _spill(self) -> None:
        merged = Block.merge([run[0].load() for run in self._recent])
        if self._spills % RUNS_PER_FILE == 0:
            self._file = _SpillFile()
        self._spills += 1
        rows = -(-len(merged.due) // BLOCKS_PER_RUN)
        blocks = (merged.select(slice(start, start + rows)) for start in range(0, len(merged.due), rows))
        self._spilled.append(deque(map(self._file.store, blocks)))
        self._recent = []


def _take(run: _Run, limit: int) -> Block | None:
    """Remove from a run's first block what is due at `limit` or before."""
    if run[0].first > limit:
        return None
    block = run.popleft().load()
    cut = int(np.searchsorted(block.due, limit, "right"))
    if cut < len(block.due):
        run.appendleft(_Stored.in_memory(block.select(slice(cut, None))))
    return block.select(slice(cut))
