"""Facilities that already stand and sites where new ones may, as `solve` and a sketch's queries take them."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError, spelled
from streamufl.geometry.earth import check_on_globe
from streamufl.geometry.points import as_numbers, as_points, check_range, is_table
from streamufl.geometry.vectors import unit_rows
from streamufl.solver import LARGEST


@dataclass(frozen=True, eq=False)
class Sites:
    """Places for `existing=` or `candidates=`, with more than their coordinates.

    Attributes:
        points: An (n, dim) array, or a table with the columns of a file of sites.
            Under a matrix or a function, row or column numbers.
        names: A text for each.
        opening_costs: One for each candidate, or one for all. Where it is NaN or None, the query's opening
            cost applies. Existing facilities pay it only as a running cost, with `may_close` or `k=0`.
        capacities: The most weight that each can serve, likewise. NaN or None is no limit.
        running_costs: What each existing facility costs for as long as it is open. NaN or None is nothing.
    """

    points: Any
    names: Any = None
    opening_costs: ArrayLike | None = None
    capacities: ArrayLike | None = None
    running_costs: ArrayLike | None = None


_COLUMNS = ("points", "names", "own_costs", "own_capacities", "numbers")


class Siting(NamedTuple):
    """Checked sites: the existing facilities, then the candidates."""

    points: Floats
    names: np.ndarray
    own_costs: Floats  # For an existing one, its running cost. Both are NaN where a site has none of its own.
    own_capacities: Floats
    numbers: Ints  # Each one's position in its own list, or its column in a matrix.
    existing_count: int = 0
    anywhere: bool = False  # No candidates were given, so new facilities are not held to any.
    origin: Any = None  # In a sketch's query, the `Locator` of the estimate that gave the existing ones.
    is_numbered: bool = False  # The points are not coordinates.

    @classmethod
    def none(cls, dim: int) -> "Siting":
        empty = np.empty(0)
        return cls(np.empty((0, dim)), empty.astype(object), empty, empty, empty.astype(np.int64), 0, True)

    def only(self, rows: Any) -> "Siting":
        """With those rows, which must start with all the existing ones, and nowhere else to open."""
        return self._replace(anywhere=False, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    @property
    def existing(self) -> Floats:
        return self.points[: self.existing_count]

    def prices(self, opening_cost: float) -> Floats:
        """What it costs to have a facility at each site."""
        return filled(
            self.own_costs, np.where(np.arange(len(self.points)) < self.existing_count, 0, opening_cost)
        )


def checked_siting(
    existing: Any,
    candidates: Any,
    dim: int | None,
    geo: bool = False,
    normalize: bool = False,
    like: Any = None,
    unread: Collection[str] = ("running_costs", "capacities"),
) -> Siting | None:
    """None if the two arguments leave the plain problem. Without a `dim`, the sites themselves tell it.

    If the points came from a table, `like` holds its coordinates, and tables of sites are brought to agree.
    The `unread` fields of `Sites` are not looked for in a table.
    """
    if existing is None and candidates is None:
        return None
    standing, like = _checked("existing", existing, dim, geo, normalize, like, unread)
    dim = standing.points.shape[1] if len(standing.names) else dim
    offered, _ = _checked("candidates", candidates, dim, geo, normalize, like, unread)
    count = len(standing.names)
    if not count and candidates is None:
        return None
    parts = [part for part in (standing, offered) if len(part.names)]
    if not parts:
        raise InputError(
            f"{spelled('candidates')} is empty and there is nothing in {spelled('existing')}, "
            "so no facility could serve",
            setting="candidates",
        )
    columns: Any = (np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS)
    return Siting(*columns)._replace(existing_count=count, anywhere=candidates is None)


def numbered_siting(
    existing: Any, candidates: Any, count: int, own: Sites, unread: Collection[str]
) -> Siting:
    """Sites that are numbers below `count`. Without candidates, every one is.

    `own` has what is known of each number: a table of costs may hold names, prices and capacities.
    """
    everywhere = np.arange(count) if candidates is None else candidates
    siting = checked_siting(existing, everywhere, 1, unread=unread)
    assert siting is not None
    numbers = siting.points[:, 0].astype(np.int64) if siting.points.max() < count else np.full(1, -1)
    if numbers.min() < 0 or (numbers != siting.points[:, 0]).any():
        raise InputError(
            f"existing and candidates must hold the matrix's columns, as numbers from 0 to {count - 1}"
        )
    is_new = np.arange(len(numbers)) >= siting.existing_count
    prices = checked_amounts(own.opening_costs, count, "opening_cost")[numbers]
    prices = np.where(is_new | ("running_costs" not in unread), prices, np.nan)
    capacities = checked_amounts(own.capacities, count, "capacities", math.inf)[numbers]
    return siting._replace(
        names=np.where(siting.names == "", _names(own.names, count)[numbers], siting.names),
        own_costs=filled(siting.own_costs, prices),
        own_capacities=filled(siting.own_capacities, capacities),
        numbers=numbers,
        is_numbered=True,
    ).only(~is_new | ~np.isin(numbers, numbers[~is_new]))


def filled(values: Floats, others: Any) -> Floats:
    return np.where(np.isnan(values), others, values)


def checked_amounts(values: Any, count: int, what: str, most: float = LARGEST) -> Floats:
    """A price or a capacity for each of `count` sites, from one for all or one for each. Gaps stay NaN."""
    amounts = as_numbers(np.nan if values is None else values, what).astype(np.float64)
    if amounts.shape not in ((), (count,)):
        raise InputError(f"{what} must be one number or {count:,}, one for each site, not {amounts.size:,}")
    amounts = np.broadcast_to(amounts, count)
    for row in np.flatnonzero((amounts < 0) | (amounts > most))[:1]:
        raise InputError(f"{what} must be from 0 to {most:g}, but site {row} has {amounts[row]:g}")
    return amounts


def _checked(
    setting: str, value: Any, dim: int | None, geo: bool, normalize: bool, like: Any, unread: Collection[str]
) -> tuple[Siting, Any]:
    """The sites, and the coordinates that further ones must be like."""
    sites = value if isinstance(value, Sites) else Sites(() if value is None else value)
    try:
        if hasattr(value, "facility_table"):
            sites = _from_answer(value)
        if is_table(sites.points):
            sites, like = _from_table(sites, setting, dim, geo, like, unread)
        points = as_points(sites.points, dim)
        check_range(points, LARGEST)
        if geo:
            check_on_globe(points)
        count = len(points)
        prices = checked_amounts(sites.opening_costs, count, "opening costs")
        if setting == "existing":
            running = checked_amounts(sites.running_costs, count, "running costs")
            prices = running if "running_costs" in unread else filled(running, prices)
        elif sites.running_costs is not None:
            raise InputError("only existing facilities have running costs; add them to the opening costs")
        capacities = checked_amounts(sites.capacities, count, "capacities", math.inf)
        points = unit_rows(points) if normalize else points
        return Siting(points, _names(sites.names, count), prices, capacities, np.arange(count)), like
    except InputError as error:
        reason = str(error) if str(error).startswith(setting) else f"{spelled(setting)}: {error}"
        raise InputError(reason, setting=setting) from None


def _from_answer(answer: Any) -> Sites:
    """The facilities of an estimate or a solution."""
    if answer.facilities is None:
        raise InputError(
            "this estimate saw only some of its facilities, so it cannot stand for them all"
            if answer.facility_table is None
            else "this estimate knows its facilities only in a projection, so they can only be "
            f"{spelled('existing')} for a sketch with the same settings"
        )
    return Sites(answer.facilities, answer.facility_table and answer.facility_table["name"])


def _from_table(
    given: Sites, setting: str, dim: int | None, geo: bool, like: Any, unread: Collection[str]
) -> tuple[Sites, Any]:
    """What is given beside the table wins over its columns."""
    from streamufl.readers.tables.arguments import table_sites

    known = {field: value for field, value in vars(given).items() if field != "points" and value is not None}
    settled = [*known, *unread, "opening_costs" if setting == "existing" else "running_costs"]
    table = table_sites(given.points, setting, dim, geo, like, settled)
    return Sites(table.points, **table.fields | known), like or table.coordinates


def _names(names: Any, count: int) -> np.ndarray:
    if names is None:
        return np.full(count, "", object)
    listed = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
    if len(listed) != count:
        raise InputError(f"there are {len(listed):,} names for {count:,} sites")
    gaps = (name is None or (isinstance(name, float) and np.isnan(name)) for name in listed)
    return np.array(["" if gap else str(name) for name, gap in zip(listed, gaps, strict=True)], object)
