"""What the formats that hold arrays share: an array's rows as frames, and the choice among named arrays."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.columns import names
from streamufl.readers.frames import (
    BARE_VECTOR,
    MAX_COLUMNS,
    ArrayColumn,
    Column,
    Frame,
    batch_rows,
    listed,
    numbered,
)
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import MAX_LINE_BYTES

# A file with up to this many 1-d arrays is a table, and they are its columns. With more, each is a vector.
MOST_COLUMN_ARRAYS = 8

_USUAL = ("embeddings", "embedding", "vectors", "train", "points", "x_train", "x", "data", "features")


class StoredArray(NamedTuple):
    """`batches(step)` reads the array, `step` rows at a time."""

    shape: tuple[int, ...]
    dtype: np.dtype
    batches: Callable[[int], Iterator[np.ndarray]]

    @property
    def width(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    @property
    def is_flat(self) -> bool:
        return len(self.shape) == 1 and not self.dtype.names

    @property
    def is_table(self) -> bool:
        """Whether each row is a record or a vector, which may be wrapped in axes of length 1."""
        if self.dtype.names:
            return len(self.shape) == 1
        return self.is_numeric and len(self.shape) > 1 and max(self.shape[1:]) == self.width


def consecutive(
    read: Callable[[int], bytes | memoryview], shape: tuple[int, ...], dtype: np.dtype, name: str
) -> StoredArray:
    """An array whose rows follow each other in what `read` gives."""

    def batches(step: int) -> Iterator[np.ndarray]:
        for start in range(0, shape[0], step):
            size = min(step, shape[0] - start) * math.prod(shape[1:]) * dtype.itemsize
            if len(data := read(size)) < size:
                raise cut_short(name, shape[0])
            yield np.frombuffer(data, dtype).reshape(-1, *shape[1:])

    return StoredArray(shape, dtype, batches)


def cut_short(name: str, rows: int) -> InputError:
    return InputError(f"{name} is cut short: it ends before the {rows} rows that it announces")


def frames(array: StoredArray, origin: Origin, done: int = 0) -> Iterator[Part]:
    """A row for each point, a flat array of points on a line, or a structured array."""
    _check(array, origin.name)
    if array.shape[0] == 0 and origin.roles is None:  # No rows, but the shape tells the dimension.
        row = np.zeros((1, *array.shape[1:]), array.dtype)
        origin.settle_by_names(Frame(columns_of(row, origin), np.ones(1, np.int64)))
    return numbered_frames(((len(rows), columns_of(rows, origin)) for rows in _rows(array)), origin, done)


def numbered_frames(
    batches: Iterable[tuple[int, dict[str, Column]]], origin: Origin, done: int = 0
) -> Iterator[Part]:
    origin = replace(origin, unit="row")
    for count, columns in batches:
        frame = Frame(columns, np.arange(done + 1, done + 1 + count))
        if origin.roles is None:
            origin = origin.settled(frame)
        elif not {*columns, *origin.constants} >= set(origin.roles.columns):
            raise origin.error(done + 1, "a further array starts here, of another kind than the first")
        done += count
        yield origin, frame


def columns_of(rows: np.ndarray, origin: Origin) -> dict[str, Column]:
    """Rows stay whole vectors, which is faster, unless a column's number has been given a role."""
    if rows.dtype.names:
        return {name: ArrayColumn(rows[name]) for name in rows.dtype.names}
    table = rows.reshape(len(rows), -1)
    if rows.ndim > 1 and not any(map(str.isdecimal, origin.options.role_names)):
        return {BARE_VECTOR: ArrayColumn(table)}
    return dict(zip(numbered(table.shape[1]), map(ArrayColumn, table.T), strict=True))


