"""Facilities and labels as CSV, Parquet or GeoJSON files, and as JSON."""

import json
import math
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from streamufl.arrays import Floats
from streamufl.cli.files import writing
from streamufl.cli.options.values import output_file
from streamufl.errors import InputError
from streamufl.solver.outcome import coordinate_columns

TABLE_FILE = output_file(".csv", ".parquet", ".geojson", ".json")

_ALWAYS = ["weight", "facility", "mean_distance"]
_WITH_SITES = ["name", "existing", "opening_cost", "status", "largest_distance", "loss", "capacity"]

Columns = dict[str, Any]

# What a spreadsheet would run as a formula. A plain number is harmless.
_FORMULA = re.compile(r"(?![-+]?[\d.,]+([eE][-+]?\d+)?$)\s*[-=+@]|[\t\r]")


def check_table_file(path: Path | None, *, geo: bool) -> None:
    """Call before the work starts."""
    if path is not None and not geo and path.suffix.lower().endswith("json"):
        raise InputError(
            f"{path}: GeoJSON holds latitudes and longitudes, so it needs --geo; or write a .csv file"
        )


def facility_columns(table: Columns, with_sites: bool) -> Columns:
    """Those of a `facility_table` that files hold beside the coordinates, in their order."""
    return {name: table[name] for name in _ALWAYS + _WITH_SITES * with_sites if name in table}


def site_records(table: Columns | None) -> list[dict[str, Any]]:
    """A `facility_table` or `turned_down` for JSON, with the coordinates last."""
    rows = records(facility_columns(table, True) | table) if table else []
    return [row | {"facility": None} if row["facility"] < 0 else row for row in rows]


def write_table(path: Path, points: Floats | None, columns: Columns, *, geo: bool) -> None:
    """One row or feature for each point, in the order given."""
    check_table_file(path, geo=geo)
    with writing(path) as file:
        if path.suffix.lower().endswith("json"):
            assert points is not None
            file.write(_geojson(points, columns).encode())
            return
        from pyarrow import parquet

        columns = columns if points is None else coordinate_columns(points, geo) | columns
        if path.suffix.lower() == ".parquet":
            parquet.write_table(arrow_table(columns), file)
        else:
            write_csv(file, columns, header=True)


def arrow_table(columns: Columns) -> Any:
    import pyarrow as pa

    return pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})


def write_csv(file: BinaryIO, columns: Columns, *, header: bool) -> None:
    from pyarrow import csv

    cells = {n: list(map(_inert, c)) if c.dtype == object else c for n, c in columns.items()}
    file.write((",".join(map(_heading, cells)) + "\n").encode() * header)
    csv.write_csv(arrow_table(cells), file, csv.WriteOptions(include_header=False))


def records(columns: Columns) -> list[dict[str, Any]]:
    """Ready for JSON, which has no NaN."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, map(_plain, row), strict=True)) for row in rows]


def _plain(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if not math.isfinite(value) else int(value) if value.is_integer() else value


def _inert(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _heading(name: str) -> str:
    name = _inert(name)
    return '"' + name.replace('"', '""') + '"' if re.search('[",\r\n]', name) else name


def _geojson(points: Floats, columns: Columns) -> str:
    longitudes = points[:, 1] - 360 * np.rint(points[:, 1] / 360)
    features = [
        {
            "type": "Feature",
            "id": index,
            "geometry": {"type": "Point", "coordinates": place},
            "properties": row,
        }
        for index, (place, row) in enumerate(
            zip(np.column_stack([longitudes, points[:, 0]]).tolist(), records(columns), strict=True)
        )
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
