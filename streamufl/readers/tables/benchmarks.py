"""Costs as benchmarks publish them: OR-Library's and UflLib's files, and named arrays."""

import re

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError, option
from streamufl.readers.columns import prices
from streamufl.readers.frames import listed
from streamufl.readers.tables.cost_table import CostTable

_OR_LIBRARY = re.compile(rb"\s*(?:FILE:.*\n\s*)?(\d+)[ \t]+(\d+)(?:[ \t]+0)?[ \t]*\r?\n")


def named_arrays(path: str, price: str | None, capacity: str | None) -> CostTable | None:
    """An .npz file with the array `costs`, and perhaps one of opening costs. Capacities must be named."""
    try:
        with np.load(path) as file:
            costs, arrays = file["costs"], {name: file[name] for name in file if name != "costs"}
    except Exception:  # The general reader will take it, or say what is wrong.
        return None
    if costs.ndim != 2:
        return None
    price = price or prices.the_price(list(arrays))
    is_limited = capacity not in (None, "none")
    for name in price, capacity, "demand" if is_limited else None:
        if name not in (*arrays, "none", None):
            raise InputError(f"{path} has no array {name!r}, but {listed(list(arrays))}")
    opening = arrays.pop(price or "", None)
    reading = ["array costs", *[f"opening cost {price}"] * (opening is not None)]
    table = CostTable.numbered(costs, opening, reading)
    if is_limited:
        table = _limited(path, table, arrays.pop("demand"), arrays.pop(capacity or "", None))
    return table._replace(left_out=list(arrays))


def or_library(path: str, capacity: str | None) -> CostTable | None:
    """Counts of sites and customers; each site's capacity and cost; each customer's demand and costs.

    UflLib's simple files have a row for each site instead: its number, its cost and its customers' costs.
    """
    try:
        with open(path, "rb") as file:
            if not (start := _OR_LIBRARY.match(head := file.read(4096))):
                return None
            words = (head[start.end() :] + file.read()).replace(b"capacity", b"0").split()
    except OSError:
        return None
    sites, customers = int(start[1]), int(start[2])
    is_simple = b"FILE:" in start[0]
    due = sites * (customers + 2) if is_simple else 2 * sites + customers * (sites + 1)
    if len(words) != due:
        if (
            len(head[start.end() :].split(b"\n", 1)[0].split()) == 2
            and len(words) < 2 * head.count(b"\n") + 2
        ):
            return None  # A plain matrix of two sites.
        raise InputError(
            f"{path} announces {sites} sites and {customers} customers, "
            f"so {due:,} numbers, but has {len(words):,}"
        )
    try:
        numbers = np.array(words, np.float64)
    except ValueError as error:
        raise InputError(f"{path} starts like an OR-Library file, but {error}") from None
    if is_simple:
        rows = numbers.reshape(sites, -1)
        return CostTable.numbered(rows[:, 2:].T, rows[:, 1], ["UflLib's format"])
    rows = numbers[2 * sites :].reshape(customers, -1)
    table = CostTable.numbered(rows[:, 1:], numbers[1 : 2 * sites : 2], ["OR-Library's format"])
    if capacity not in (None, "none"):
        return _limited(path, table, rows[:, 0], numbers[: 2 * sites : 2])
    unused = f"its capacities and demands are not used without {option('site_capacity_column', 'capacity')}"
    return table._replace(reading=[*table.reading, unused])


def _limited(path: str, table: CostTable, demands: Floats, capacities: Floats | None) -> CostTable:
    """Benchmarks give the cost of a customer's whole demand, and not that of each unit."""
    if demands.shape != (len(table.costs),) or not (demands > 0).all():
        raise InputError(f"{path} needs a positive demand for each of its {len(table.costs):,} customers")
    return table._replace(
        costs=table.costs / demands[:, None],
        weights=demands,
        capacities=capacities,
        reading=[*table.reading, "capacities, with costs for a customer's whole demand"],
    )
