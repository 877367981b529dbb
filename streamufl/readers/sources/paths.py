"""The paths, folders and pipes that a caller names, as files to open in turn."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from streamufl.errors import InputError
from streamufl.readers.sources.archives import data_files
from streamufl.readers.sources.stream import Stream

Source = str | os.PathLike[str] | IO[bytes]


def expand(sources: Source | Iterable[Source]) -> list[Path | IO[bytes]]:
    """Each file to read, in order. A folder stands for the data files below it."""
    single = isinstance(sources, str | os.PathLike) or hasattr(sources, "read")
    given: list[Any] = [sources] if single else list(sources) or ["-"]  # type: ignore[arg-type]
    found: list[Path | IO[bytes]] = []
    for source in given:
        if isinstance(source, str) and source == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            # Unbuffered, as Python aborts at exit if a thread is waiting inside the buffer's lock.
            found.append(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))
        elif isinstance(source, str | os.PathLike):
            found.extend(_files(Path(source)))
        elif hasattr(source, "read") and not isinstance(source, io.TextIOBase):
            found.append(source)
        else:
            raise InputError(f"a source must be a path or a file opened in binary mode, not {source!r:.60}")
    return found


@contextmanager
def opened(source: Path | IO[bytes]) -> Iterator[Stream]:
    if not isinstance(source, Path):
        name = getattr(source, "name", None)
        yield Stream(name.strip("<>") if isinstance(name, str) else "input", source)
        return
    try:
        file = source.open("rb", buffering=0)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    with file:
        yield Stream(str(source), file)


def _files(path: Path) -> list[Path]:
    try:
        path.stat()
        if not path.is_dir():
            return [path]
        below = [str(file.relative_to(path)) for file in path.rglob("*") if file.is_file()]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return [path / name for name in data_files(str(path), below)]
