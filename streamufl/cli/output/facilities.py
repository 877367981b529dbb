"""Facilities as a CSV or GeoJSON file."""

import json
from pathlib import Path

from streamufl.arrays import Floats
from streamufl.cli.files import writing
from streamufl.cli.options.values import output_file
from streamufl.errors import InputError

FACILITIES_FILE = output_file(".csv", ".geojson", ".json")


def check_facilities_file(path: Path | None, *, geo: bool) -> None:
    """Call before the work starts."""
    if path is not None and not geo and not _is_csv(path):
        raise InputError(
            f"{path}: GeoJSON holds latitudes and longitudes, so it needs --geo; or write a .csv file"
        )


def write_facilities(path: Path, facilities: Floats, weights: Floats, *, geo: bool) -> None:
    """One row or feature for each facility, in the order given, with the weight that it serves."""
    check_facilities_file(path, geo=geo)
    served = [int(weight) if weight.is_integer() else weight for weight in weights.astype(float).tolist()]
    rows = list(zip(facilities.tolist(), served, strict=True))
    text = _csv(rows, coordinate_names(facilities.shape[1], geo)) if _is_csv(path) else _geojson(rows)
    with writing(path) as file:
        file.write(text.encode())


def _is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def coordinate_names(dim: int, geo: bool) -> list[str]:
    if geo:
        return ["latitude", "longitude"]
    return list("xyz"[:dim]) if dim <= 3 else [f"x{i}" for i in range(1, dim + 1)]


def _csv(rows: list[tuple[list[float], float]], names: list[str]) -> str:
    lines = (",".join(map(str, [*point, weight])) for point, weight in rows)
    return "\n".join([",".join([*names, "weight"]), *lines, ""])


def _geojson(rows: list[tuple[list[float], float]]) -> str:
    features = [
        {
            "type": "Feature",
            "id": index,
            "geometry": {
                "type": "Point",
                "coordinates": [longitude - 360 * round(longitude / 360), latitude],
            },
            "properties": {"weight": weight},
        }
        for index, ((latitude, longitude), weight) in enumerate(rows)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
