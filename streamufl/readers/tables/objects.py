"""A table from pandas, GeoPandas, polars, DuckDB or Arrow, with the geometry that it declares."""

from typing import Any

import numpy as np

from streamufl.geometry.points import column_names
from streamufl.readers import arrow
from streamufl.readers.arrow.objects import arrow_columns, pandas_columns
from streamufl.readers.frames import Column, Frame
from streamufl.readers.options import Options
from streamufl.readers.state import FileState
from streamufl.readers.tables.table import WholeTable


def table_of(data: Any, name: str, options: Options) -> WholeTable:
    """`data` is what `geometry.points.in_memory` gave. Its rows count from 0."""
    state = FileState(name, options)
    state.unit = "row"
    if hasattr(data, "iloc"):
        if (shapes := getattr(data, "active_geometry_name", None)) or (
            data.ndim == 1 and hasattr(data, "crs")
        ):
            state.geometry, state.crs = str(shapes or "geometry"), data.crs and data.crs.to_wkt()
        columns = pandas_columns(
            data.to_frame(state.geometry or data.name or "point") if data.ndim == 1 else data
        )
    elif hasattr(data, "type") or column_names(data) is not None:
        import pyarrow as pa

        data = pa.table({"point": data}) if hasattr(data, "type") else data
        arrow.declare_geometry(data.schema, state)
        columns = arrow_columns(data)
    else:  # Shapes, in a list or an array.
        state.geometry, state.crs = "geometry", (crs := getattr(data, "crs", None)) and crs.to_wkt()
        columns = {"geometry": Column([getattr(shape, "wkb", shape) for shape in data])}
    return WholeTable(Frame(columns, np.arange(len(data))), state)
