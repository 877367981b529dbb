"""numpy's .npz files: named arrays in a zip archive."""

import zipfile
from collections.abc import Iterator
from functools import partial

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.formats.binary import arrays, npy
from streamufl.readers.formats.binary.arrays import StoredArray
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import DAMAGE, Stream

_SPARSE = {"format", "shape", "data"}  # Among the arrays of `scipy.sparse.save_npz`.


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    try:
        with stream.random_access() as file, zipfile.ZipFile(file) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            named = {name.removesuffix(".npy"): _stored(archive, name, stream) for name in members}
            if named.keys() >= _SPARSE:
                raise InputError(f"{stream.name} is a sparse matrix; save its `toarray()` with numpy.save")
            plain = {name: array for name, array in named.items() if not array.dtype.hasobject}
            yield from arrays.named_frames(plain, origin)
    except InputError:
        raise
    except (*DAMAGE, RuntimeError, ValueError) as error:  # RuntimeError: a password, or an unknown method.
        raise InputError(f"{stream.name} is not a whole, readable .npz file: {error}") from None


def _stored(archive: zipfile.ZipFile, member: str, outer: Stream) -> StoredArray:
    """The member is open only while it is read, as there may be millions."""
    opened = partial(Stream, f"{outer.name}/{member}", outer=outer)

    def batches(step: int) -> Iterator[np.ndarray]:
        with archive.open(member) as file:
            yield from npy.stored(opened(file)).batches(step)

    with archive.open(member) as file:
        return npy.stored(opened(file))._replace(batches=batches)
