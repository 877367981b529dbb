"""Costs as a matrix with a row for each customer and a column for each site, among other rows and columns."""

import numpy as np

from streamufl.errors import InputError, spelled
from streamufl.readers.columns import names, prices
from streamufl.readers.frames import listed
from streamufl.readers.tables.cost_table import CostTable
from streamufl.readers.tables.matrix_labels import label_column
from streamufl.readers.tables.table import WholeTable

# The last rows, which like the first may describe the sites. Between them, a customer may have any name.
_MARGIN = 4


def read(
    table: WholeTable,
    free: list[str],
    weight: str | None,
    selection: str | None,
    price: str | None,
    capacity: str | None,
) -> CostTable:
    """`selection` names the sites' columns, `price` the row of opening costs, and `capacity` likewise."""
    sites = _selected(table, selection) if selection else []
    label = label_column(table, [name for name in free if name not in sites], knows_sites=bool(sites))
    others = [name for name in free if name != label]
    rows = table.labels(label) if label else list(map(str, range(len(table.frame))))
    margins = list(dict.fromkeys([rows[0], *rows[-_MARGIN:]]))
    if not sites:
        _refuse_transposed(table, others, margins)
        sites = _site_columns(table, others)
        if label and table.origin.options.id is None:
            _refuse_pairs(table, label, rows, has_one_site=len(sites) == 1 < len(others))
    price = _price_row(table, rows, margins, price) if label else None
    capacity = _capacity_row(table, rows, margins, capacity)
    aside = [name for name in margins if name not in (price, capacity) and _describes_sites(name)]
    is_customer = np.array([name not in (price, capacity, *aside) for name in rows])
    customers = table.rows(is_customer)

    def amounts(name: str | None) -> np.ndarray | None:
        row = table.rows(np.array(rows) == name)
        return None if name is None else np.array([row.prices(site)[0] for site in sites])

    reading = [
        "a row for each customer" + f" in {listed([label or ''])}" * bool(label),
        f"sites {listed(sites)}",
    ]
    if label and names.key(label) in names.SITES:
        reading.append("if the rows are sites, transpose the table")
    described = {"opening cost": price, "capacity": capacity}
    reading += [f"{what} in the row {listed([name])}" for what, name in described.items() if name is not None]
    costs = customers.amounts(*sites)
    return CostTable(
        np.where(np.isnan(costs), np.inf, costs),
        np.array(rows, object)[is_customer].tolist(),
        [str(number) if name == f"column {number + 1}" else name for number, name in enumerate(sites)],
        amounts(price),
        customers.amounts(weight)[:, 0] if weight else None,
        reading + [f"rows not used: {listed(aside)}"] * bool(aside),
        table.numbers_beside([*sites, label, weight]),
        amounts(capacity),
    )


def _selected(table: WholeTable, selection: str) -> list[str]:
    try:
        return [
            name
            for part in selection.split(",")
            for name, _ in table.preview.picks(part.strip(), "site_columns")
        ]
    except InputError as error:
        raise table.error(None, str(error)) from None


def _site_columns(table: WholeTable, free: list[str]) -> list[str]:
    """The columns of numbers, but for those whose names say that they are something else."""
    preview, letters = table.preview, [name for name in free if len(name) == 1]
    groups = (
        group for axes in (names.GLOBE, names.SPACE) for group in names.axis_groups(free, axes).values()
    )
    others = {name for group in groups for name in group}
    others |= {name for name in free if names.describes_customers(name) or _describes_sites(name)}
    if len(letters) > 2 or letters == free:  # Sites called X, Y and Z, or N, S, E and W.
        others -= set(letters)
    tests = preview.holds_digits, preview.is_numeric, preview.is_empty
    if not (sites := [name for name in free if name not in others and any(test(name) for test in tests)]):
        flag = spelled("site_columns")
        raise table.error(None, f"no sites among {listed(table.names)}; name them with {flag}")
    return sites


def _describes_sites(name: str) -> bool:
    """Whether a label is that of a sum, a capacity, a price or a coordinate."""
    key = names.key(name)
    is_axis = any(key in axis for axis in names.GLOBE)
    tests = prices.is_price, prices.is_running_cost, prices.is_capacity
    return key in names.SUMMARIES or is_axis or any(test(name) for test in tests)


def _price_row(table: WholeTable, rows: list[str], margins: list[str], choice: str | None) -> str | None:
    if choice == "none":
        return None
    if choice is not None and choice not in rows:
        raise table.error(None, f"{spelled('site_cost_column')} names {choice!r}, but no row has that label")
    try:
        price = choice or prices.the_price(
            [name for name in rows if name in margins or prices.is_price(name)]
        )
    except InputError as error:
        raise table.error(None, str(error)) from None
    if price is not None and rows.count(price) > 1:
        raise table.error(None, f"there are two rows of {listed([price])}")
    return price


def _capacity_row(table: WholeTable, rows: list[str], margins: list[str], choice: str | None) -> str | None:
    if choice not in (None, "none", *rows):
        raise table.error(
            None, f"{spelled('site_capacity_column')} names {choice!r}, but no row has that label"
        )
    return None if choice == "none" else choice or next(filter(prices.is_capacity, margins), None)


def _refuse_transposed(table: WholeTable, columns: list[str], rows: list[str]) -> None:
    demands = [name for name in rows if any(names.key(name) in rank for rank in names.WEIGHT)]
    if signs := [*filter(prices.is_paid_once, columns), *demands]:
        raise table.error(
            None,
            f"going by {listed(signs)}, the rows are the sites; transpose the table, "
            f"or if the rows are the customers, name the sites with {spelled('site_columns')}",
        )


def _refuse_pairs(table: WholeTable, label: str, rows: list[str], has_one_site: bool) -> None:
    if has_one_site or 2 * len(set(rows)) <= len(rows):
        raise table.error(
            None,
            f"this is no matrix with a row for each {listed([label])}; if it lists pairs, "
            f"{spelled('columns')} names its customer, site and cost, "
            f"and if not, {spelled('site_columns')} names its sites",
        )
