"""A table from pandas, GeoPandas, polars, DuckDB or Arrow, with the geometry that it declares."""

from dataclasses import replace
from typing import Any

import numpy as np

from streamufl.geometry.points import column_names
from streamufl.readers import arrow
from streamufl.readers.arrow.objects import arrow_columns, pandas_columns
from streamufl.readers.assembly import Notation
from streamufl.readers.frames import Column, Frame
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin
from streamufl.readers.tables.table import WholeTable


def table_of(data: Any, name: str, options: Options) -> WholeTable:
    """`data` is what `geometry.points.in_memory` gave. Its rows count from 0."""
    origin = Origin(name, options, unit="row")
    if hasattr(data, "iloc"):
        if (shapes := getattr(data, "active_geometry_name", None)) or (
            data.ndim == 1 and hasattr(data, "crs")
        ):
            origin = replace(origin, geometry=str(shapes or "geometry"), crs=data.crs and data.crs.to_wkt())
        columns = pandas_columns(
            data.to_frame(origin.geometry or data.name or "point") if data.ndim == 1 else data
        )
    elif hasattr(data, "type") or column_names(data) is not None:
        import pyarrow as pa

        data = pa.table({"point": data}) if hasattr(data, "type") else data
        origin = arrow.with_geometry(data.schema, origin)
        columns = arrow_columns(data)
    else:  # Shapes, in a list or an array.
        crs = getattr(data, "crs", None)
        origin = replace(origin, geometry="geometry", crs=crs and crs.to_wkt())
        columns = {"geometry": Column([getattr(shape, "wkb", shape) for shape in data])}
    return WholeTable(Frame(columns, np.arange(len(data))), origin, Notation(options))
