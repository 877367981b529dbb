"""streamufl's own files: telling them apart, loading sketches, and writing results whole."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path
from typing import BinaryIO

import click

import streamufl
from streamufl.cli import signals
from streamufl.cli.options.values import STDOUT
from streamufl.cli.output.terminal import counted, show_progress
from streamufl.cli.pipes import opened, sketches_in
from streamufl.errors import FormatError, InputError, MismatchError
from streamufl.events import Key
from streamufl.readers.frames import Column, listed
from streamufl.readers.sources.stream import Stream
from streamufl.streams.groups import NO_LIMITS, Groups, Limits
from streamufl.streams.storage.atomic import replacing
from streamufl.streams.storage.checkpoint import load_checkpoint
from streamufl.streams.storage.container import signature
from streamufl.streams.tracker import Part

KINDS = ("sketch", "log", "checkpoint")

# The path of a sketch, checkpoint or table of sketches, or a pipe of sketches that is already open.
Saved = str | Stream


def kind_of(path: str) -> str | None:
    """One of KINDS, by the name after the file's first byte, or "table". None for others, and for pipes."""
    if path == "-" or not (os.path.isfile(path) or os.path.isdir(path)):
        return None
    start = b""
    if os.path.isfile(path):
        with open(path, "rb") as file:
            start = file.read(64)
    if os.path.isdir(path) or start.startswith(b"PAR1"):
        from streamufl.streams.storage.sketch_table import is_table

        return "table" if is_table(path) else None
    return next((kind for kind in KINDS if start.startswith(signature(kind)[1:], 1)), None)


def is_saved(path: str) -> bool:
    return kind_of(path) in ("sketch", "checkpoint", "table")


def load_sketch(path: str) -> "streamufl.Sketch":
    """The sketch in a sketch file, or the sum of those in a checkpoint, a table or a pipe."""
    return load_sum([path])


def load_sum(
    added: Sequence[Saved],
    subtracted: Sequence[Saved] = (),
    max_bytes: int | None = None,
    where: Sequence[str] = (),
    zone: tzinfo = UTC,
) -> "streamufl.Sketch":
    """Combine saved sketches, with two in memory at a time. Each is first shrunk to `max_bytes`, if given."""
    total, first = None, ""
    for index, saved in enumerate([*added, *subtracted]):
        for place, _, sketch in _rows(saved, (), where, zone):
            with _at(place):
                fitted = sketch if max_bytes in (None, sketch.max_bytes) else sketch.shrunk(max_bytes or 0)
            if total is None and index < len(added):
                total, first = fitted, place
            elif total is not None:
                with _at(f"{first} and {place}", advice=_how_to_fit(total, fitted)):
                    total = total.merge(fitted) if index < len(added) else total.__isub__(fitted)
    if total is None:
        raise _nothing(added, where)
    return total


def load_groups(
    added: Sequence[Saved],
    by: Sequence[str],
    where: Sequence[str] = (),
    zone: tzinfo = UTC,
    limits: Limits = NO_LIMITS,
) -> Groups:
    """Add up the rows of tables and checkpoints that have the same values of the keys in `by`."""
    groups, first = None, ""
    for saved in added:
        for place, key, sketch in _rows(saved, by, where, zone):
            if groups is None:
                groups, first = Groups(streamufl.Sketch(**sketch.settings), by, limits), place
            with _at(f"{first} and {place}", MismatchError):
                groups.add(key, sketch)
    if groups is None:
        raise _nothing(added, where)
    return groups


def _rows(
    saved: Saved, by: Sequence[str], where: Sequence[str], zone: tzinfo
) -> Iterator[tuple[str, Key, "streamufl.Sketch"]]:
    """Each sketch that meets the conditions, with its place and its key."""
    for name, columns, rows in _batches(saved, bool(by or where)):
        chosen: Iterator[tuple[Key, _Row]] = (((), row) for row in rows)
        if (by or where) and not columns:
            raise InputError(
                f"{name} has no keys for --by or --where; save a table, as by --by city --save t.parquet"
            )
        if by or where:
            from streamufl.streams.rollup import picked

            with _at(name):
                chosen = picked(columns, rows, by, where, zone)
        for key, (place, load) in chosen:
            with _at(place):
                sketch = load()
            yield place, key, sketch


_Row = tuple[str, Callable[[], "streamufl.Sketch"]]


