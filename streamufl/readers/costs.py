"""What each customer would pay at each site: a matrix with labels, a long table, or an OR-Library file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError
from streamufl.readers.columns import names
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import BARE_VECTOR, Frame, as_text, is_missing, listed, quoted, readable, shown
from streamufl.readers.options import Options
from streamufl.readers.sources.paths import expand
from streamufl.readers.state import FileState
from streamufl.readers.values.numerals import Numerals, is_number

_CUSTOMER = frozenset(["customer", "client", "origin", "from", "source", "town", "zone"])
_SITE = frozenset(["site", "facility", "depot", "destination", "to", "warehouse", "candidate"])
_COST = frozenset(["cost", "time", "distance", "minutes", "seconds", "km", "duration", "price", "miles"])
_OPENING = frozenset(["openingcost", "opening", "fixedcost"])
_OR_LIBRARY = re.compile(rb"\s*(?:FILE:.*\n\s*)?(\d+)[ \t]+(\d+)(?:[ \t]+0)?[ \t]*\r?\n")

Cells = dict[str, list[object]]


class CostTable(NamedTuple):
    costs: Floats  # Customers by sites. Infinity is out of reach.
    customers: list[str]
    sites: list[str]
    opening_costs: Floats | None = None
    weights: Floats | None = None


class _AllColumns(FileState):
    def settle(self, frame: Frame, fixed: Roles | None = None) -> Roles:
        self.roles = Roles(Coordinates(()), carried=tuple((name, name) for name in frame.columns))
        return self.roles


def read_cells(path: str, options: Options) -> Cells:
    """A small table of any format, whole and uninterpreted."""
    cells: Cells = {}
    for source in expand(path, options):
        for state, frames in source.tables(lambda name: _AllColumns(name, options)):
            for frame in frames:
                for fault in sorted(frame.faults)[:1]:
                    raise state.error(*fault)
                for name, column in frame.columns.items() if len(frame) else ():
                    cells.setdefault(name, []).extend(column.values())
    if len(set(map(len, cells.values()))) > 1:
        raise InputError(f"the tables in {path} do not all have the same columns")
    return cells


def read_costs(path: str, options: Options) -> CostTable:
    if table := _or_library(path) or _named_arrays(path):
        return table
    cells = read_cells(path, options)
    if not cells:
        raise InputError(f"{path} holds no costs")
    if BARE_VECTOR in cells and len({np.size(np.asarray(row, object)) for row in cells[BARE_VECTOR]}) == 1:
        return _numbered(np.array(cells[BARE_VECTOR], np.float64))
    cells.pop("sign", None)
    weight = str(
        options.weight or next((n for n in cells if any(names.key(n) in s for s in names.WEIGHT)), "none")
    )
    if weight != "none" and weight not in cells:
        raise InputError(f"--weight-column names {shown(weight)}, but {path} has {listed(list(cells))}")
    weights = _numbers({weight: cells.pop(weight)}, path, options, 0)[:, 0] if weight in cells else None
    if long := options.selectors or _long_columns(list(cells)):
        return _long(cells, long, weights, path, options)
    return _wide(cells, weights, path, options)


def _long_columns(columns: list[str]) -> list[str]:
    found = [
        [n for n in columns if not words.isdisjoint(names.words(n))] for words in (_CUSTOMER, _SITE, _COST)
    ]
    found[2] = [name for name in found[2] if names.key(name) not in _OPENING]
    chosen = [matches[0] for matches in found if len(matches) == 1]
    return chosen if len(set(chosen)) == 3 else []


def _long(cells: Cells, columns: list[str], weights: Floats | None, path: str, options: Options) -> CostTable:
    if len(columns) != 3 or not cells.keys() >= set(columns):
        raise InputError(f"--columns takes the customer, the site and the cost, among {listed(list(cells))}")
    (customers, rows), (sites, places) = (_codes(cells[name]) for name in columns[:2])
    pairs, firsts = np.unique(rows * len(sites) + places, return_index=True)
    for row in np.setdiff1d(np.arange(len(rows)), firsts)[:1]:
        raise InputError(f"{path} has two costs from {customers[rows[row]]!r} to {sites[places[row]]!r}")
    costs = np.full((len(customers), len(sites)), np.inf)
    costs.flat[pairs] = _numbers({columns[2]: cells[columns[2]]}, path, options, np.inf)[firsts, 0]

    def by(codes: np.ndarray, values: Floats | None) -> Floats | None:
        return None if values is None else values[np.unique(codes, return_index=True)[1]]

    opening = {name: cells[name] for name in cells if names.key(name) in _OPENING}
    prices = _numbers(opening, path, options, np.nan)[:, 0] if opening else None
    return CostTable(costs, customers, sites, by(places, prices), by(rows, weights))


def _wide(cells: Cells, weights: Floats | None, path: str, options: Options) -> CostTable:
    first, *others = cells
    is_label = not all(is_number(cell) or is_missing(cell) for cell in cells[first])
    is_label |= names.is_never_coordinate(first) or not _CUSTOMER.isdisjoint(names.words(first))
    count = len(cells[first])
    customers = _texts(cells.pop(first)) if is_label and others else list(map(str, range(count)))
    if len(cells) == 2 and not any(map(is_number, next(iter(cells.values())))):
        raise InputError(
            f"if {path} lists pairs, name its customer, site and cost, "
            f"as in --columns {quoted(first, *others)}"
        )
    costs = _numbers(cells, path, options, np.inf)
    sites = [str(number) if name == f"column {number + 1}" else name for number, name in enumerate(cells)]
    is_price = np.array([names.key(name) in _OPENING for name in customers])
    prices = np.where(np.isinf(costs[is_price][0]), np.nan, costs[is_price][0]) if is_price.any() else None
    customers = [name for name, priced in zip(customers, is_price, strict=True) if not priced]
    return CostTable(
        costs[~is_price], customers, sites, prices, None if weights is None else weights[~is_price]
    )


def _numbers(cells: Cells, path: str, options: Options, missing: float) -> Floats:
    numerals = Numerals(options.decimal)
    numerals.learn(cells.values())

    def columns() -> Iterator[Floats]:
        for name, values in cells.items():
            numbers = numerals.floats(values)
            for row in np.flatnonzero(np.isnan(numbers) | (numbers < 0)):
                if not is_missing(values[row]):
                    reason = (
                        f"is {numbers[row]:g}, below 0"
                        if numbers[row] < 0
                        else numerals.complaint(values[row])
                    )
                    raise InputError(f"{path}, record {row + 1}: {listed([name])} {reason}")
                numbers[row] = missing
            yield numbers

    return np.column_stack(list(columns()))


def _texts(values: list[object]) -> list[str]:
    return [readable(as_text(value)) for value in values]


def _codes(values: list[object]) -> tuple[list[str], np.ndarray]:
    seen: dict[str, int] = {}
    codes = np.array([seen.setdefault(text, len(seen)) for text in _texts(values)])
    return list(seen), codes


def _numbered(costs: Floats, opening_costs: Floats | None = None) -> CostTable:
    customers, sites = ([str(number) for number in range(count)] for count in costs.shape)
    return CostTable(costs, customers, sites, opening_costs)


def _named_arrays(path: str) -> CostTable | None:
    if not path.endswith(".npz"):
        return None
    try:
        with np.load(path) as arrays:
            opening = next((arrays[name] for name in arrays if names.key(name).rstrip("s") in _OPENING), None)
            return _numbered(arrays["costs"], opening)
    except Exception:  # The general reader will take it, or say what is wrong.
        return None


def _or_library(path: str) -> CostTable | None:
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
        return _numbered(rows[:, 2:].T, rows[:, 1])
    return _numbered(numbers[2 * sites :].reshape(customers, -1)[:, 1:], numbers[1 : 2 * sites : 2])