def named_frames(arrays: Mapping[str, StoredArray], origin: Origin) -> Iterator[Part]:
    """One table of a file of named arrays. Flat arrays are columns or, if there are many, vectors."""
    options = origin.options
    flat = {name: array for name, array in arrays.items() if array.is_flat}
    numbers = [name for name, array in flat.items() if array.is_numeric]
    tables = [name for name, array in arrays.items() if array.is_table]
    pairs = [*names.axis_groups(numbers, names.GLOBE).values()]
    if options.table is None and (lead := [name for name in options.selectors if name in arrays]):
        main = lead[0]
    elif options.table is None and len(numbers) > 1 and (pairs or not tables):
        if not pairs and len(numbers) > MOST_COLUMN_ARRAYS:
            return vector_frames(((name, flat[name]) for name in numbers), origin, "array")
        main = pairs[0][0] if pairs else max(numbers, key=lambda name: flat[name].shape)
        odd = [name for name in numbers if flat[name].shape not in (flat[main].shape, (1,))]
        if odd and not pairs:
            origin.pick(numbers, "array")
    else:
        choices = list(arrays) if options.table else tables or numbers or list(arrays)
        origin = origin.preferring(choices, "array", _USUAL)
        main = origin.pick(choices, "array")
    _check(arrays[main], f"{main} in {origin.name}")
    beside = [name for name in flat if name != main and flat[name].shape[0] == arrays[main].shape[0]]
    if main in tables or options.table:
        beside = [name for name in beside if name in options.role_names or _has_role(name)]
    if not beside and main not in options.selectors:
        return frames(arrays[main], origin)
    return _side_by_side({name: arrays[name] for name in (main, *beside)}, origin)


def vector_frames(arrays: Iterable[tuple[str, StoredArray]], origin: Origin, kind: str) -> Iterator[Part]:
    """Flat arrays, each of which is one vector."""
    origin = origin.remarking(f"each {kind} is one vector")

    def batches() -> Iterator[np.ndarray]:
        width = 0
        rows: list[np.ndarray] = []
        for name, array in arrays:
            width = width or math.prod(array.shape)
            if array.shape != (width,) or not array.is_numeric or not 0 < width <= MAX_COLUMNS:
                raise InputError(
                    f"{origin.name}: each {kind} is taken for one vector, and the first has {width} numbers, "
                    f"but {listed([name])} is {array.dtype} of the shape {array.shape}"
                )
            rows += array.batches(width)
            if len(rows) == batch_rows(width):
                yield np.stack(rows)
                rows = []
        if rows:
            yield np.stack(rows)

    return numbered_frames(((len(rows), columns_of(rows, origin)) for rows in batches()), origin)


def _has_role(name: str) -> bool:
    return names.is_id(name) or any(names.key(name) in rank for rank in (*names.OP, *names.WEIGHT))


def _side_by_side(arrays: dict[str, StoredArray], origin: Origin) -> Iterator[Part]:
    step = batch_rows(sum(map(_size, arrays.values())))

    def columns(parts: tuple[np.ndarray, ...]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for name, rows in zip(arrays, parts, strict=True):
            if rows.dtype.names:
                found |= columns_of(rows, origin)
            else:
                found[name] = ArrayColumn(rows if rows.ndim == 1 else rows.reshape(len(rows), -1))
        return found

    batches = zip(*(array.batches(step) for array in arrays.values()), strict=True)
    return numbered_frames(((len(parts[0]), columns(parts)) for parts in batches), origin)


def _rows(array: StoredArray) -> Iterator[np.ndarray]:
    return array.batches(batch_rows(_size(array)))


def _size(array: StoredArray) -> int:
    """Of a row, in numbers."""
    return array.width * math.ceil(array.dtype.itemsize / 8)


def _check(array: StoredArray, name: str) -> None:
    shape, dtype = array.shape, array.dtype
    if not (dtype.names or array.is_numeric):
        raise InputError(f"{name} holds values of type {dtype}, not real numbers")
    if not (array.is_flat or array.is_table) or min(shape) < 0 or 0 in (*shape[1:], dtype.itemsize):
        raise InputError(f"{name} has the shape {shape}, not one row for each point")
    if array.width > MAX_COLUMNS or dtype.itemsize > MAX_LINE_BYTES:
        raise InputError(f"{name} has rows beyond the limit of {MAX_COLUMNS} numbers")
