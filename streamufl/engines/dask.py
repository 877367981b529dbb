"""A task for each partition of a Dask collection, and a tree of tasks that merge."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import dask
import numpy as np
from dask import array as da
from dask.sizeof import sizeof

from streamufl.checks import whole_number
from streamufl.engines.job import FAN_IN, Columns, Job, Order
from streamufl.errors import InputError
from streamufl.geometry.points import as_numbers
from streamufl.readers.arrow.objects import pandas_columns
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import SAMPLE_ROWS, ArrayColumn
from streamufl.sketch import Sketch

MAX_RETRIES = 1000
_POINT = "point"


@sizeof.register(Sketch)
def _size(sketch: Sketch) -> int:
    """Dask places tasks, and spills results to disk, by this."""
    return sketch.nbytes


def sketch(data: Any, request: Order, retries: int) -> Sketch:
    compute = partial(dask.compute, retries=whole_number("retries", retries, 0, MAX_RETRIES))
    if isinstance(data, da.Array):
        tasks = _array_tasks(data, request)
    elif dask.is_dask_collection(data) and hasattr(data, "index"):
        table = data.to_frame() if data.ndim == 1 else data
        head = _first_rows(table, compute)
        if not len(head):
            return request.sketch_of_no_rows(pandas_columns(head))
        tasks = _table_tasks(table, head, request)
    else:
        raise TypeError(f"sketch_dask takes a Dask array or data frame, not {type(data).__name__}")
    merge = dask.delayed(_merge)
    while len(tasks) > 1:
        tasks = [merge(*tasks[start : start + FAN_IN]) for start in range(0, len(tasks), FAN_IN)]
    return compute(tasks[0])[0]


def _merge(first: Sketch, *others: Sketch) -> Sketch:
    total = first.copy()  # A task that is run again gets the same inputs, so they must not change.
    for other in others:
        total += other
    return total


# Data frames


def _first_rows(table: Any, compute: Any) -> Any:
    """The start of the first partition that has rows. Each round looks at twice as many partitions."""
    partitions = table.to_delayed()
    for round_number in range(len(partitions).bit_length()):
        tried = partitions[2**round_number - 1 : 2 ** (round_number + 1) - 1]
        for head in compute(*map(dask.delayed(_head), tried)):
            if len(head):
                return head
    return table._meta


def _head(partition: Any) -> Any:
    return partition.head(SAMPLE_ROWS).copy()


def _table_tasks(table: Any, head: Any, request: Order) -> list[Any]:
    job = request.job_for_table(len(head), pandas_columns(head))
    if all(isinstance(name, str) for name in head.columns):  # Dask can pick numbered columns wrongly.
        table = table[[name for name in head.columns if job.uses(pandas_columns(head[[name]]))]]
    task = dask.delayed(partial(_sketch_table, job), name="sketch_partition")
    return [task(index, partition) for index, partition in enumerate(table.to_delayed())]


def _sketch_table(job: Job, index: int, partition: Any) -> Sketch:
    step = job.roles.batch_rows
    batches = (partition.iloc[start : start + step] for start in range(0, len(partition), step))
    return job.sketch(index, ((len(batch), pandas_columns(batch)) for batch in batches))


# Arrays


def _array_tasks(points: Any, request: Order) -> list[Any]:
    if request.columns is not None:
        raise InputError("an array has no columns to name; slice it, as in points[:, :2]")
    if points.ndim not in (1, 2) or points.shape[1:] == (0,) or points.dtype.kind not in "biuf":
        raise InputError(f"points must be (n, dim) real numbers, not {points.dtype} of shape {points.shape}")
    points = points[:, None] if points.ndim == 1 else points
    if np.isnan(points.shape[1]):
        points = points.copy().compute_chunk_sizes()
    roles = {
        role: _aligned(role, values, points).to_delayed()
        for role, values in request.roles.items()
        if values is not None and values is not False
    }
    op, weight, record = (role if role in roles else None for role in ("op", "weight", "id"))
    job = request.job_for(Roles(Coordinates((_POINT,), int(points.shape[1])), op, weight, record))
    task = dask.delayed(partial(_sketch_blocks, job), name="sketch_partition")
    return [
        task(index, list(blocks), {role: chunks[index] for role, chunks in roles.items()})
        for index, blocks in enumerate(points.to_delayed())
    ]


def _aligned(role: str, values: Any, points: Any) -> Any:
    """`values` in the chunks of the points' rows."""
    values = da.asanyarray(values)
    if values.ndim != 1:
        raise InputError(f"with an array of points, {role} must be an array with a value for each point")
    if np.isnan(values.shape[0]) or np.isnan(points.shape[0]):
        if values.numblocks[0] != points.numblocks[0]:
            raise InputError(f"{role} is not chunked like the points; call compute_chunk_sizes() on both")
        return values
    if len(values) != len(points):
        raise InputError(f"there are {len(points)} points, but {role} has {len(values)} values")
    return values.rechunk(points.chunks[:1])


def _sketch_blocks(job: Job, index: int, blocks: list[Any], roles: dict[str, Any]) -> Sketch:
    """`blocks` lie side by side, and hold the same rows."""
    count = len(blocks[0])
    for role, values in roles.items():
        if len(values) != count:
            raise InputError(
                f"partition {index}: there are {count} points, but {role} has {len(values)} values"
            )

    def batches() -> Iterator[tuple[int, Columns]]:
        for start in range(0, count, job.roles.batch_rows):
            rows = slice(start, start + job.roles.batch_rows)
            points = np.hstack([as_numbers(block[rows], "points") for block in blocks])
            points = points if points.dtype == np.float32 else points.astype(np.float64)
            arrays = {_POINT: points} | {role: _unmasked(values[rows]) for role, values in roles.items()}
            yield len(points), {name: ArrayColumn(array) for name, array in arrays.items()}

    return job.sketch(index, batches())


def _unmasked(values: Any) -> np.ndarray:
    """Masked values become missing ones."""
    return np.array(values.tolist(), object) if np.ma.is_masked(values) else np.asarray(values)
