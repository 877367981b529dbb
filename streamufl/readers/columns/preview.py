"""What the first records of a file show about each column."""

import re
from itertools import pairwise
from typing import Any

from streamufl.errors import InputError
from streamufl.readers.columns import names
from streamufl.readers.frames import SAMPLE_ROWS, Frame, as_text, is_missing, listed, shown
from streamufl.readers.sources.text import SHEET_ERROR
from streamufl.readers.values.numerals import WKT_POINT, Numerals, as_vector, is_number
from streamufl.readers.values.times import is_date, is_time_of_day

_MANGLED_NUMBER = re.compile(r"[-+($ ]*+[.,]?\d[-+\d.,;eE)%° ]*+|" + SHEET_ERROR.pattern)
_EPOCH_SECONDS = (9e8, 4.2e9)  # 1998 to 2103


class Preview:
    """The first rows of a frame, with questions about a column that look at its values."""

    def __init__(self, frame: Frame) -> None:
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
        matches = self._keys.get(names.key(selector), [])
        return matches[0] if len(matches) == 1 and not selector.endswith("]") else None

    def require(self, selector: str, flag: str) -> str:
        if (name := self.find(selector)) is None:
            hint = "; numbers count from 1" * (selector == "0")
            raise InputError(
                f"{flag} names {shown(selector)}, but the columns are {listed(self.names)}{hint}"
            )
        return name

    def is_numeric(self, name: str) -> bool:
        """Generous, so that a column with flawed numbers is reported and not left out."""
        texts = self._texts(name)
        numbers = sum(is_number(t) or bool(_MANGLED_NUMBER.fullmatch(t) and not is_date(t)) for t in texts)
        return 2 * numbers >= len(texts) > 0

    def width(self, name: str) -> int | None:
        """The length of the column's first vector, if it holds vectors of numbers."""
        for value in self._values[name]:
            if vector := as_vector(value):
                if any(map(is_number, vector[:SAMPLE_ROWS])):
                    return len(vector)
            elif vector is None and value not in (None, "", b""):
                break
        return None

    def holds_wkt(self, name: str) -> bool:
        return any(map(WKT_POINT.fullmatch, self._texts(name)))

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

    def holds_fractions(self, name: str) -> bool:
        return any(number % 1 for number in self._numbers(name))

    def _numbers(self, name: str) -> list[float]:
        return Numerals(".").floats(self._values[name]).tolist()

    def _texts(self, name: str) -> list[str]:
        values: list[Any] = ["list" if isinstance(value, list) else value for value in self._values[name]]
        return [text for text in map(as_text, values) if text.casefold() == "nan" or not is_missing(text)]
