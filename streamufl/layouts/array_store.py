"""A store that is one array of words, and takes little memory while it has had few events."""

from abc import abstractmethod
from typing import Self

import numpy as np

from streamufl.arrays import Ints
from streamufl.layouts import forms
from streamufl.layouts.batch import Records
from streamufl.layouts.store import Store
from streamufl.settings import Settings

# What Python takes to keep a batch, beside its numbers.
_BATCH_OVERHEAD = 512


class ArrayStore(Store):
    """Until the array is worth its memory, the store keeps the terms that would sum to it.

    Those are batches of events, and the non-zero words of arrays that were loaded.
    """

    _word_count: int
    deferred_share: float  # Of `max_bytes`, the most that the terms may take.

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._array: Ints | None = None
        self._batches: list[Records] = []
        self._entries: list[tuple[Ints, Ints, int]] = []  # Places, words and a sign.
        self._deferred_bytes = 0

    @abstractmethod
    def _zeros(self, is_sparse: bool) -> Ints:
        """A new array. If it `is_sparse`, most of it will stay zero."""

    @abstractmethod
    def _ingest(self, words: Ints, records: Records, threads: int) -> None: ...

    @abstractmethod
    def _combine(self, words: Ints, others: Ints, sign: int) -> None:
        """Add or subtract word by word."""

    @abstractmethod
    def _check(self, words: Ints, total: int, places: Ints | None = None) -> None:
        """Raise InputError unless events with this total could have made the words.

        With `places`, the words are those at these places, and all others are zero.
        """

    @property
    def nbytes(self) -> int:
        return self._deferred_bytes if self._array is None else self._array.nbytes

    def words(self) -> Ints:
        """The array, which is made afresh while its terms are kept."""
        return self._summed(is_sparse=True) if self._array is None else self._array

    def add(self, records: Records, threads: int = 1) -> None:
        if self._defers(sum(column.nbytes for column in records)):
            self._batches.append(records.copy())
        else:
            self._ingest(self._grown(), records, threads)

    def merge(self, other: Self, sign: int) -> None:
        if other._array is not None:
            self._combine(self._grown(), other._array, sign)
            return
        batches, entries = list(other._batches), list(other._entries)  # The other may be this one.
        for batch in batches:
            self.add(batch._replace(counts=sign * batch.counts))
        for places, values, own_sign in entries:
            self._add_entries(places, values, sign * own_sign)

    def copy(self) -> Self:
        twin = type(self)(self.settings)
        twin.merge(self, 1)
        return twin

    def load(self, form: str, pieces: list[bytes], total: int) -> None:
        if form == "packed" and sum(map(len, pieces)) < self.deferred_share * self.settings.max_bytes / 8:
            places, values = forms.packed_entries(self._word_count, pieces)
            self._check(values, total, places)
            self._add_entries(places, values, 1)
        else:
            forms.decode_into(words := self._zeros(is_sparse=False), form, pieces)
            self._check(words, total)
            self._array = words

    def _defers(self, size: int) -> bool:
        """Whether a term of so many bytes can be kept. If so, they are counted."""
        size += self._deferred_bytes + _BATCH_OVERHEAD
        if fits := self._array is None and size <= self.deferred_share * self.settings.max_bytes:
            self._deferred_bytes = size
        return fits

    def _add_entries(self, places: Ints, values: Ints, sign: int) -> None:
        if self._defers(places.nbytes + values.nbytes):
            self._entries.append((places, values, sign))
        else:
            self._scatter(self._grown(), places, values, sign)

    def _scatter(self, words: Ints, places: Ints, values: Ints, sign: int) -> None:
        self._combine(sums := words[places], values, sign)
        words[places] = sums

    def _summed(self, is_sparse: bool) -> Ints:
        words = self._zeros(is_sparse)
        if self._batches:
            self._ingest(words, Records(*map(np.concatenate, zip(*self._batches, strict=True))), 1)
        for entries in self._entries:
            self._scatter(words, *entries)
        return words

    def _grown(self) -> Ints:
        if self._array is None:
            self._array, self._batches, self._entries = self._summed(is_sparse=False), [], []
        return self._array
