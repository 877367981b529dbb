"""Ids as cells hold them, and keys that span several columns."""

import re
from collections.abc import Sequence

import numpy as np

from streamufl.arrays import Words

_WHOLE_WITH_POINT = re.compile(r"-?\d+\.0")


def key_text(text: str) -> str:
    """12.0 is the key 12, as pandas writes it in a column with gaps."""
    return text[:-2] if text.endswith(".0") and _WHOLE_WITH_POINT.fullmatch(text) else text


def plain_id(text: str) -> str | bytes:
    """Other code pages keep their bytes."""
    if text.isascii():
        return key_text(text)
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:  # Half of a surrogate pair, from a JSON escape.
        return text


def joined_ids(parts: Sequence[Words]) -> Words:
    """One id for each row, from those of its key's columns in order. Checkpoints depend on these bits."""
    ids = parts[0]
    for part in parts[1:]:
        ids = ids + np.uint64(0x9E3779B97F4A7C15)  # SplitMix64, so that (1, 2) is far from (2, 1).
        ids = (ids ^ ids >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        ids = (ids ^ ids >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        ids = (ids ^ ids >> np.uint64(31)) + part
    return ids
