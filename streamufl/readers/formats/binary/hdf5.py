"""HDF5 files, whose datasets go by their paths."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from streamufl.errors import InputError, spelled
from streamufl.readers.formats.binary import arrays
from streamufl.readers.formats.binary.arrays import StoredArray
from streamufl.readers.frames import as_text, shown
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    named = {}

    def collect(name: str, item: Any) -> None:
        if "pandas_type" in item.attrs:  # Its arrays mix the columns of each type, without their names.
            raise InputError(f"{stream.name} is a pandas HDF5 store; save the table with `to_parquet`")
        if isinstance(item, h5py.Dataset) and item.shape:
            named[name] = StoredArray(item.shape, item.dtype, partial(_batches, item, stream.name))

    try:
        with stream.random_access() as file, h5py.File(file) as store:
            store.visititems(collect)
            remarks = _about_distance(as_text(store.attrs.get("distance")).lower())
            yield from arrays.named_frames(named, origin.remarking(*remarks))
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{stream.name} is not a whole, readable HDF5 file: {error}") from None


def _about_distance(distance: str) -> list[str]:
    """The files of ann-benchmarks name the distance that they are meant for."""
    if distance in ("", "euclidean"):
        return []
    if distance in ("angular", "cosine"):
        return [
            f"it declares {distance} distance, where only directions count, as with {spelled('normalize')}"
        ]
    return [f"it declares the distance {shown(distance)}, but the Euclidean one is used"]


def _batches(dataset: Any, name: str, step: int) -> Iterator[np.ndarray]:
    if not _is_stored(dataset):
        raise InputError(
            f"{name}: {shown(dataset.name)} declares {len(dataset):,} rows, but not all are in the file; "
            "save the rows that were written as an array of their own"
        )
    return (dataset[start : start + step] for start in range(0, len(dataset), step))


def _is_stored(dataset: Any) -> bool:
    """Whether all rows are stored in this file. HDF5 would return a fill value for any others."""
    if dataset.chunks is None:
        return not (dataset.is_virtual or dataset.external) and bool(
            dataset.id.get_storage_size() or not dataset.size
        )
    due = math.prod(-(-length // chunk) for length, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    return dataset.id.get_num_chunks() >= due
