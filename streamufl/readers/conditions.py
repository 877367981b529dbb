"""Conditions that pick rows, such as `city=Leeds,York` or `fare>=10`."""

import operator
import re
from collections.abc import Callable
from datetime import UTC, tzinfo
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Flags
from streamufl.errors import InputError, spelled
from streamufl.readers.frames import Column, is_missing, readable, shown
from streamufl.readers.values.numerals import Numerals
from streamufl.readers.values.times import Clock, is_date, parse_time

_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|<>|==|=|<|>)(?![<>=])(.*)", re.DOTALL)
_VALUE = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]*?))\s*(?:,|\Z)""")
_JOINED = re.compile(r"(\s(and|or)\s|&&|\|\|)[^<>=]+[<>=]", re.IGNORECASE)
# Without leading zeros, since the postcode 01234 is not 1234.
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?")


class Condition(NamedTuple):
    """`=` and `!=` take a list of values. The other signs order numbers, or times, or else texts."""

    column: str
    sign: str
    values: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if not (parts := _CONDITION.fullmatch(text)):
            raise InputError(f"{text!r} is not a condition such as city=Leeds,York or 'fare>=10'")
        column, sign, rest = parts.groups()
        found = [value.groups() for value in _VALUE.finditer(rest) if value[0] or not rest]
        if any(_JOINED.search(bare or "") for _, _, bare in found):
            raise InputError(f"{text!r} holds several conditions; give {spelled('where')} once for each")
        values = tuple("".join(filter(None, spellings)) for spellings in found)
        if sign in _ORDERS and (len(values) != 1 or not values[0]):
            raise InputError(f"{text!r} needs one value after {sign}")
        return cls(column, {"==": "=", "<>": "!="}.get(sign, sign), values)

    @property
    def compares_dates(self) -> bool:
        return self.sign in _ORDERS and not _NUMBER.fullmatch(self.values[0]) and is_date(self.values[0])

    def test(self, column: Column, numerals: Numerals, clock: Clock) -> tuple[Flags, Flags]:
        """Which cells meet it, and which cannot be compared. An empty cell is neither less nor greater."""
        value = self.values[0]
        if self.sign in _ORDERS and _NUMBER.fullmatch(value):
            if (numbers := column.floats()) is not None and numbers.ndim == 1:
                return _ORDERS[self.sign](numbers, float(value)), np.zeros(len(numbers), np.bool_)
            texts, codes = column.distinct()
            odd = np.isnan(numbers := numerals.floats(texts))
            odd[odd] = [not is_missing(texts[code]) for code in np.flatnonzero(odd).tolist()]
            return _ORDERS[self.sign](numbers, float(value))[codes], odd[codes]
        texts, codes = column.distinct()
        if self.sign in _ORDERS:
            verdicts = self._ordered(texts, clock, UTC if column.is_utc else clock.zone)
        else:
            wanted = set(map(_comparable, self.values))
            verdicts = [(_comparable(readable(text)) in wanted) == (self.sign == "=") for text in texts]
        return np.array([v is True for v in verdicts])[codes], np.array([v is None for v in verdicts])[codes]

    def complaint(self, cell: object) -> str:
        return f"{self.column} is {shown(cell)}, which cannot be compared with {shown(self.values[0])}"

    def _ordered(self, texts: list[str], clock: Clock, zone: tzinfo) -> list[bool | None]:
        compare, [value] = _ORDERS[self.sign], self.values
        if not self.compares_dates:
            return [bool(text) and compare(readable(text), value) for text in texts]
        limit, own = parse_time(value, clock.zone), Clock(clock.order, zone=zone)
        own.learn(texts)

        def verdict(text: str) -> bool | None:
            try:
                return not is_missing(text) and compare(own.parse(text), limit)
            except InputError:
                return None

        return list(map(verdict, texts))


def _comparable(text: str) -> object:
    """So that 7 equals 7.0, and true equals True, whichever format the cell came from."""
    if _NUMBER.fullmatch(text):
        return Decimal(text)
    return text.lower() if text.lower() in ("true", "false") else text
