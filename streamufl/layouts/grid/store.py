"""A grid sketch's memory: one array of counters, whose sums wrap around at 2^64."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np

from streamufl.arrays import Ints, rows_of
from streamufl.errors import InputError
from streamufl.layouts import forms
from streamufl.layouts.array_store import ArrayStore
from streamufl.layouts.batch import Records
from streamufl.layouts.grid.layout import GridLayout
from streamufl.layouts.grid.summary import GridSummary
from streamufl.settings import Settings
from streamufl.space import in_sketchs_space

_layout_of = lru_cache(maxsize=16)(GridLayout)
# Events in a call of the kernel: more share the cost of the coarse levels, and take more memory to convert.
BLOCK_EVENTS = 1 << 18
# A thread adds into counters of its own. That pays once it has so many events, and one for every 4 counters.
THREAD_EVENTS = 1 << 14


class GridStore(ArrayStore):
    deferred_share = 1 / 2

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.layout = _layout_of(settings)
        self._word_count = self.layout.tree.counter_count

    def shrunk(self, settings: Settings) -> "GridStore":
        """In a whole fraction of the memory. Each counter there is the sum of so many in a row here."""
        smaller, words = GridStore(settings), self.words()
        sums = np.add.reduceat(words, np.arange(0, len(words), self.settings.max_bytes // settings.max_bytes))
        smaller._combine(smaller._grown(), sums, 1)
        return smaller

    def saved(self) -> tuple[str, list[bytes]]:
        packed = forms.encoded(words := self.words(), "packed")
        return (
            ("packed", packed)
            if sum(map(len, packed)) < words.nbytes
            else ("words", forms.encoded(words, "words"))
        )

    def summary(self, total: int) -> GridSummary:
        return GridSummary(self.layout, self.words(), total)

    def occupancy(self) -> list[dict[str, Any]]:
        words = self.words()
        return [{"name": "counters", "slots": len(words), "entries": int(np.count_nonzero(words))}]

    def _zeros(self, is_sparse: bool) -> Ints:
        return np.zeros(self._word_count, np.int64)

    def _combine(self, words: Ints, others: Ints, sign: int) -> None:
        (np.add if sign > 0 else np.subtract)(words, others, out=words)

    def _check(self, words: Ints, total: int, places: Ints | None = None) -> None:
        if (int(words.sum()) - total * self.layout.added_by_one) % 2**64:
            raise InputError("the total is not that of the counters")

    def _ingest(self, words: Ints, records: Records, threads: int) -> None:
        count = len(records.counts)
        threads = min(threads, count // max(THREAD_EVENTS, len(words) // 4))
        if threads <= 1:
            self._add_blocks(words, records)
            return
        arrays = [words, *(self._zeros(False) for _ in range(threads - 1))]
        shares = (
            rows_of(records, slice(i * count // threads, (i + 1) * count // threads)) for i in range(threads)
        )
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(self._add_blocks, arrays, shares))
        for others in arrays[1:]:
            words += others

    def _add_blocks(self, words: Ints, records: Records) -> None:
        for start in range(0, len(records.counts), BLOCK_EVENTS):
            points, counts, _ = rows_of(records, slice(start, start + BLOCK_EVENTS))
            if self.settings.normalize:
                points = in_sketchs_space(self.settings, points)
            self.layout.add(words, points, counts[:1] if counts.strides == (0,) else counts)
