"""The paths, folders, pipes and URLs that a caller names, as inputs to read in turn."""

import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from streamufl.errors import InputError
from streamufl.readers.options import Options
from streamufl.readers.sources import SERVERS
from streamufl.readers.sources.archives import data_files
from streamufl.readers.sources.inputs import FileInput, Input

Source = str | os.PathLike[str] | IO[bytes]


def expand(sources: Source | Iterable[Source], options: Options) -> list[Input]:
    """Each input to read, in order. A folder stands for the data files below it."""
    single = isinstance(sources, str | os.PathLike) or hasattr(sources, "read")
    given: list[Any] = [sources] if single else list(sources) or ["-"]  # type: ignore[arg-type]
    found: list[Input] = []
    for source in given:
        if isinstance(source, str) and source == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            # Unbuffered, as Python aborts at exit if a thread is waiting inside the buffer's lock.
            found.append(FileInput(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)))
        elif isinstance(source, str) and "://" in source and (server := SERVERS.get(source.split("://")[0])):
            found.append(import_module(f"streamufl.readers.sources.{server}").connect(source, options))
        elif isinstance(source, str | os.PathLike):
            found.extend(map(FileInput, _files(Path(source))))
        elif hasattr(source, "read") and not isinstance(source, io.TextIOBase):
            found.append(FileInput(source))
        else:
            raise InputError(f"a source must be a path or a file opened in binary mode, not {source!r:.60}")
    return found


def _files(path: Path) -> list[Path]:
    try:
        path.stat()
        if not path.is_dir():
            return [path]
        below = [str(file.relative_to(path)) for file in path.rglob("*") if file.is_file()]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return [path / name for name in data_files(str(path), below)]
