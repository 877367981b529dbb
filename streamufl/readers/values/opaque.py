"""Keys from a database or a broker, which are the same only if their values are."""

import re
from typing import Any

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.geometry.ids import id_numbers
from streamufl.readers.frames import Column

_INTEGER = re.compile(rb"0|-?[1-9][0-9]{0,18}")


class KeyColumn(Column):
    """Unlike a file's ids, "7" is not "7.0", "a" is not "a ", and empty text is a key.

    An ordinary key has the id that it would have in a file. In any other role the column is as it was.
    """

    def __init__(self, column: Column) -> None:
        self._column = column

    def ids(self) -> Words:
        if self._column.integers() is not None:
            return self._column.ids()
        return id_numbers(np.array([_exact(value) for value in self.values()], object))

    def gaps(self) -> Flags:
        if self._column.integers() is not None:
            return self._column.gaps()
        return np.array([value is None for value in self.values()], np.bool_)

    def values(self, limit: int | None = None) -> Any:
        return self._column.values(limit)

    def floats(self) -> Floats | None:
        return self._column.floats()

    def integers(self) -> Ints | None:
        return self._column.integers()


def _exact(value: Any) -> int | bytes:
    """A key as an integer if it is a 64-bit one, or text that spells one. Otherwise its bytes, to hash."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, bytes):
        value = ("" if value is None else str(value)).encode(errors="surrogatepass")
    return int(value) if _INTEGER.fullmatch(value) and -(2**63) <= int(value) < 2**63 else value
