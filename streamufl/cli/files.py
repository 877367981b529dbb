"""streamufl's own files: telling them apart, loading sketches, and writing results whole."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

import streamufl
from streamufl.cli import signals
from streamufl.errors import FormatError, InputError, MismatchError
from streamufl.streams.storage.atomic import replacing
from streamufl.streams.storage.checkpoint import load_checkpoint
from streamufl.streams.storage.container import signature

KINDS = ("sketch", "log", "checkpoint")


def kind_of(path: str) -> str | None:
    """One of KINDS, by the name after the file's first byte. None for anything else, and for any pipe."""
    if path == "-" or not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        start = file.read(64)
    return next((kind for kind in KINDS if start.startswith(signature(kind)[1:], 1)), None)


def is_saved(path: str) -> bool:
    return kind_of(path) in ("sketch", "checkpoint")


def load_sketch(path: str) -> "streamufl.Sketch":
    """The sketch in a sketch file or a checkpoint."""
    kind = kind_of(path)
    if kind == "checkpoint":
        return load_checkpoint(path).sketch
    if kind == "log":
        raise FormatError(f"{path} is a log; make a sketch of it with `streamufl replay --save`")
    try:
        return streamufl.Sketch.from_bytes(Path(path).read_bytes())
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from None


def load_sum(
    added: Sequence[str], subtracted: Sequence[str] = (), max_bytes: int | None = None
) -> "streamufl.Sketch":
    """Combine saved sketches, with two in memory at a time. Each is first shrunk to `max_bytes`, if given."""

    def loaded(path: str) -> "streamufl.Sketch":
        sketch = load_sketch(path)
        try:
            return sketch if max_bytes in (None, sketch.max_bytes) else sketch.shrunk(max_bytes or 0)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    total = loaded(added[0])
    for index, path in enumerate([*added[1:], *subtracted], 1):
        try:
            if index < len(added):
                total += loaded(path)
            else:
                total -= loaded(path)
        except MismatchError as error:
            raise MismatchError(f"{added[0]} and {path}: {error}") from None
    return total


def check_outputs(inputs: Sequence[str], *outputs: Path | None) -> None:
    for path in filter(None, outputs):
        if os.path.realpath(path) in map(os.path.realpath, inputs):
            raise click.UsageError(f"{path} holds events or sites of this run, and would be overwritten.")


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that is whole or untouched, and that a signal leaves no draft of."""
    with signals.deferred(), replacing(path) as file:
        yield file


def save_sketch(path: Path, sketch: "streamufl.Sketch") -> None:
    with writing(path) as file:
        file.write(sketch.to_bytes())
