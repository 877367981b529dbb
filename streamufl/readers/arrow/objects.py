"""Arrow and pandas tables as the readers' columns. The fields of a struct get dotted names."""

from typing import Any

import pyarrow as pa

from streamufl.readers.arrow.columns import leaves
from streamufl.readers.frames import Column

Columns = dict[str, Column]


def arrow_columns(table: Any) -> Columns:
    """From a table or a record batch."""
    columns: Columns = {}
    for name, array in zip(table.schema.names, table.columns, strict=True):
        columns |= _from_arrow(name, array)
    return columns


def pandas_columns(table: Any) -> Columns:
    columns: Columns = {}
    for name, series in table.items():
        try:
            columns |= _from_arrow(
                str(name), pa.array(series.to_wkb() if hasattr(series, "to_wkb") else series)
            )
        except (pa.ArrowException, OverflowError, TypeError):  # Objects of mixed types are judged one by one.
            columns[str(name)] = Column(series.tolist())
    return columns


def _from_arrow(name: str, array: Any) -> Columns:
    return leaves(name, array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
