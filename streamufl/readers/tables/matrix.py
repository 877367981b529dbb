"""Costs as a matrix with a row for each customer and a column for each site, among labels and the like."""

import re
from collections.abc import Sequence

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, spelled
from streamufl.readers.columns import names, prices
from streamufl.readers.frames import (
    SAMPLE_ROWS,
    Column,
    Frame,
    as_text,
    listed,
    numbered,
    quoted,
    unique_names,
)
from streamufl.readers.tables.cost_table import CostTable
from streamufl.readers.tables.pairs import CUSTOMERS
from streamufl.readers.tables.table import WholeTable
from streamufl.readers.values.numerals import Numerals, is_number

# What else heads the labels of customers.
_LABELS = CUSTOMERS | {
    "store",
    "shop",
    "tract",
    "block",
    "district",
    "city",
    "place",
    "node",
    "point",
    "name",
}
# Rows and columns that sum up the others or describe a site.
_SUMMARIES = frozenset(["total", "totals", "grandtotal", "sum", "all", "min", "max", "mean", "average"])
_SUMMARIES |= {"capacity", "capacities", "supply", "open"}
# Fewer whole numbers than this may rise, or stand apart from the costs, by chance.
_LEAST_LABELS = 5
# The last rows, which like the first may describe the sites.
_MARGIN = 4


def with_header(table: WholeTable) -> WholeTable:
    """A header of numbered sites looks like a row of costs. It is taken if its corner says so."""
    if table.names[0] != numbered(1)[0] or table.state.options.header is not None or len(table.frame) < 2:
        return table
    columns = list(table.frame.columns.values())
    corner, *top = (as_text(column.values(1)[0]) for column in columns)
    below = [Numerals(".").floats(column.values(SAMPLE_ROWS)[1:]) for column in columns[1:]]
    if not top or not all(map(str.isdecimal, top)) or len(set(top)) < len(top) or prices.is_price(corner):
        return table
    is_unlike = not is_number(corner) and all(map(is_number, columns[0].values(SAMPLE_ROWS)[1:-1] or ["-"]))
    if not corner or is_unlike or names.is_label(corner, _LABELS | {"to", *names.SITES}):
        header = unique_names([corner, *top])
        body = [Column(column.values()[1:]) for column in columns]
        return WholeTable(Frame(dict(zip(header, body, strict=True)), table.frame.lines[1:]), table.state)
    if _look_like_labels(np.array(top, np.float64), np.array(below)):
        flag, line = spelled("header"), table.frame.lines[0]
        raise table.error(0, f"a customer's costs, or the sites' ids? Give {flag} 0 or {flag} {line}")
    return table


def read(
    table: WholeTable, free: list[str], weight: str | None, selection: str | None, price: str | None
) -> CostTable:
    sites = _selected(table, selection) if selection else []
    label = _label_column(table, [name for name in free if name not in sites], is_settled=bool(sites))
    others = [name for name in free if name != label]
    rows = table.labels(label) if label else list(map(str, range(len(table.frame))))
    if not sites:
        _refuse_transposed(table, others, [*rows[:1], *rows[-_MARGIN:]])
        sites = _site_columns(table, others)
    if (
        label
        and not selection
        and table.state.options.id is None
        and (2 * len(set(rows)) <= len(rows) or len(sites) == 1 < len(others))
    ):
        raise table.error(
            None,
            f"this is no matrix with a row for each {listed([label])}; if it lists pairs, "
            f"{spelled('columns')} names its customer, site and cost, "
            f"and if not, {spelled('site_columns')} names its sites",
        )
    price = _price_row(table, rows, price) if label else None
    margins = {*rows[:1], *rows[-_MARGIN:]} if label else set()
    is_aside = np.array([name == price or (name in margins and _is_no_customer(name)) for name in rows])
    customers = WholeTable(_rows_of(table.frame, ~is_aside), table.state) if is_aside.any() else table
    costs = customers.amounts(*sites)
    reading = [
        f"a row for each customer{f' in {listed([label])}' if label else ''}",
        f"sites {listed(sites)}",
    ]
    if label and set(names.words(label)) <= names.SITES and names.words(label):
        reading.append("if the rows are sites, transpose the table")
    if aside := [name for name, gone in zip(rows, is_aside, strict=True) if gone and name != price]:
        reading.append(f"rows not used: {listed(aside)}")
    opening = None
    if price is not None:
        priced = WholeTable(_rows_of(table.frame, np.array(rows) == price), table.state)
        opening = np.array([priced.prices(site)[0] for site in sites])
        reading.append(f"opening cost in the row {listed([price])}")
    return CostTable(
        np.where(np.isnan(costs), np.inf, costs),
        [name for name, gone in zip(rows, is_aside, strict=True) if not gone],
        [str(number) if name == f"column {number + 1}" else name for number, name in enumerate(sites)],
        opening,
        customers.amounts(weight)[:, 0] if weight else None,
        reading,
        [name for name in others if name not in set(sites) and table.preview.is_numeric(name)]
        if len(others) > len(sites)
        else [],
    )


