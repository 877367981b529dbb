"""What the first records of a file show about each column."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np

from streamufl.errors import InputError, option
from streamufl.readers.columns import names
from streamufl.readers.columns.cells import Holding, holding
from streamufl.readers.frames import SAMPLE_ROWS, Frame, as_text, is_missing, listed, shown
from streamufl.readers.sources.text import SHEET_ERROR
from streamufl.readers.values.numerals import Numerals, is_number
from streamufl.readers.values.times import is_date, is_time_of_day
from streamufl.readers.values.vectors import as_vector

_MANGLED_NUMBER = re.compile(r"[-+($€£¥ ]*+[.,]?\d[-+\d.,;eE)%°€£ ]*+|" + SHEET_ERROR.pattern)
_EPOCH_SECONDS = (9e8, 4.2e9)  # 1998 to 2103
_ITEM = re.compile(r"(.+)\[(\d{1,9})\]")
_NUMBER_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_NESTED_NUMBERS = re.compile(r"\[\s*+\[[\s\[]*+-?\d")
_HEMISPHERES = {"N": "NORTH", "S": "SOUTH", "E": "EAST", "W": "WEST"}
# A smaller square of numbers may have zeros down its diagonal by chance.
_LEAST_SQUARE = 4


class Preview:
    """The first rows of a frame, with questions about a column that look at its values.

    `geometry`, its `crs` and its `shape` are what the format declares. `constants` come from a file's path.
    """

    def __init__(
        self,
        frame: Frame,
        geometry: str | None = None,
        crs: object = None,
        constants: Collection[str] = (),
        shape: str | None = None,
    ) -> None:
        self.geometry, self.crs, self.constants, self.shape = geometry, crs, constants, shape
        self._holdings: dict[tuple[str, bool], Holding | None] = {}
        self.names = list(frame.columns)
        self._values = {name: column.values(SAMPLE_ROWS) for name, column in frame.columns.items()}
        self._keys: dict[str, list[str]] = {}
        for name in self.names:
            self._keys.setdefault(names.key(name), []).append(name)

    def find(self, selector: str) -> str | None:
        """The column of that name or, failing that, number from 1, or name in another spelling."""
        if selector in self._values:
            return selector
        if selector.isdecimal():
            number = int(selector[:9])
            return self.names[number - 1] if 0 < number <= len(self.names) else None
        key = names.key(selector)
        matches = self._keys.get(key) or self._keys.get(f"properties{key}", [])  # As GeoJSON nests.
        return matches[0] if len(matches) == 1 and not selector.endswith("]") else None

    def require(self, selector: str, setting: str) -> str:
        if (name := self.find(selector)) is None:
            hint = "; numbers count from 1" * (selector == "0")
            raise InputError(
                f"{option(setting)} names {shown(selector)}, but the columns are {listed(self.names)}{hint}"
            )
        return name

    def is_numeric(self, name: str) -> bool:
        """Whether at least half of the values look like numbers.

        It is lenient on purpose: a column with some flawed numbers should give bad rows, not be left out.
        """
        texts = self._texts(name)
        numbers = sum(is_number(t) or bool(_MANGLED_NUMBER.fullmatch(t) and not is_date(t)) for t in texts)
        return 2 * numbers >= len(texts) > 0

    def picks(self, selector: str, setting: str = "columns") -> list[tuple[str, int | None]]:
        """The columns, or items of a vector, that one selector stands for."""
        span = _NUMBER_RANGE.fullmatch(selector) if selector not in self.names else None
        if span and (numbers := range(int(span[1]), int(span[2] or span[1]) + 1)):
            if len(self.names) == 1 and 0 < numbers[0] <= numbers[-1] <= (self.width(self.names[0]) or 0):
                return [(self.names[0], number - 1) for number in numbers]
            return [(self.require(str(number), setting), None) for number in numbers]
        if self.find(selector) is None:
            if item := _ITEM.fullmatch(selector):
                return [(self.require(item[1], setting), int(item[2]))]
            if ":" in selector:
                first, last = (self.names.index(self.require(end, setting)) for end in selector.split(":", 1))
                return [(name, None) for name in self.names[min(first, last) : max(first, last) + 1]]
        return [(self.require(selector, setting), None)]

    def holding(self, name: str, vouched: bool = False) -> Holding | None:
        """How each cell holds a whole point, if it does. A column that the caller named is `vouched` for."""
        if (name, vouched) not in self._holdings:
            is_geojson = name.endswith("coordinates") and (
                name.removesuffix("coordinates") + "type" in self._values or names.is_geometry(name[:-12])
            )
            values, is_geometry = list(self._values[name]), name == self.geometry or is_geojson
            kinds = self._values.get(name.removesuffix("coordinates") + "type", ()) if is_geojson else ()
            filled = (kind for kind, value in zip(kinds, values, strict=False) if not is_missing(value))
            found = holding(name, values, is_geometry, next(filled, self.shape))
            self._holdings[name, vouched] = found or (holding("vector", values, False) if vouched else None)
        return self._holdings[name, vouched]

    def width(self, name: str) -> int | None:
        return found.width if (found := self.holding(name)) else None

    def first(self, name: str) -> Any:
        return next((value for value in self._values[name] if not is_missing(value)), None)

    def holds_written_pairs(self, name: str) -> bool:
        return isinstance(self.first(name), str | bytes) and as_text(self.first(name))[:1] not in "[{"

    def holds_nested_numbers(self, name: str) -> bool:
        return _NESTED_NUMBERS.match(as_text(self.first(name))) is not None

    def holds_distances(self, columns: list[str]) -> bool:
        """Whether the rows make a square that is about symmetric, with zeros down its diagonal."""
        width = self.width(columns[0]) or len(columns)
        if width < _LEAST_SQUARE or len(self._values[columns[0]]) != min(width, SAMPLE_ROWS):
            return False
        size = min(width, SAMPLE_ROWS)
        lines = (
            [self._values[name] for name in columns[:size]]
            if len(columns) > 1
            else map(as_vector, self._values[columns[0]])
        )
        rows = [Numerals(".").floats((line or ())[:size]) for line in lines]
        if any(len(row) != size for row in rows) or (square := np.array(rows)).diagonal().any():
            return False
        is_full = np.count_nonzero(square > 0) >= 0.9 * size * (size - 1) and not (square < 0).any()
        return bool(is_full and np.abs(square - square.T).sum() <= 0.3 * square.sum())

    def hemisphere(self, name: str, letters: str) -> str | None:
        """The column that says north or south, or east or west, for this one: the nearest that does."""
        letters = letters or ("EW" if names.GLOBE[0].isdisjoint(names.words(name)) else "NS")
        words = {word for letter in letters for word in (letter, _HEMISPHERES[letter])}
        found = [
            other
            for other in self.names
            if (texts := self._texts(other)) and {t.upper() for t in texts} <= words
        ]
        return min(
            found, key=lambda other: abs(self.names.index(other) - self.names.index(name) - 0.5), default=None
        )

    def holds_dates(self, name: str) -> bool:
        return any(map(is_date, self._texts(name)))

    def holds_bare_dates(self, name: str) -> bool:
        return any(is_date(text) and ":" not in text for text in self._texts(name))

    def is_empty(self, name: str) -> bool:
        return not self._texts(name)

    def holds_times_of_day(self, name: str) -> bool:
        return any(map(is_time_of_day, self._texts(name)))

    def holds_operations(self, name: str, keyed: bool) -> bool:
        """Whether the values say insert and delete, clearly enough for a column of that name."""
        texts = [as_text(value).casefold() for value in self._values[name] if not isinstance(value, list)]
        texts = ["insert" if keyed and len(text) > 1 and text in names.UPDATES else text for text in texts]
        likely = names.key(name) in names.MAYBE_OP
        if not names.UNMISTAKABLE_OPS.isdisjoint(texts):
            return likely or 2 * sum(names.sign_of(text) is not None for text in texts) >= len(texts)
        signs = {text: names.sign_of(text) for text in texts if text}
        spelled = {sign for text, sign in signs.items() if len(text) > 1 and text.isalpha()}
        if likely and spelled >= {1, -1}:  # Any other value is then a bad row, and not an insert.
            return True
        if not all(signs.values()):
            return False
        if likely:
            return any(len(text) > 1 or text == "-" for text in signs)
        if name == "column 1":
            return bool(spelled) or "+1" in signs or set(signs) in ({"-"}, {"i"}, {"i", "d"})
        return spelled == {1, -1} or not names.CLEAR_OPS.isdisjoint(signs)

    def repeats(self, name: str) -> bool:
        return len(set(texts := self._texts(name))) < len(texts)

    def only_deletes(self, op: str) -> bool:
        return {names.sign_in(op, text, True) for text in map(as_text, self._values[op])} == {-1}

    def counts_rows(self, name: str) -> bool:
        """Whether the values run 0, 1, 2 or 1, 2, 3, and on for all of the preview."""
        numbers = self._numbers(name)
        return len(numbers) >= 3 and numbers[0] in (0, 1) and all(b - a == 1 for a, b in pairwise(numbers))

    def holds_epoch_times(self, name: str) -> bool:
        numbers = self._numbers(name)
        low, high = _EPOCH_SECONDS
        units = (1, 1e3, 1e6, 1e9) if numbers else ()
        return any(all(low * unit < number < high * unit for number in numbers) for unit in units)

    def fits_degrees(self, columns: Collection[str]) -> bool | None:
        sizes = [abs(number) for name in columns for number in self._numbers(name) if np.isfinite(number)]
        return max(sizes) <= 360 if sizes else None

    def holds_digits(self, name: str) -> bool:
        """Whether some cell may hold an amount, however it is written."""
        return any(re.search(r"\d|^#", text) for text in self._texts(name))

    def holds_fractions(self, name: str) -> bool:
        return any(number % 1 > 0 for number in self._numbers(name))

    def _numbers(self, name: str) -> list[float]:
        (numerals := Numerals(None)).learn([self._values[name]])
        return numerals.floats(self._values[name]).tolist()

    def _texts(self, name: str) -> list[str]:
        values: list[Any] = ["list" if isinstance(value, list) else value for value in self._values[name]]
        return [text for text in map(as_text, values) if text.casefold() == "nan" or not is_missing(text)]
