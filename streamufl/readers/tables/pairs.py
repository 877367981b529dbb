"""Costs as a table with a row for each customer and site. A missing pair is out of reach."""

from itertools import permutations

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError, option, spelled
from streamufl.readers.columns import names, prices
from streamufl.readers.frames import listed, shown
from streamufl.readers.tables.cost_table import CostTable
from streamufl.readers.tables.table import WholeTable

_SITES = names.SITES | {"destination", "dest", "to"}
_COSTS = frozenset(["cost", "time", "distance", "minutes", "seconds", "km", "duration", "price", "miles"])
# The first columns, among which a customer's and a site's are looked for.
_SEARCHED = 12


def pair_columns(table: WholeTable, free: list[str]) -> list[str] | None:
    """The customer, the site and the cost; None for a matrix. Pairs under other names are refused."""
    if selectors := table.origin.options.selectors:
        if len(selectors) != 3:
            raise table.error(
                None,
                f"{spelled('columns')} takes the customer, the site and the cost of a table of pairs; "
                f"{spelled('site_columns')} takes the sites of a matrix",
            )
        return [table.column(selector, "columns") for selector in selectors]
    plain = [
        name
        for name in free
        if not any(map(names.is_axis, names.words(name)))
        and not prices.is_paid_once(name)
        and not prices.is_capacity(name)
    ]
    named = [
        [name for name in plain if not words.isdisjoint(names.words(name))]
        for words in (names.CUSTOMERS, _SITES, _COSTS)
    ]
    named[:2] = ([name for name in found if name not in named[2]] for found in named[:2])
    chosen = [found[0] for found in named if len(found) == 1]
    if len(set(chosen)) == 3 and not table.preview.holds_fractions(chosen[1]):
        return chosen
    if labels := _paired_labels(table, free[:_SEARCHED]):
        numbers = [name for name in free if name not in labels and table.preview.is_numeric(name)]
        costs = [name for name in numbers if name in named[2]] or numbers[-1:]
        costs.sort(key=lambda name: "total" not in names.words(name))
        labels.sort(key=lambda name: not names.SITES.isdisjoint(names.words(name)))
        raise table.error(
            None,
            "this looks like a row for each pair; name its customer, site and cost, in that order, "
            f"as in {option('columns', ','.join([*labels, *(costs[:1] or ['COST'])]))}"
            + f"; if it is a matrix, {spelled('site_columns')} names its sites"
            * all(map(table.preview.is_numeric, labels[1:])),
        )
    return None


def _paired_labels(table: WholeTable, columns: list[str]) -> list[str] | None:
    """Two columns of repeating labels, no pair of which repeats; first the one with more labels."""
    count, codes = len(table.frame), {}
    if len(columns) < 3:
        return None
    has_row_names = False
    for name in columns:
        distinct, found = table.frame.columns[name].distinct()
        is_text = not (table.preview.is_numeric(name) or table.preview.is_empty(name))
        has_row_names |= len(distinct) == count and (is_text or names.is_label(name, names.CUSTOMERS))
        is_named = names.is_label(name) or "name" in names.words(name)
        if 1 < len(distinct) < count and (is_named or not table.preview.holds_fractions(name)):
            codes[name] = found, len(distinct), is_text or is_named
    for one, other in permutations(codes, 2):
        (rows, height, is_label), (places, width, is_label_too) = codes[one], codes[other]
        if height < width or len(np.unique(rows * width + places)) < count:
            continue
        # Whole costs may pair off by chance, but hardly in runs, or with most of the pairs there.
        in_runs = any(np.count_nonzero(np.diff(each)) == each.max() for each in (rows, places))
        is_regular = count >= max(2 * height, 6) and (in_runs or count >= 0.75 * height * width)
        if (is_label and is_label_too) or (is_regular and not (has_row_names and len(columns) > 4)):
            return [one, other]
    return None


def read(
    table: WholeTable, columns: list[str], weight: str | None, price: str | None, capacity: str | None
) -> CostTable:
    (customers, rows), (sites, places) = (_codes(table, name) for name in columns[:2])
    pairs, firsts = np.unique(rows * len(sites) + places, return_index=True)
    for row in np.setdiff1d(np.arange(len(rows)), firsts)[:1]:
        raise table.error(
            row, f"a second of two costs from {shown(customers[rows[row]])} to {shown(sites[places[row]])}"
        )
    costs = np.full((len(customers), len(sites)), np.nan)
    costs.flat[pairs] = table.amounts(columns[2])[firsts, 0]
    rest = [name for name in table.names if name not in (*columns, weight)]
    price = _price_column(table, rest, price)
    if capacity is None:
        capacity = next(filter(prices.is_capacity, rest), None)
    else:
        capacity = None if capacity == "none" else table.column(capacity, "site_capacity_column")
    roles = zip(
        ("customer", "site", "cost", "opening cost", "capacity"), (*columns, price, capacity), strict=True
    )
    return CostTable(
        np.where(np.isnan(costs), np.inf, costs),
        customers,
        sites,
        _one_each(table, price, table.prices(price), places, sites) if price else None,
        _one_each(table, weight, table.amounts(weight)[:, 0], rows, customers) if weight else None,
        [f"{role} {listed([name])}" for role, name in roles if name],
        table.numbers_beside([*columns, weight, price, capacity]),
        _one_each(table, capacity, table.prices(capacity), places, sites) if capacity else None,
    )


def _price_column(table: WholeTable, rest: list[str], choice: str | None) -> str | None:
    if choice is not None:
        return None if choice == "none" else table.column(choice, "site_cost_column")
    # Beside the cost that was chosen, a bare `cost` or `price` is most likely another measure of the journey.
    others = [name for name in rest if prices.is_paid_once(name) or _COSTS.isdisjoint(names.words(name))]
    try:
        return prices.the_price(list(filter(table.preview.holds_digits, others)))
    except InputError as error:
        raise table.error(None, str(error)) from None


def _codes(table: WholeTable, name: str) -> tuple[list[str], Ints]:
    seen: dict[str, int] = {}
    codes = np.array([seen.setdefault(text, len(seen)) for text in table.labels(name)])
    return list(seen), codes


def _one_each(table: WholeTable, name: str, values: Floats, codes: Ints, labels: list[str]) -> Floats:
    """What all of a customer's or a site's rows say, where they say anything."""
    each = np.full(len(labels), np.nan)
    given = np.flatnonzero(~np.isnan(values))[::-1]
    each[codes[given]] = values[given]
    for row in given[values[given] != each[codes[given]]][-1:]:
        raise table.error(
            row,
            f"{listed([name])} is {values[row]:g} for {shown(labels[codes[row]])}, "
            f"but {each[codes[row]]:g} in an earlier row; it must be the same in all",
        )
    return each
