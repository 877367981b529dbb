"""GeoPackage, Shapefile, FlatGeobuf, KML and GPX, through GDAL."""

import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from streamufl.errors import InputError, naming
from streamufl.readers import arrow
from streamufl.readers.formats import FORMATS
from streamufl.readers.formats.detection import binary_format
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream

BATCH_ROWS = 1 << 14


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    kind = origin.options.format or getattr(binary_format(stream), "name", "")
    try:
        with _stored(stream, kind) as paths:
            with warnings.catch_warnings(action="ignore"):
                layers = {name: path for path in paths for name in _point_layers(path)}
            # KML's folders are layers, but are parts of one map.
            is_whole = kind == "kml" and origin.options.table is None
            if not is_whole:
                origin = origin.preferring(list(layers), "layer", ("waypoints", "track_points"))
            for layer in layers if is_whole else [origin.pick(list(layers), "layer")]:
                for part in _layer_frames(layers[layer], layer, origin):
                    origin = part[0]
                    yield part
    except (DataLayerError, DataSourceError, zipfile.BadZipFile, *arrow.DAMAGE) as error:
        if getattr(error, "filename", None):
            raise
        raise InputError(
            f"{stream.name} is not a whole, readable map file ({FORMATS[kind].title}): {error!s:.200}"
        ) from None


def _point_layers(path: str) -> list[str]:
    """The layers that hold points or, if there are none, all layers with any geometry."""
    layers = [(name, shape) for name, shape in pyogrio.list_layers(path) if shape]
    layers = [
        layer for layer in layers if pyogrio.read_info(path, layer[0], force_feature_count=True)["features"]
    ] or layers
    return [name for name, shape in layers if "Point" in shape or shape == "Unknown"] or [
        name for name, _ in layers
    ]


def _layer_frames(path: str, layer: str, origin: Origin) -> Iterator[Part]:
    with pyogrio.open_arrow(path, layer, batch_size=BATCH_ROWS, use_pyarrow=True) as (about, table):
        origin = replace(origin, geometry=about["geometry_name"] or "wkb_geometry", crs=about["crs"])
        yield from arrow.frames(table, origin, table.schema)


@contextmanager
def _stored(stream: Stream, kind: str) -> Iterator[list[str]]:
    """The paths under which GDAL finds the data. It tells formats by their endings."""
    is_zip = stream.starts_with(b"PK")
    if stream.path and not is_zip and stream.path.suffix.lower() == f".{kind}":
        yield [str(stream.path.absolute())]
        return
    with tempfile.TemporaryDirectory(prefix="streamufl-") as folder:
        copy = Path(folder, "map.zip" if is_zip else f"map.{kind}")
        with naming(copy), copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
        if not is_zip:
            yield [str(copy)]
            return
        with zipfile.ZipFile(copy) as archive:
            members = [name for name in archive.namelist() if name.lower().endswith(f".{kind}")]
        yield [f"/vsizip/{copy}/{name}" for name in members if not name.startswith("__MACOSX")]