def _selected(table: WholeTable, selection: str) -> list[str]:
    try:
        return [
            name for selector in selection.split(",") for name, _ in table.preview.picks(selector.strip())
        ]
    except InputError as error:
        raise table.error(None, str(error).replace("--columns", spelled("site_columns"))) from None


def _label_column(table: WholeTable, free: list[str], is_settled: bool) -> str | None:
    """The first column, if its name or its values show that it names the customers."""
    preview, choice = table.preview, table.state.options.id
    if choice is not None:
        return None if choice in (False, "none") else table.column(str(choice), "id")
    if not free or (len(free) == 1 and not is_settled):
        return None
    texts = [
        name
        for name in free
        if not (preview.is_numeric(name) or preview.is_empty(name) or preview.repeats(name))
    ]
    first = free[0]
    if first in texts or not (preview.is_numeric(first) or preview.is_empty(first)):
        return first
    is_whole = not preview.holds_fractions(first) and not preview.repeats(first)
    if names.is_label(first, _LABELS) or (is_whole and not CUSTOMERS.isdisjoint(names.words(first))):
        return first
    if is_settled or not is_whole or texts:
        return next(iter(texts), None)
    values, *rest = (
        Numerals(".").floats(table.frame.columns[name].values(SAMPLE_ROWS)) for name in free[:SAMPLE_ROWS]
    )
    stems = [re.sub(r"[\W_]*(\d+|\b\w|_\w)$", "", name) for name in free]
    if _look_like_labels(values, np.array(rest)) or (
        len(stems) > 2 and stems[0] not in stems[1:] and len(set(stems)) == 2
    ):
        flag = spelled("id")
        raise InputError(
            f"{table.state.name}: {listed([first])} may number the customers, or be a site; "
            f"give {flag} {quoted(first)} or {flag} none",
            setting="id",
        )
    return None


def _look_like_labels(whole: Floats, costs: Floats) -> bool:
    """Whether distinct whole numbers count up, or are unlike the costs beside them."""
    whole, costs = whole[np.isfinite(whole)], costs[np.isfinite(costs)]
    if len(whole) < 2 or not len(costs):
        return False
    if len(whole) > 2 and (
        np.mean(costs % 1 > 0) > 0.5
        or (whole.min() < 2 and np.ptp(whole) == len(whole) - 1 < costs.max() / 2)
    ):
        return True
    stands_apart = whole.min() > costs.max() or whole.max() < costs.min()
    return len(whole) >= _LEAST_LABELS and bool((np.diff(whole) > 0).all() or stands_apart)


def _refuse_transposed(table: WholeTable, columns: list[str], rows: list[str]) -> None:
    demands = [name for name in rows if any(names.key(name) in rank for rank in names.WEIGHT)]
    if signs := [*filter(prices.is_paid_once, columns), *demands]:
        raise table.error(
            None,
            f"going by {listed(signs)}, the rows are the sites; transpose the table, "
            f"or if the rows are the customers, name the sites with {spelled('site_columns')}",
        )


def _site_columns(table: WholeTable, free: list[str]) -> list[str]:
    is_lettered = sum(len(name) == 1 for name in free) > 2 or all(len(name) == 1 for name in free)
    axes = {
        name
        for kind in (names.GLOBE, names.SPACE)
        for group in names.axis_groups(free, kind).values()
        for name in group
    }

    def is_site(name: str) -> bool:
        if not (
            table.preview.holds_digits(name) or table.preview.is_numeric(name) or table.preview.is_empty(name)
        ):
            return False
        is_other = name in axes or names.describes_customers(name) or _is_no_customer(name)
        return not is_other or (is_lettered and len(name) == 1)

    if not (sites := list(filter(is_site, free))):
        raise table.error(
            None, f"no sites among {listed(table.names)}; name them with {spelled('site_columns')}"
        )
    return sites


def _is_no_customer(name: str) -> bool:
    key = names.key(name)
    return (
        key in _SUMMARIES
        or prices.is_price(name)
        or prices.is_running_cost(name)
        or any(key in axis for axis in names.GLOBE)
    )


def _price_row(table: WholeTable, rows: Sequence[str], choice: str | None) -> str | None:
    """Only at the top or the bottom does a row that may be a customer raise a doubt."""
    if choice not in (None, "none", *rows):
        raise table.error(None, f"{spelled('site_cost_column')} names {choice!r}, but no row has that label")
    try:
        price = choice or prices.the_price(
            [
                name
                for at, name in enumerate(rows)
                if prices.is_price(name) or not 0 < at < len(rows) - _MARGIN
            ]
        )
    except InputError as error:
        raise table.error(None, str(error)) from None
    if price != "none" and rows.count(price) > 1:
        raise table.error(None, f"there are two rows of {listed([str(price)])}")
    return None if price == "none" else price


def _rows_of(frame: Frame, kept: np.ndarray) -> Frame:
    rows = np.flatnonzero(kept).tolist()
    columns = {name: column.values() for name, column in frame.columns.items()}
    return Frame(
        {name: Column([cells[row] for row in rows]) for name, cells in columns.items()}, frame.lines[rows]
    )
