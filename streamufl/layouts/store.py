"""What the store of any layout can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Self

from streamufl.layouts.batch import Records
from streamufl.settings import Settings
from streamufl.summary import Summary


class Store(ABC):
    """All that a sketch remembers: a linear function of its events."""

    settings: Settings

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def add(self, records: Records, threads: int = 1) -> None:
        """Add checked records, in the caller's space."""

    @abstractmethod
    def merge(self, other: Self, sign: int) -> None: ...

    @abstractmethod
    def copy(self) -> Self: ...

    @abstractmethod
    def summary(self, total: int) -> Summary:
        """For the estimators, given the sum of the counts. It is valid until the store changes."""

    def summaries(self, total: int) -> Iterator[Summary]:
        """One for each layout that the store keeps."""
        yield self.summary(total)

    @abstractmethod
    def saved(self) -> tuple[str, list[bytes]]:
        """The name of a form, and its pieces. Unlike the memory, they never depend on the events' history."""

    @abstractmethod
    def load(self, form: str, pieces: list[bytes], total: int) -> None:
        """Fill a new store with what was saved. Raises InputError if that is not what `saved` could give."""

    @abstractmethod
    def occupancy(self) -> list[dict[str, Any]]:
        """Each table's name, slots and entries."""
