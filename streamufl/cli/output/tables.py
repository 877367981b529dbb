"""Facilities and labels as CSV, Parquet or GeoJSON files, and as a table on the terminal."""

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
from streamufl.pictures.wording import printable, readable

TABLE_FILE = output_file(".csv", ".parquet", ".geojson", ".json")
# More facilities than this are left to a file.
MOST_SHOWN = 60

Columns = dict[str, Any]

# What a spreadsheet would run as a formula. A plain number is harmless.
_FORMULA = re.compile(r"(?![-+]?[\d.,]+([eE][-+]?\d+)?$)\s*[-=+@]|[\t\r]")


def check_table_file(path: Path | None, *, geo: bool) -> None:
    """Call before the work starts."""
    if path is not None and not geo and path.suffix.lower().endswith("json"):
        raise InputError(
            f"{path}: GeoJSON holds latitudes and longitudes, so it needs --geo; or write a .csv file"
        )


def facility_columns(answer: Any, with_sites: bool) -> Columns:
    """Of an estimate or a solution."""
    names = ["weight", "facility", "mean_distance", *["name", "existing", "opening_cost"] * with_sites]
    return {name: answer.facility_table[name] for name in names}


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


def coordinate_columns(points: Floats, geo: bool) -> Columns:
    return dict(zip(coordinate_names(points.shape[1], geo), points.T, strict=True))


def coordinate_names(dim: int, geo: bool) -> list[str]:
    if geo:
        return ["latitude", "longitude"]
    return list("xyz"[:dim]) if dim <= 3 else [f"x{i}" for i in range(1, dim + 1)]


def records(columns: Columns) -> list[dict[str, Any]]:
    """Ready for JSON, which has no NaN."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, map(_plain, row), strict=True)) for row in rows]


def in_words(columns: Columns) -> str:
    rows = [["facility", "status", "load", "mean distance", "name"]]
    for row in records(columns)[:MOST_SHOWN]:
        distance = "" if row["mean_distance"] is None else readable(row["mean_distance"])
        status = "existing" if row["existing"] else "new"
        rows.append([str(row["facility"]), status, readable(row["weight"]), distance, printable(row["name"])])
    lines = [f"{a:>8}  {b:8}  {c:>10}  {d:>13}  {name}".rstrip() for a, b, c, d, name in rows]
    more = len(columns["facility"]) - MOST_SHOWN
    return "\n".join(lines + [f"and {more:,} more, which --facilities would write"] * (more > 0))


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
