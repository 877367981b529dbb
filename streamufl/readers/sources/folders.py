"""A folder as its files: with the columns that Hive paths hold, by a lake's log, or as one vector each."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from streamufl.errors import InputError, option
from streamufl.readers.formats.binary import arrays, npy
from streamufl.readers.formats.binary.arrays import MOST_COLUMN_ARRAYS, StoredArray
from streamufl.readers.frames import MAX_COLUMNS
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.archives import data_files
from streamufl.readers.sources.delta import DeltaInput
from streamufl.readers.sources.inputs import FileInput, Input
from streamufl.readers.sources.stream import Stream

_BESIDE_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd", ".shp.xml")


def folder_inputs(folder: Path, options: Options) -> list[Input]:
    if (folder / "_delta_log").is_dir():
        return [DeltaInput(folder)]
    if (folder / "stops.txt").is_file() and (folder / "routes.txt").is_file():
        return [FileInput(folder / f"{options.table or 'stops'}.txt")]
    names = []
    for parent, _, files in os.walk(folder, followlinks=True):
        _refuse_lake(Path(parent))
        names += [str(Path(parent, name).relative_to(folder)) for name in files]
    return file_inputs([folder / name for name in data_files(str(folder), names)], options, folder)


def file_inputs(paths: list[Path], options: Options, folder: Path | None = None) -> list[Input]:
    if len(paths) == 1 and folder is None:
        return [FileInput(paths[0])]
    parents = {parent for path in paths if path.suffix == ".parquet" for parent in path.absolute().parents}
    for parent in parents:
        _refuse_lake(parent)
    shapes = {str(path)[:-4] for path in paths if path.suffix.lower() == ".shp"}
    beside = {shape + ending for shape in shapes for ending in _BESIDE_SHAPEFILE}
    paths = [path for path in paths if str(path) not in beside]
    if options.selectors != ["1"] and _hold_a_vector_each(paths):
        return [_VectorFiles(paths, str(folder or f"{paths[0]} and others"))]
    return [FileInput(path, _partition(path.relative_to(folder) if folder else path)) for path in paths]


def _partition(path: Path) -> dict[str, object]:
    pairs = (map(unquote, part.split("=", 1)) for part in path.parent.parts if "=" in part[1:])
    return {name: None if value == "__HIVE_DEFAULT_PARTITION__" else value for name, value in pairs}


def _refuse_lake(folder: Path) -> None:
    """Refuse a lake table's folder. It keeps replaced files, so reading them all would count deleted rows."""
    if (folder / "_delta_log").is_dir():
        raise InputError(
            f"{folder} is a Delta table, whose files hold deleted rows too; name that folder itself"
        )
    is_iceberg = any((folder / "metadata").glob("*.metadata.json"))
    if is_iceberg or (folder / ".hoodie").is_dir():
        raise InputError(
            f"{folder} is {'an Iceberg' if is_iceberg else 'a Hudi'} table, which keeps deleted rows; "
            "export it as Parquet, or read it with Spark and call `sketch_spark`"
        )


def _vector_in(path: Path) -> StoredArray | None:
    """A flat .npy array, or text with one number on each line."""
    if path.stat().st_size > 32 * MAX_COLUMNS:
        return None
    try:
        if path.suffix != ".npy":
            vector = np.array(path.read_bytes().strip().splitlines(), np.float64)
            return StoredArray(vector.shape, vector.dtype, lambda _: iter([vector]))
        with path.open("rb") as file:
            array = npy.stored(Stream(str(path), file))
            rows = list(array.batches(MAX_COLUMNS)) if array.is_flat and array.is_numeric else []
        return array._replace(batches=lambda _: iter(rows)) if rows else None
    except ValueError:
        return None


def _hold_a_vector_each(paths: list[Path]) -> bool:
    """Whether each file is one vector. Shards of 1-d points would be few, or of unequal size."""
    least = 2 if paths[0].suffix == ".npy" else MOST_COLUMN_ARRAYS + 1
    if len(paths) < least or (first := _vector_in(paths[0])) is None or first.shape[0] < 2:
        return False
    return all(
        getattr(_vector_in(path), "shape", None) == first.shape for path in paths[1:MOST_COLUMN_ARRAYS]
    )


class _VectorFiles(Input):
    def __init__(self, paths: list[Path], name: str) -> None:
        self._paths, self._name = paths, name
        self.size = sum(path.stat().st_size for path in paths)

    def tables(self, origin: Origin) -> Iterator[Iterable[Part]]:
        origin = replace(origin, name=self._name).remarking(
            f"{option('columns', 1)} would take them for points on a line"
        )
        yield arrays.vector_frames(self._vectors(), origin, "file")

    def _vectors(self) -> Iterator[tuple[str, StoredArray]]:
        for path in self._paths:
            if (vector := _vector_in(path)) is None:
                raise InputError(f"{path} is not one vector, as the files before it are")
            self.bytes_read += path.stat().st_size
            yield str(path), vector