def _batches(saved: Saved, needs_keys: bool) -> Iterator[tuple[str, dict[str, Column], list[_Row]]]:
    """A name, the columns of keys, and for each row its place and a way to load it."""
    load, kind = streamufl.Sketch.from_bytes, kind_of(saved) if isinstance(saved, str) else None
    if not isinstance(saved, str) or saved == "-" or not (os.path.isfile(saved) or kind):
        pipe = opened(saved) if isinstance(saved, str) else saved
        for number, data in enumerate(sketches_in(pipe), 1):
            yield pipe.name, {}, [(pipe.name + f", sketch {number}" * (number > 1), partial(load, data))]
    elif kind == "table":
        from streamufl.streams.storage.sketch_table import read_table

        for name, first, columns, cells in read_table(saved):
            show_progress(f"{name}: {counted(first - 1, 'row')} read")
            yield (
                name,
                columns,
                [(f"{name}, row {n}", partial(load, cell)) for n, cell in enumerate(cells, first)],
            )
    elif kind == "checkpoint":
        found = load_checkpoint(saved)
        if found.groups is None or not needs_keys:
            yield saved, {}, [(saved, lambda: found.sketch)]
        elif parts := found.groups.parts():
            columns = {name: Column([part.key[name] for part in parts]) for name in found.groups.by}
            yield saved, columns, [(saved, part.sketch.copy) for part in parts]
    elif kind == "log":
        raise FormatError(f"{saved} is a log; make a sketch of it with `streamufl replay --save`")
    else:
        yield saved, {}, [(saved, lambda: load(Path(saved).read_bytes()))]


@contextmanager
def _at(place: str, kind: type[Exception] = streamufl.StreamuflError, advice: str = "") -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise type(error)(f"{place}: {error}{advice}") from None


def _how_to_fit(one: "streamufl.Sketch", other: "streamufl.Sketch") -> str:
    """For two grids that differ only in size."""
    small, large = sorted((one.max_bytes, other.max_bytes))
    if small == large or large % small or one.layout != "grid":
        return ""
    is_all = one.settings | {"max_bytes": 0} == other.settings | {"max_bytes": 0}
    return f"; `streamufl merge --memory {small}` shrinks the larger one to fit" * is_all


def _nothing(added: Sequence[Saved], where: Sequence[str]) -> InputError:
    names = ", ".join(saved if isinstance(saved, str) else saved.name for saved in added[:3])
    if not where:
        return InputError(f"there is no sketch in {names}")
    from streamufl.streams.rollup import tested_keys

    found: dict[str, set[str]] = defaultdict(set)
    for saved in added:
        for _, columns, _ in _batches(saved, True) if isinstance(saved, str) and saved != "-" else ():
            for key, values in tested_keys(columns, where).items():
                found[key] |= values
    there = "".join(f"; the values of {key} are {listed(sorted(values))}" for key, values in found.items())
    return InputError(f"no sketch in {names} meets --where{there}")


def check_outputs(inputs: Sequence[str], *outputs: Path | None) -> None:
    for path in filter(None, outputs):
        if path is not STDOUT and os.path.realpath(path) in map(os.path.realpath, inputs):
            raise click.UsageError(f"{path} holds events or sites of this run, and would be overwritten.")


def check_table_survives(
    inputs: Sequence[str], output: Path | None, by: Sequence[str] = (), where: Sequence[str] = ()
) -> None:
    """A table may be saved over itself only with all its rows and keys."""
    is_input = output is not None and os.path.realpath(output) in map(os.path.realpath, inputs)
    if is_input and kind_of(str(output)) == "table":
        keys = next((list(columns) for _, columns, _ in _batches(str(output), True)), [])
        if where or not set(map(str.casefold, keys)) <= set(map(str.casefold, by)):
            raise click.UsageError(
                f"{output} would lose rows or keys. Write to another file, or keep them all with "
                f"`estimate --by {','.join(keys)}` and no --where."
            )


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that is whole or untouched, and that a signal leaves no draft of."""
    with signals.deferred(), replacing(path) as file:
        yield file


def names_table(path: Path) -> bool:
    return path.suffix.lower() == ".parquet"


def save_sketch(path: Path, sketch: "streamufl.Sketch") -> None:
    save_parts(path, (), [Part({}, sketch)])


def save_parts(path: Path, by: Sequence[str], parts: Sequence[Part]) -> None:
    """As a table if the file's name ends in .parquet. Otherwise there is one part."""
    if path is STDOUT:
        sys.stdout.buffer.write(parts[0].sketch.to_bytes())
        sys.stdout.buffer.flush()
        return
    with writing(path) as file:
        if names_table(path):
            from streamufl.streams.storage.sketch_table import write_table

            write_table(file, by, ((tuple(part.key.values()), part.sketch.to_bytes()) for part in parts))
        else:
            file.write(parts[0].sketch.to_bytes())
