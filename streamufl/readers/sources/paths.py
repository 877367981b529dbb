"""The paths, folders, pipes and URLs that a caller names, as inputs to read in turn."""

import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from itertools import groupby
from pathlib import Path
from stat import S_ISDIR
from typing import IO, Any

from streamufl.errors import InputError, missing_extra
from streamufl.readers.options import Options
from streamufl.readers.servers import server_of, without_secrets
from streamufl.readers.sources.folders import file_inputs, folder_inputs
from streamufl.readers.sources.inputs import FileInput, Input

Source = str | os.PathLike[str] | IO[bytes]


def expand(sources: Source | Iterable[Source], options: Options) -> list[Input]:
    """Each input to read, in order. A folder stands for the data files below it."""
    single = isinstance(sources, str | os.PathLike) or hasattr(sources, "read")
    given: list[Any] = [sources] if single else list(sources) or ["-"]  # type: ignore[arg-type]
    found: list[Input] = []
    for are_files, run in groupby(given, _is_file):
        if are_files:  # Side by side, as a shell's pattern gives them, they may be the files of a folder.
            found += file_inputs(list(map(Path, run)), options)
        else:
            found += [part for source in run for part in _inputs(source, options)]
    return found


def _is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and source != "-" and os.path.isfile(source)


def _inputs(source: Any, options: Options) -> list[Input]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        # Unbuffered, as Python aborts at exit if a thread is waiting inside the buffer's lock.
        return [FileInput(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))]
    if server := server_of(source):
        try:
            module = import_module(f"streamufl.readers.servers.{server.module}")
        except ImportError as error:
            raise missing_extra(f"{without_secrets(source)} is {server.title}", error, server.extra) from None
        return [module.connect(source, options)]
    if isinstance(source, str) and "://" in source:
        raise InputError(f"cannot read {without_secrets(source)}: only postgresql:// and kafka:// are known")
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        try:
            return folder_inputs(path, options) if S_ISDIR(path.stat().st_mode) else [FileInput(path)]
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
    if hasattr(source, "read") and not isinstance(source, io.TextIOBase):
        return [FileInput(source)]
    raise InputError(f"a source must be a path or a file opened in binary mode, not {source!r:.60}")
