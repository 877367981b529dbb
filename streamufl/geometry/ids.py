"""Record ids as 64-bit numbers."""

import re
from typing import Any
from uuid import UUID

import mmh3
import numpy as np

from streamufl.arrays import Ints, Words
from streamufl.errors import InputError
from streamufl.native.geometry import number_texts

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")


def id_numbers(ids: Any) -> Words:
    """Integers stand for themselves, modulo 2**64, and so does text that spells one. Other text is hashed.

    So an id means the same whether it came from a CSV file, a JSON number or an integer array.
    """
    if hasattr(ids, "to_pylist"):  # Arrow
        ids = ids.combine_chunks() if hasattr(ids, "chunks") else ids
        if len(ids) and str(ids.type) in ("string", "large_string") and not ids.null_count:
            return number_texts(*text_parts(ids))
        ids = ids.to_pylist() if ids.null_count else ids.to_numpy(zero_copy_only=False)
    array = np.atleast_1d(np.asarray(ids, None if hasattr(ids, "dtype") else object))
    if array.ndim != 1:
        raise InputError(f"ids must be one id for each point, not of shape {array.shape}")
    if array.dtype.kind in "iu":
        return array.astype(np.uint64)
    return np.array([_number(value, row) for row, value in enumerate(array.tolist())], np.uint64)


def text_parts(array: Any) -> tuple[np.ndarray, Ints]:
    """The bytes of an Arrow array of text, read-only, and where each value starts and the last ends."""
    _, offsets, data = array.buffers()
    starts = np.frombuffer(offsets, np.int64 if str(array.type).startswith("large") else np.int32)
    starts = starts[array.offset : array.offset + len(array) + 1]
    return np.frombuffer(memoryview(data or b"").toreadonly(), np.uint8), starts.astype(np.int64)


def _number(value: Any, row: int) -> int:
    if isinstance(value, UUID):
        value = str(value)
    if isinstance(value, str):
        if _INTEGER.fullmatch(value):
            return int(value) % 2**64
        value = value.encode(errors="surrogatepass")
    if isinstance(value, bytes):
        return mmh3.hash64(value, signed=False)[0]
    if isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer()):
        return int(value) % 2**64
    raise InputError(f"an id must be an integer or a string, not {value!r:.60}", row)
