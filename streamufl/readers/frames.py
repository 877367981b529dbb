"""What each format's module yields: records as named columns whose values are not yet interpreted."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.geometry.ids import id_numbers
from streamufl.readers.values.keys import plain_id

# Records looked at to choose columns and spellings: surer choices, against start-up time on wide rows.
SAMPLE_ROWS = 100
# The widest table: above any embedding in use, against the time that a foreign file can take.
MAX_COLUMNS = 65_536
# Values in one batch from a binary format: less overhead for each batch, against memory.
BATCH_VALUES = 1 << 17

# The name of the one column where each record is just a vector.
BARE_VECTOR = "array"

_MISSING = frozenset(("", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "<na>", "[]"))


class Fault(NamedTuple):
    """Why the record at a line, or row, is bad."""

    line: int
    reason: str


class Rejections:
    """Why rows of a frame are bad; the first reason for a row stands. An `excused` row is no point."""

    def __init__(self, size: int) -> None:
        self.reasons: dict[int, str] = {}
        self.excused = np.zeros(size, np.bool_)

    def add(self, bad: Flags, reason: Callable[[int], str], spare_excused: bool = True) -> None:
        for row in np.flatnonzero(bad & ~self.excused if spare_excused else bad).tolist():
            if row not in self.reasons:
                self.reasons[row] = reason(row)


class Column:
    """Python values. Subclasses hold arrays, and offer short cuts that return None where they fail."""

    def __init__(self, values: Any) -> None:
        self._values = values

    def values(self, limit: int | None = None) -> Sequence[Any]:
        return self._values[:limit]

    def distinct(self) -> tuple[list[str], Ints]:
        """The different values as text, and each row's index among them."""
        seen: dict[str, int] = {}
        codes = [seen.setdefault(text, len(seen)) for text in map(as_text, self.values())]
        return list(seen), np.array(codes, np.int64)

    def ids(self) -> Words:
        if (integers := self.integers()) is not None:
            return id_numbers(integers)
        texts, codes = self.distinct()
        return id_numbers(list(map(plain_id, texts)))[codes]

    def gaps(self) -> Flags:
        """Which cells are null or blank."""
        if (integers := self.integers()) is not None:
            return np.zeros(len(integers), np.bool_)
        texts, codes = self.distinct()
        return np.array([not text for text in texts], np.bool_)[codes]

    def blobs(self) -> np.ndarray | None:
        """All rows as bytes of one length: an (n, size) array of uint8."""
        return None

    def floats(self) -> Floats | None:
        """All rows as numbers, or as vectors of one length. NaN stands for a gap. Vectors may be float32."""
        return None

    def integers(self) -> np.ndarray | None:
        return None

    def instants(self, zone: tzinfo = UTC) -> Ints | None:
        """All rows as nanoseconds since 1970. Times without an offset are in the zone."""
        return None

    def dates_and_seconds(self) -> "tuple[Column, Ints, Ints] | None":
        """If each cell is a word and H:MM:SS: the different cells' two parts, and each row's index."""
        return None

    @property
    def is_utc(self) -> bool:
        """Whether its values are times in UTC that do not say so."""
        return False


class ArrayColumn(Column):
    """A numpy array, of numbers or of vectors."""

    def values(self, limit: int | None = None) -> Sequence[Any]:
        array = self._values[:limit]
        return (array.astype(str) if array.dtype.kind == "M" else array).tolist()

    def floats(self) -> Floats | None:
        if self._values.dtype.kind not in "iuf":
            return None
        if self._values.dtype == np.float32 and self._values.ndim == 2:
            return self._values
        with np.errstate(all="ignore"):  # What overflows, or is a signalling NaN, is reported as a bad row.
            return self._values.astype(np.float64, copy=False)

    def integers(self) -> np.ndarray | None:
        return self._values if self._values.dtype.kind in "iu" and self._values.ndim == 1 else None


class SignColumn(Column):
    """The signs of the line protocol, held as flags that are set for deletes."""

    def values(self, limit: int | None = None) -> Sequence[Any]:
        return ["+-"[delete] for delete in self._values[:limit].tolist()]

    def distinct(self) -> tuple[list[str], Ints]:
        return ["+", "-"], self._values.astype(np.int64)


@dataclass
class Frame:
    """Records from `lines` of one file, and the `faults` of those that could not be split into columns."""

    columns: dict[str, Column]
    lines: Ints
    faults: list[Fault] = field(default_factory=list)
    truncates: bool = False  # An empty frame may say that all before it is deleted.
    refused: dict[int, str] = field(default_factory=dict)  # Rows that the format finds bad, and why.
    updates: Flags | None = None  # Keyed rows that end their key's earlier row, even if they are skipped.

    @classmethod
    def of_rows(
        cls, names: Sequence[str], rows: Sequence[Sequence[Any]], lines: list[int], faults: list[Fault]
    ) -> "Frame":
        columns = map(Column, zip(*rows, strict=True) if rows else [()] * len(names))
        return cls(dict(zip(names, columns, strict=True)), np.array(lines, np.int64), faults)

    def __len__(self) -> int:
        return len(self.lines)


def batch_rows(width: int) -> int:
    """How many rows of so many numbers to take at a time from a table."""
    return max(BATCH_VALUES // width, min(1024, 32 * BATCH_VALUES // width), SAMPLE_ROWS)


def numbered(count: int) -> list[str]:
    """The names of columns that have none."""
    return [f"column {number}" for number in range(1, count + 1)]


def unique_names(header: Iterable[str]) -> list[str]:
    """A blank name becomes "unnamed 3", and a repeated one gets its column's number: "x [3]"."""
    names: dict[str, None] = {}
    for number, name in enumerate(header, 1):
        name = readable(name).strip() or f"unnamed {number}"
        while name in names:
            name += f" [{number}]"
        names[name] = None
    return list(names)


def as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape").strip()
    return "" if value is None else str(value).strip()


def is_missing(value: Any) -> bool:
    """Whether a cell is empty, or says so as spreadsheets, databases and pandas do."""
    if isinstance(value, bytes) and b"\0" in value:
        return False
    return not value if isinstance(value, list | dict) else as_text(value).casefold() in _MISSING


def readable(text: str) -> str:
    """For names and messages, text that is not UTF-8 is taken as Western European."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return "".join(chr(ord(c) & 0xFF) if "\ud800" <= c <= "\udfff" else c for c in text)
    return text


def shown(value: Any) -> str:
    """A value for a message: quoted, short, and safe for a terminal."""
    text = as_text(value)
    return repr(readable(text[:40]) + "..." * (len(text) > 40)) if text else "empty"


def listed(names: Sequence[str]) -> str:
    """Names for a message, with the middle of a long list left out."""
    if len(names) > 16:
        return f"{listed(names[:8])}, ..., {listed(names[-2:])} ({len(names)} in all)"
    return ", ".join(name if name.isprintable() and len(name) <= 60 else shown(name) for name in names)
