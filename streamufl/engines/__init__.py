"""One call that sketches a Dask collection, and one a Spark DataFrame.

Each partition is sketched where it lies, and the sketches are merged in a tree on the workers. The result
has the bytes of a sketch that saw every row in one process.
"""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamufl.readers.options import Choice
    from streamufl.sketch import Sketch

__all__ = ["sketch_dask", "sketch_spark"]


def sketch_dask(
    data: Any,
    opening_cost: float,
    *,
    columns: str | Sequence[str | int] | None = None,
    op: Any = None,
    weight: Any = None,
    id: Any = None,
    on_note: Callable[[str], object] | None = None,
    retries: int = 0,
    **settings: Any,
) -> "Sketch":
    """Sketch a Dask data frame or array on the current scheduler.

    Args:
        data: A data frame or series of events, or an (n, dim) array of points in any chunks.
        opening_cost: What a facility costs, in the unit of distance.
        columns: A data frame's coordinate columns, or its column of vectors. By default they are found as
            `read_events` finds them.
        op, weight, id: For a data frame, a column, None to use one if it is found, or False to use none. For
            an array, Dask or numpy arrays with a value for each point.
        on_note: Called with the choice of columns, in words.
        retries: How often a `dask.distributed` cluster reruns a task that raised.
        settings: The other arguments of `Sketch`. The data gives `dim`, unless it has no rows.

    Raises:
        InputError: The columns are unclear, or a row is bad. Partitions and rows count from 0.
    """
    _require("dask", "dask")
    from streamufl.engines import dask
    from streamufl.engines.job import Order

    roles = {"op": op, "weight": weight, "id": id}
    return dask.sketch(
        data, Order(columns, roles, settings | {"opening_cost": opening_cost}, on_note), retries
    )


def sketch_spark(
    data: Any,
    opening_cost: float,
    *,
    columns: str | Sequence[str | int] | None = None,
    op: "Choice" = None,
    weight: "Choice" = None,
    id: "Choice" = None,
    on_note: Callable[[str], object] | None = None,
    **settings: Any,
) -> "Sketch":
    """Sketch a Spark DataFrame. The arguments and errors are those of `sketch_dask` for a data frame.

    A column of vectors may hold arrays, or Spark ML's dense or sparse vectors.
    """
    _require("pyspark", "spark")
    from streamufl.engines import spark
    from streamufl.engines.job import Order

    roles = {"op": op, "weight": weight, "id": id}
    return spark.sketch(data, Order(columns, roles, settings | {"opening_cost": opening_cost}, on_note))


def _require(package: str, extra: str) -> None:
    if find_spec(package) is None:
        raise ModuleNotFoundError(
            f"sketch_{extra} needs {package}: pip install '.[{extra}]' in a clone", name=package
        )
