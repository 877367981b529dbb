"""Arrow batches into a sketch for each partition of a Spark DataFrame, and a tree of shuffles that merge."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame, functions

from streamufl.engines.job import FAN_IN, Job, Order
from streamufl.errors import InputError
from streamufl.readers.arrow.objects import arrow_columns
from streamufl.readers.frames import SAMPLE_ROWS, unique_names
from streamufl.sketch import Sketch

# A sketch travels as one value, and Spark holds none of 2 GiB.
MAX_BYTES = 2000 << 20
# Sketches of up to this size are merged without RDDs, which Spark Connect lacks, in two rounds: first by this
# many tasks, and then by one.
MAX_CONNECT_BYTES, MERGING_TASKS = 16 << 20, 8

# Spark hands a worker's exception to the driver as the text of its traceback.
_WORKERS_ERROR = re.compile(r"^streamufl\.errors\.InputError: (.+)", re.MULTILINE)


def sketch(data: Any, request: Order) -> Sketch:
    if not isinstance(data, DataFrame):
        raise TypeError(f"sketch_spark takes a Spark DataFrame, not {type(data).__name__}")
    table = _readable(data)
    head = table.limit(SAMPLE_ROWS).toArrow()
    if not len(head):
        return request.sketch_of_no_rows(arrow_columns(head))
    job = request.job_for_table(len(head), arrow_columns(head))
    max_bytes, is_connect = job.empty().max_bytes, type(data).__module__.startswith("pyspark.sql.connect")
    if max_bytes > MAX_BYTES:
        raise InputError(
            f"Spark cannot move a sketch of over {MAX_BYTES:,} bytes; max_bytes is {max_bytes:,}"
        )
    if is_connect and max_bytes > MAX_CONNECT_BYTES:
        raise InputError(
            f"Spark Connect merges sketches of up to {MAX_CONNECT_BYTES:,} bytes, "
            f'but max_bytes is {max_bytes:,}; lower it, as with layout="grid", or use a classic SparkSession'
        )
    names = [name for name in head.schema.names if job.uses(arrow_columns(head.select([name])))]
    # `mapInArrow` stumbles over a dot in a name, so the columns travel under numbers.
    used = table.select([_column(name).alias(f"_{number}") for number, name in enumerate(names)])
    sketches = used.mapInArrow(partial(_sketch_batches, job, names), "sketch binary")
    try:
        if max_bytes <= MAX_CONNECT_BYTES:
            saved = [row.sketch for row in _merged_in_groups(sketches).collect()]
        else:
            saved = _merge_tree(sketches.rdd.map(lambda row: row.sketch)).collect()
    except Exception as error:
        if found := _WORKERS_ERROR.search(str(error)):
            raise InputError(found[1]) from None
        raise
    return Sketch.from_bytes(saved[0], threads=job.settings.get("threads", 1)) if saved else job.empty()


def _readable(data: DataFrame) -> DataFrame:
    """With distinct names, which a join may not leave, and arrays in place of Spark ML's vectors."""
    table = data.toDF(*unique_names(data.columns))
    for field in table.schema:
        if field.dataType.simpleString() == "vector":
            from pyspark.ml.functions import vector_to_array

            vectors = _column(field.name)
            table = table.withColumn(
                field.name, functions.when(vectors.isNotNull(), vector_to_array(vectors))
            )
    return table


def _column(name: str) -> Any:
    return functions.col("`" + name.replace("`", "``") + "`")


def _sketch_batches(job: Job, names: list[str], batches: Iterable[Any]) -> Iterator[Any]:
    context = TaskContext.get()
    assert context is not None
    named = (batch.rename_columns(names) for batch in batches)
    sketch = job.sketch(context.partitionId(), ((len(batch), arrow_columns(batch)) for batch in named))
    yield pa.record_batch({"sketch": pa.array([sketch.to_bytes()], pa.binary())})


def _merged_in_groups(sketches: DataFrame) -> DataFrame:
    def merge_batches(batches: Iterable[Any]) -> Iterator[Any]:
        for saved in _merge(value.as_py() for batch in batches for value in batch.column(0)):
            yield pa.record_batch({"sketch": pa.array([saved], pa.binary())})

    for tasks in MERGING_TASKS, 1:
        sketches = sketches.repartition(tasks).mapInArrow(merge_batches, "sketch binary")
    return sketches


def _merge_tree(saved: Any) -> Any:
    """Down to one partition. `treeReduce` would leave the last level to the driver, and fails on none."""
    while (count := saved.getNumPartitions()) > 1:
        keyed = saved.mapPartitionsWithIndex(lambda index, items: ((index // FAN_IN, item) for item in items))
        saved = keyed.partitionBy(math.ceil(count / FAN_IN), int).values().mapPartitions(_merge)
    return saved


def _merge(saved: Iterable[bytes]) -> Iterator[bytes]:
    """Holds two sketches at a time."""
    sketches = map(Sketch.from_bytes, saved)
    if (first := next(sketches, None)) is not None:
        yield reduce(Sketch.merge, sketches, first).to_bytes()
