"""What the reader needs of any source, and the usual one: a file or a pipe."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from streamufl.errors import InputError
from streamufl.events import Bookmark, Events
from streamufl.readers.formats import detection
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.archives import unpacked
from streamufl.readers.sources.stream import Stream


class Input(ABC):
    """Of `size` stored bytes, where that is known, `bytes_read` have been consumed."""

    name = "the input"  # For messages. A file has its own once it is open.
    size: int | None = None
    bytes_read = 0
    keyed = False  # Whether its rows are keyed, even if the caller did not say so.
    disorder: str | None = None  # Why the order of its rows means nothing, if that is so.

    @abstractmethod
    def tables(self, origin: Origin) -> Iterator[Iterable[Part]]:
        """The frames of each table within. `origin` lacks the table's name."""

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        """Given a batch for each frame, add what only the source knows, such as bookmarks."""
        return batches

    def confirm(self, bookmark: Bookmark) -> None:  # noqa: B027
        """All up to here is safe in a checkpoint."""

    def close(self) -> None:  # noqa: B027
        """May come from another thread than the one that reads."""


class FileInput(Input):
    """`constants` are columns that the file lacks, with the one value that they have in all its rows."""

    def __init__(self, source: Path | IO[bytes], constants: dict[str, object] | None = None) -> None:
        self._source = source
        self._constants = constants or {}
        self.size = source.stat().st_size if isinstance(source, Path) and source.is_file() else None

    def tables(self, origin: Origin) -> Iterator[Iterable[Part]]:
        with self._opened() as stored:
            self.name = stored.name
            for stream in unpacked(stored):
                own = replace(origin, name=stream.name, live=stream.live, constants=self._constants)
                yield self._counted(detection.frames(stream, own), stored)
        self.bytes_read = max(self.bytes_read, self.size or stored.consumed)

    def _counted(self, parts: Iterable[Part], stored: Stream) -> Iterator[Part]:
        for part in parts:
            self.bytes_read = max(self.bytes_read, stored.progress())
            yield part

    @contextmanager
    def _opened(self) -> Iterator[Stream]:
        source = self._source
        if isinstance(source, Stream):  # The caller has looked at its first bytes.
            yield source
            return
        if not isinstance(source, Path):
            name = getattr(source, "name", None)
            yield Stream(name.strip("<>") if isinstance(name, str) else "input", source)
            return
        try:
            file = source.open("rb", buffering=0)
        except OSError as error:
            raise InputError(f"cannot read {source}: {error.strerror}") from None
        with file:
            yield Stream(str(source), file, path=source)
