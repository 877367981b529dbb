"""The labels along a matrix's top and side. Where they are numbers, they could pass for costs."""

import re
from dataclasses import replace

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, option, spelled
from streamufl.readers.columns import names, prices
from streamufl.readers.frames import (
    SAMPLE_ROWS,
    Column,
    Frame,
    as_text,
    listed,
    numbered,
    unique_names,
)
from streamufl.readers.tables.table import WholeTable
from streamufl.readers.values.numerals import Numerals, is_number

# Fewer whole numbers than this may rise, or stand apart from the costs, by chance.
_LEAST_LABELS = 5
# The end of a name such as `site 12`, `site_b` or `S3`.
_SERIAL = re.compile(r"[\W_]*(\d+|\b\w|_\w)$")


def with_header(table: WholeTable) -> WholeTable:
    """A header of numbered sites looks like a row of costs. It is taken if its corner says so."""
    if table.names[0] != numbered(1)[0] or table.origin.options.header is not None or len(table.frame) < 2:
        return table
    columns = list(table.frame.columns.values())
    corner, *top = (as_text(column.values(1)[0]) for column in columns)
    ids = list(filter(is_number, top))
    if not ids or not all(map(str.isdecimal, ids)) or len(set(ids)) < len(ids) or prices.is_price(corner):
        return table
    side = columns[0].values(SAMPLE_ROWS)[1:-1]  # Without the last row, which may hold prices.
    is_unlike = bool(side) and not is_number(corner) and all(map(is_number, side))
    if (
        not corner
        or is_unlike
        or names.is_label(corner, names.CUSTOMERS | names.PLACES | names.SITES | {"to"})
    ):
        body = dict(zip(unique_names([corner, *top]), (Column(c.values()[1:]) for c in columns), strict=True))
        return replace(table, frame=Frame(body, table.frame.lines[1:]))
    if _look_like_labels(np.array(ids, np.float64), _first_numbers(table, table.names[1:])[:, 1:]):
        flag, line = spelled("header"), table.frame.lines[0]
        raise table.error(0, f"a customer's costs, or the sites' ids? Give {flag} 0 or {flag} {line}")
    return table


def label_column(table: WholeTable, free: list[str], knows_sites: bool) -> str | None:
    """The column that names the customers: the first, by its name or its values, or else one of text."""
    preview, choice = table.preview, table.origin.options.id
    if choice is not None:
        return None if choice in (False, "none") else table.column(str(choice), "id")
    if not free or (len(free) == 1 and not knows_sites):
        return None
    first = free[0]
    texts = [name for name in free if not (preview.is_numeric(name) or preview.is_empty(name))]
    is_whole = not (preview.holds_fractions(first) or preview.repeats(first))
    if first in texts or names.is_label(first, names.CUSTOMERS | names.PLACES):
        return first
    if is_whole and not names.CUSTOMERS.isdisjoint(names.words(first)):
        return first
    if is_whole and not (knows_sites or texts) and _may_be_labels(table, free):
        raise InputError(
            f"{table.origin.name}: {listed([first])} may number the customers, or be a site; "
            f"give {option('id', first)} or {option('id', False)}",
            setting="id",
        )
    return next((name for name in texts if not preview.repeats(name)), None)


def _may_be_labels(table: WholeTable, columns: list[str]) -> bool:
    """Whether the first column is unlike the others, by its values or by a name outside their series."""
    first, *others = (_SERIAL.sub("", name) for name in columns)
    if len(others) > 1 and len(set(others)) == 1 and first not in others:
        return True
    numbers = _first_numbers(table, columns)
    return _look_like_labels(numbers[0], numbers[1:])


def _look_like_labels(whole: Floats, costs: Floats) -> bool:
    """Whether distinct whole numbers count from 0 or 1, keep rising, or are unlike the costs beside them."""
    whole, costs = whole[np.isfinite(whole)], costs[np.isfinite(costs)]
    if len(whole) < 3 or not len(costs):
        return False
    is_count = whole.min() < 2 and np.ptp(whole) == len(whole) - 1 < costs.max() / 2
    if is_count or np.mean(costs % 1 > 0) > 0.5:
        return True
    stands_apart = whole.min() > costs.max() or whole.max() < costs.min()
    return len(whole) >= _LEAST_LABELS and bool((np.diff(whole) > 0).all() or stands_apart)


def _first_numbers(table: WholeTable, columns: list[str]) -> Floats:
    """The table's top left corner, with a row for each of these columns."""
    cells = [table.frame.columns[name].values(SAMPLE_ROWS) for name in columns[:SAMPLE_ROWS]]
    (numerals := Numerals(table.origin.options.decimal)).learn(cells)
    return np.array(list(map(numerals.floats, cells)))
