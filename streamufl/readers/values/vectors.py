"""Vectors as cells hold them: lists, printed arrays, and floats packed into bytes or base64."""

import base64
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from streamufl.readers.frames import as_text

_BRACKETS = ("[]", "{}", "()")
_CALL = re.compile(
    r"(?:np\.|torch\.)?(?:array|tensor|DenseVector)\((\[.*\])(?:,\s*\w+=[^\[\]]*)?\)", re.DOTALL
)
_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_LAST_PAIR = re.compile(r"\(([^(),]++),([^(),]++)\)$")
_BASE64 = re.compile(r"[A-Za-z0-9+/]{8,}+=?=?")
# The log2 magnitudes of an embedding's numbers spread by about 1.6. Read as the wrong type of float, they
# spread by 9 or more.
_PLAUSIBLE_OCTAVES = 4


def as_vector(value: Any) -> Sequence[Any] | None:
    """The items of a list, or of text such as "[1, 2]", "{1,2}" or "array([1., 2.], dtype=float32)"."""
    while isinstance(value, list) and len(value) == 1 and isinstance(value[0], list):
        value = value[0]
    if isinstance(value, list):
        return value
    text = as_text(value) if isinstance(value, str | bytes) else ""
    if "(" in text:
        text = _SCALAR.sub(r"\1", call[1] if (call := _CALL.fullmatch(text)) else text)
    if text[:1] + text[-1:] not in _BRACKETS:
        return None
    inner = text[2:-2] if text[:2] + text[-2:] == "[[]]" and text.count("[") == 2 else text[1:-1]
    items = inner.split("," if "," in inner else None)
    return None if text[0] == "(" and len(items) < 2 else items  # (1.5) is an accountant's negative.


def as_bare_vector(value: Any) -> Sequence[Any] | None:
    """Also "1.5, 2" and "1.5 2", and a pair that ends an address. Only a column's name can vouch for it."""
    text = as_text(value)
    if pair := _LAST_PAIR.search(text):
        return pair.groups()
    items = next((text.split(mark) for mark in (";", "|", ", ", ",") if mark in text), None) or text.split()
    return as_vector(value) or (items if len(items) > 1 else None)


def as_bytes(value: Any) -> bytes | None:
    """Raw, or from base64, or from hexadecimal as PostgreSQL prints it."""
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    if not isinstance(text, str):
        return None
    try:
        if text.startswith("\\x"):
            return bytes.fromhex(text[2:])
        if _BASE64.fullmatch(text):
            return base64.b64decode(text)
    except ValueError:
        pass
    return value if isinstance(value, bytes) else None


def packed_type(blobs: Sequence[bytes]) -> str | None:
    """The narrowest type of float under which the bytes give numbers of similar magnitude.

    Narrow types are tried first, since narrow floats can look plausible as wide ones, but not the reverse.
    """
    data = b"".join(blob for blob in blobs if len(blob) == len(blobs[0]))
    for dtype in map(np.dtype, ("<f2", "<f4", "<f8")):
        if len(blobs[0]) % dtype.itemsize or len(blobs[0]) < 2 * dtype.itemsize:
            continue
        with np.errstate(all="ignore"):
            numbers = np.frombuffer(data, dtype).astype(np.float64)
            halves = [np.log2(np.abs(half[half != 0])) for half in (numbers[::2], numbers[1::2])]
        octaves = np.concatenate(halves)
        if (
            np.isfinite(numbers).all()
            and 4 * min(map(len, halves)) > len(octaves)
            and max(part.std() for part in (octaves, *halves)) < _PLAUSIBLE_OCTAVES
        ):
            return dtype.name if abs(octaves.mean()) < 16 else None
    return None
