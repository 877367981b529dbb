"""HDF5 files, whose datasets go by their paths."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from streamufl.errors import InputError
from streamufl.readers.formats.binary import arrays
from streamufl.readers.formats.binary.arrays import StoredArray
from streamufl.readers.frames import Frame
from streamufl.readers.sources.stream import Stream
from streamufl.readers.state import FileState


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    named = {}

    def collect(name: str, item: Any) -> None:
        if "pandas_type" in item.attrs:  # Its arrays mix the columns of each type, without their names.
            raise InputError(f"{stream.name} is a pandas HDF5 store; save the table with `to_parquet`")
        if isinstance(item, h5py.Dataset) and item.shape:
            named[name] = StoredArray(item.shape, item.dtype, partial(_batches, item))

    try:
        with stream.random_access() as file, h5py.File(file) as store:
            store.visititems(collect)
            yield from arrays.named_frames(named, state)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{stream.name} is not a whole, readable HDF5 file: {error}") from None


def _batches(dataset: Any, step: int) -> Iterator[np.ndarray]:
    return (dataset[start : start + step] for start in range(0, len(dataset), step))
