"""Numbers as people write them, each read as the nearest float64."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import option
from streamufl.readers.frames import Column, as_text, shown
from streamufl.readers.values.geometry import as_geometry
from streamufl.readers.values.vectors import as_vector

_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019\uff0d\uff0b\uff0e", "-   '-+.")
_PAIR = re.compile(r" *[-+]?\d+(\.\d+ *, *|,\d+, +)[-+]?\d+[.,]\d+ *")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ])\d{3}(\1\d{3})*+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ])\d{3}(\1\d{3})*+(,\d*)?"),
}


class Numerals:
    """How one file writes numbers.

    Attributes:
        mark: the decimal mark, or None until a value has shown it. Meanwhile 1.234 has a decimal point, and
            1,234 is refused.
    """

    def __init__(self, mark: str | None) -> None:
        self.mark = mark

    def learn(self, columns: Iterable[Sequence[Any]]) -> None:
        """Settle the mark, if values can be read with one only. A point wins over a comma."""
        if self.mark is not None:
            return
        comma = point = False
        for text in (as_text(cell) for column in columns for cell in column if isinstance(cell, str | bytes)):
            if "," in text or "." in text:
                by_point, by_comma = _parse(text, ".") is not None, _parse(text, ",") is not None
                if by_point and not by_comma:
                    self.mark = "."
                    return
                comma |= by_comma and not by_point
                point |= by_point and "." in text
        self.mark = "," if comma else "." if point else None

    def of(self, column: Column) -> Floats:
        """One number for each cell, or NaN."""
        numbers = column.floats()
        return numbers if numbers is not None and numbers.ndim == 1 else self.floats(column.values())

    def floats(self, values: Sequence[Any]) -> Floats:
        """NaN for each value that is not a number."""
        types = set(map(type, values))
        try:
            if types <= {float, int, type(None)}:
                return np.array(values, np.float64)
            if types == {str} and self.mark != "," and "_" not in "".join(values):
                return np.fromiter(map(float, values), np.float64, len(values))
        except (ValueError, OverflowError):
            pass
        return np.array([self._number(value) for value in values], np.float64)

    def complaint(self, value: Any) -> str:
        """What is wrong with a value for which `floats` gave no finite number."""
        text = as_text(value)
        if not text:
            return "is empty"
        number = _parse(text, ".") if is_number(text) else None
        if not is_number(text) or (number is not None and not math.isfinite(number)):
            return f"is {shown(text)}, not a {'finite ' * (number is not None)}number"
        if self.mark is None:
            return f"is {shown(text)}, whose comma may mark decimals or thousands; give {option('decimal')}"
        return (
            f"is {shown(text)}, but the decimal mark here is {self.mark!r}; if that is wrong, "
            f"give {option('decimal')}"
        )

    def _number(self, value: Any) -> float:
        if isinstance(value, float):
            return value
        text = as_text(value)
        number = None if self.mark is None and "," in text else _parse(text, self.mark or ".")
        return math.nan if number is None else number


def is_number(value: Any) -> bool:
    """Whether a value is a number under either decimal mark."""
    text = as_text(value)
    return _parse(text, ".") is not None or _parse(text, ",") is not None


def is_data(text: str) -> bool:
    """Whether a field is a number, a vector of numbers or a geometry."""
    is_vector = any(map(is_number, (as_vector(text) or ())[:1])) or _PAIR.fullmatch(text)
    return is_number(text) or bool(is_vector or as_geometry(text))


def _parse(text: str, mark: str) -> float | None:
    text = text.strip() if text.isascii() else text.translate(_TYPOGRAPHY).strip()
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    if "_" in text or (mark == "," and "." in text):
        return None
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        return None
