"""Write a file so that it is either whole or as it was, whenever the process dies."""

import glob
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from streamufl.errors import naming


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file whose contents take the place of `path` if the block ends without an error."""
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device cannot be renamed over.
        with naming(path), open(path, "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with naming(path), draft.open("wb") as file:
            yield file
            sync(file)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
        sync_folder(target)
    finally:
        draft.unlink(missing_ok=True)


def sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())
    if sys.platform == "darwin":  # There `fsync` leaves the data in the drive's cache.
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)


def sync_folder(path: str | os.PathLike[str]) -> None:
    """So that a file's new name outlasts a power cut. Not every system can."""
    with suppress(OSError):
        folder = os.open(Path(path).resolve().parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Remove what writers of `path` left behind when they were killed."""
    target = Path(path).resolve()
    for draft in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
        draft.unlink(missing_ok=True)
