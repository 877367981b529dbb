"""Facilities that already stand and sites where new ones may, as `solve` and a sketch's queries take them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.errors import InputError, spelled
from streamufl.geometry.earth import check_on_globe
from streamufl.geometry.points import as_numbers, as_points, check_range, is_table
from streamufl.geometry.vectors import unit_rows
from streamufl.solver import LARGEST

FacilityTable = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Sites:
    """Places for `existing=` or `candidates=`, with more than their coordinates.

    Attributes:
        points: An (n, dim) array, or a table with the columns of a file of sites.
            Under a matrix or a function, row or column numbers.
        names: A text for each.
        opening_costs: One for each candidate, or one for all. Where it is NaN or None, the query's opening
            cost applies. Existing facilities cost nothing, whatever this says.
    """

    points: Any
    names: Any = None
    opening_costs: ArrayLike | None = None


class Siting(NamedTuple):
    """Checked sites: the existing facilities, then the candidates."""

    points: Floats
    names: np.ndarray
    own_costs: Floats  # NaN where the query's opening cost applies.
    existing_count: int
    anywhere: bool  # No candidates were given, so new facilities are not held to any.
    origin: Any = None  # In a sketch's query, the `Locator` of the estimate that gave the existing ones.

    @property
    def existing(self) -> Floats:
        return self.points[: self.existing_count]

    def prices(self, opening_cost: float) -> Floats:
        """What it costs to have a facility at each site."""
        return np.where(np.isnan(self.own_costs), opening_cost, self.own_costs)


def checked_siting(
    existing: Any,
    candidates: Any,
    dim: int | None,
    geo: bool = False,
    normalize: bool = False,
    like: Any = None,
) -> Siting | None:
    """None if the two arguments leave the plain problem. Without a `dim`, the sites themselves tell it.

    If the points came from a table, `like` holds its coordinates, and tables of sites are brought to agree.
    """
    if existing is None and candidates is None:
        return None
    standing, like = _checked("existing", existing, dim, geo, normalize, like)
    offered, _ = _checked(
        "candidates",
        candidates,
        standing.points.shape[1] if len(standing.names) else dim,
        geo,
        normalize,
        like,
    )
    count = len(standing.names)
    if not count and candidates is None:
        return None
    parts = [part for part in (standing._replace(own_costs=np.zeros(count)), offered) if len(part.names)]
    if not parts:
        raise InputError(
            f"{spelled('candidates')} is empty and there is nothing in {spelled('existing')}, "
            "so no facility could serve",
            setting="candidates",
        )
    points, names, own_costs = (np.concatenate([part[field] for part in parts]) for field in range(3))
    return Siting(points, names, own_costs, count, candidates is None)


def numbered_siting(existing: Any, candidates: Any, count: int, own: Sites, opening_cost: Any) -> Siting:
    """Sites that are numbers below `count`. Without candidates, every one is.

    A table of costs has its `own` names and prices for them, and `opening_cost` may have a price for each.
    """
    siting = checked_siting(existing, np.arange(count) if candidates is None else candidates, 1)
    assert siting is not None
    numbers = siting.points[:, 0].astype(np.int64) if siting.points.max() < count else np.full(1, -1)
    if numbers.min() < 0 or (numbers != siting.points[:, 0]).any():
        raise InputError(
            f"existing and candidates must hold the matrix's columns, as numbers from 0 to {count - 1}"
        )
    titles = _names(own.names, count)
    prices = checked_prices(opening_cost if np.ndim(opening_cost) else None, count, "opening_cost")
    prices = np.where(np.isnan(listed := checked_prices(own.opening_costs, count, "prices")), prices, listed)
    return siting._replace(
        names=np.where(siting.names == "", titles[numbers], siting.names),
        own_costs=np.where(np.isnan(siting.own_costs), prices[numbers], siting.own_costs),
    )


def checked_prices(values: Any, count: int, what: str) -> Floats:
    """An opening cost for each of `count` sites, from one for all or one for each. Gaps stay NaN."""
    prices = as_numbers(np.nan if values is None else values, what).astype(np.float64)
    if prices.shape not in ((), (count,)):
        raise InputError(f"{what} must be one number or {count:,}, one for each site, not {prices.size:,}")
    prices = np.broadcast_to(prices, count)
    for row in np.flatnonzero((prices < 0) | (prices > LARGEST))[:1]:
        raise InputError(f"{what} must be from 0 to {LARGEST:g}, but site {row} has {prices[row]:g}")
    return prices


def facility_table(
    siting: Siting | None, rows: Ints | None, opening_cost: float, loads: Floats, paid: Floats
) -> FacilityTable:
    """What reports, files and pictures say of each facility.

    The first facilities stand on those `rows` of the siting, and any others on no site. `paid` is the sum of
    weight times distance at each.
    """
    numbers = np.arange(len(loads))
    names, prices = np.full(len(loads), "", object), np.full(len(loads), opening_cost)
    if siting is not None and rows is not None:
        names[: len(rows)], prices[: len(rows)] = siting.names[rows], siting.prices(opening_cost)[rows]
    return {
        "facility": numbers,
        "name": names,
        "existing": numbers < (siting.existing_count if siting else 0),
        "opening_cost": prices,
        "weight": loads,
        "mean_distance": np.divide(paid, loads, out=np.full(len(loads), np.nan), where=loads > 0),
    }


def served(weights: Floats, labels: Ints, distances: Floats, count: int) -> tuple[Floats, Floats]:
    """The load of each of `count` facilities, and what its points pay to reach it."""
    rows = weights > 0
    weights, labels = weights[rows], labels[rows]
    return sums_by(labels, weights, count), sums_by(labels, weights * distances[rows], count)


def existing_summary(answer: Any) -> dict[str, Any]:
    """What `to_dict` adds where there are existing facilities. JSON has no infinity."""
    if not answer.existing_count:
        return {}
    return {
        "existing_count": answer.existing_count,
        "saving": None if answer.saving == np.inf else answer.saving,
    }


def _checked(
    setting: str, value: Any, dim: int | None, geo: bool, normalize: bool, like: Any
) -> tuple[Siting, Any]:
    """The sites, and the coordinates that further ones must be like."""
    sites = value if isinstance(value, Sites) else Sites(() if value is None else value)
    try:
        if hasattr(value, "facility_table"):
            sites = _from_answer(value)
        if is_table(sites.points):
            sites, like = _from_table(sites, setting, dim, geo, like)
        points = as_points(sites.points, dim)
        check_range(points, LARGEST)
        if geo:
            check_on_globe(points)
        prices = checked_prices(sites.opening_costs, len(points), "opening costs")
        return Siting(
            unit_rows(points) if normalize else points, _names(sites.names, len(points)), prices, 0, False
        ), like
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


def _from_table(given: Sites, setting: str, dim: int | None, geo: bool, like: Any) -> tuple[Sites, Any]:
    """What is given beside the table wins over its columns. Existing facilities need no price."""
    from streamufl.readers.tables.arguments import table_sites

    known = {field: value for field, value in vars(given).items() if field != "points" and value is not None}
    settled = [*known, *["opening_costs"] * (setting == "existing")]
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
