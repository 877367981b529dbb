"""Adds up saved sketches by some of their keys."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, tzinfo
from typing import TypeVar

import numpy as np

from streamufl.errors import InputError
from streamufl.events import Key
from streamufl.local_time import PERIODS, period_of_date
from streamufl.readers.columns.preview import Preview
from streamufl.readers.conditions import Condition
from streamufl.readers.frames import Column, Frame, readable
from streamufl.readers.values.keys import key_text
from streamufl.readers.values.numerals import Numerals
from streamufl.readers.values.times import Clock

Saved = TypeVar("Saved")


def picked(
    columns: dict[str, Column],
    rows: Sequence[Saved],
    by: Sequence[str],
    where: Sequence[str],
    zone: tzinfo = UTC,
) -> Iterator[tuple[Key, Saved]]:
    """The rows that meet the conditions, each with its key. `columns` has the keys that were saved."""
    columns = _with_longer_periods(columns)
    preview, wanted = Preview(Frame(columns, np.arange(len(rows)))), np.ones(len(rows), np.bool_)
    for condition in map(Condition.parse, where):
        column = columns[preview.require(condition.column, "where")]
        meets, odd = condition.test(column, Numerals("."), Clock(zone=zone))
        if odd.any():
            raise InputError(condition.complaint(column.values()[int(odd.argmax())]))
        wanted &= meets
    parts = [_texts(columns[preview.require(name, "by")]) for name in by]
    return ((tuple(part[row] for part in parts), rows[row]) for row in np.flatnonzero(wanted).tolist())


def tested_keys(columns: dict[str, Column], where: Sequence[str]) -> dict[str, set[str]]:
    """The values that there are, for each key that a condition names."""
    columns = _with_longer_periods(columns)
    preview = Preview(Frame(columns, np.arange(0)))
    names = (preview.require(Condition.parse(text).column, "where") for text in where)
    return {name: set(_texts(columns[name])) for name in names}


def _texts(column: Column) -> list[str]:
    texts, codes = column.distinct()
    return [key_text(readable(texts[code])) for code in codes.tolist()]


def _with_longer_periods(columns: dict[str, Column]) -> dict[str, Column]:
    """Hours tell their day, and days their week and month."""
    for name in filter(columns.__contains__, PERIODS[:2]):
        try:
            days = [date.fromisoformat(text[:10]) for text in _texts(columns[name])]
        except ValueError:  # The column only has that name.
            continue
        longer = (period for period in PERIODS[1:] if period not in columns)
        return columns | {period: Column([period_of_date(day, period) for day in days]) for period in longer}
    return columns
