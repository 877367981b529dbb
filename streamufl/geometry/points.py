"""Whatever the caller holds, as float64 arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, spelled
from streamufl.native.geometry import largest_magnitude

# Lengths whose squares neither vanish nor overflow.
_LENGTHS = 1e-150, 1e150
# Attributes that identify, in this order: Arrow's two protocols, pandas, a polars lazy frame, a GeoPandas
# array of shapes, and a single shape.
_TABLE_MARKS = ("__arrow_c_stream__", "__arrow_c_array__", "iloc", "collect_schema", "total_bounds", "wkb")


def as_points(points: Any, dim: int | None = None) -> Floats:
    """`as_table`, as C-ordered float64."""
    return np.ascontiguousarray(as_table(points, dim), np.float64)


def as_table(points: Any, dim: int | None = None) -> np.ndarray:
    """An (n, dim) array of a real dtype from one point, nested lists, an array, or all columns of a table.

    A flat sequence is one point if it has `dim` values, and otherwise n points on a line. Values are not
    checked here; see `check_range`.
    """
    array = as_numbers(_table_columns(in_memory(points) if is_table(points) else points), "points")
    if array.ndim == 0 and dim == 1:
        array = array.reshape(1, 1)
    elif array.ndim == 1:
        array = array.reshape(0, dim or 1) if array.size == 0 else array.reshape(-1, _flat_width(array, dim))
    if array.ndim != 2 or array.shape[1] == 0:
        raise InputError(f"points must be one point or an (n, dim) table, not of shape {array.shape}")
    if dim is not None and array.shape[1] != dim:
        raise InputError(f"points have {array.shape[1]} coordinates each, but {dim} are expected")
    return array


def is_table(value: Any) -> bool:
    """Whether it is a table, a column or shapes of some library, as opposed to plain numbers."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return len(value) > 0 and hasattr(value[0], "wkb")
    return any(hasattr(type(value), mark) for mark in _TABLE_MARKS)


def in_memory(table: Any) -> Any:
    """Any table or column as pandas' or Arrow's. A stream or a lazy query is read to its end."""
    if hasattr(type(table), "wkb"):
        return [table]
    table = table.collect() if hasattr(type(table), "collect_schema") and hasattr(table, "collect") else table
    is_native = hasattr(type(table), "iloc") or type(table).__module__.startswith("pyarrow")
    if hasattr(type(table), "read_all"):
        return table.read_all()
    if is_native or not any(hasattr(type(table), mark) for mark in _TABLE_MARKS[:2]):
        return table
    import pyarrow as pa

    try:
        return pa.table(table)
    except pa.ArrowInvalid:  # One column.
        return pa.chunked_array(table) if hasattr(table, _TABLE_MARKS[0]) else pa.array(table)


def column_names(table: Any) -> list[Any] | None:
    """Of a pandas or Arrow table. None for anything else."""
    if hasattr(type(table), "column_names"):
        return list(table.column_names)
    return list(table.columns) if hasattr(type(table), "iloc") and table.ndim == 2 else None


def as_numbers(values: Any, what: str) -> np.ndarray:
    """An array of some real dtype; missing values become NaN."""
    if isinstance(values, Iterator):
        values = list(values)
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(list(values), object)
    if array.dtype.kind in "US" and array.ndim:  # One string makes text of all; look for its row.
        array = np.array(values, object)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind != "O":
        raise InputError(f"{what} must be real numbers, not {array.dtype}")
    if array.ndim == 0:
        return _row_numbers(array.item(), what, None)
    rows = [_row_numbers(row, what, index) for index, row in enumerate(array)]
    for index, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise InputError(f"{row.size} values, but the first row has {rows[0].size}", index)
    return np.array(rows)


def check_range(points: np.ndarray, limit: float, why: str = "") -> None:
    """Refuse the first row with a coordinate that is not finite or lies beyond `limit`."""
    if points.dtype in (np.float32, np.float64) and points.flags.forc and points.flags.aligned:
        largest = largest_magnitude(points.ravel("K"))
    else:
        largest = max(-float(points.min(initial=0)), float(points.max(initial=0)))
    if largest <= limit:
        return
    row, column = np.argwhere(~(np.abs(points, dtype=np.float64) <= limit))[0]
    value = points[row, column]
    if not np.isfinite(value):
        raise InputError(f"coordinate {column} is {value}, not a finite number", int(row))
    raise InputError(f"coordinate {column} is {value:g}, beyond the limit of ±{limit:.3g}{why}", int(row))


def check_directions(points: np.ndarray) -> None:
    """Refuse the first row that cannot be divided by its length."""
    check_range(points, _LENGTHS[1])
    if points.dtype == np.float64:
        has_length = np.einsum("ij,ij->i", points, points) >= _LENGTHS[0] ** 2
    else:
        has_length = points.any(axis=1)
    if not has_length.all():
        reason = f"the vector is zero, so it has no direction for {spelled('normalize')} to keep"
        raise InputError(reason, int(has_length.argmin()))


def _flat_width(array: np.ndarray, dim: int | None) -> int:
    return 1 if dim in (None, 1) else len(array)


def _row_numbers(row: Any, what: str, index: int | None) -> Floats:
    try:
        if not any(isinstance(value, str | bytes) for value in np.asarray(row, object).flat):
            return np.asarray(row, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    shown = row.tolist() if isinstance(row, np.ndarray) else row
    raise InputError(f"{what} must be real numbers, not {shown!r:.60}", index)


def _table_columns(table: Any) -> Any:
    """Unwrap a table, whose one column may hold whole vectors. Anything else passes through."""
    if (names := column_names(table)) is None:
        return table
    if hasattr(table, "iloc"):
        columns = (table.iloc[:, index].to_numpy() for index in range(len(names)))
    else:
        columns = (column.to_numpy(zero_copy_only=False) for column in table.columns)
    numbers = [as_numbers(column, f"column {name!r}") for name, column in zip(names, columns, strict=True)]
    return np.column_stack(numbers) if numbers and len(table) else np.empty(0)
