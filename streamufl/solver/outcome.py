"""What `Solution` and `Estimate` both say of a plan: its money, its service, and each site's part in it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.solver.sites import Siting
from streamufl.solver.terms import Terms

Table = dict[str, np.ndarray]

PERCENTILE = 0.95
_PLAIN = (
    "facility_cost",
    "travel_cost",
    "mean_distance",
    "p95_distance",
    "largest_distance",
    "service_exact",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """Costs are in money if there is a `distance_cost`, and otherwise in units of weight times distance.

    Attributes:
        k, max_distance, distance_cost: As they were asked.
        facility_cost, travel_cost: The two parts of the total. Unreached demand pays for no travel.
        mean_distance, p95_distance, largest_distance: Of the demand that is reached, by weight. None where
            there is none, or where a sketch cannot tell.
        within: For each distance that was asked about, the share of all demand that is served within it.
        service_exact: False if these figures, and `unreached`, come from a sketch's cells or sample.
        unreached: The weight that no facility can serve within `max_distance`.
        unreached_table: Columns for that demand: its coordinates, `weight` and, from `solve`, `row`.
        today: What the existing facilities alone cost, serving the reached demand at any distance.
            Infinity if they cannot serve it, and None if there are none.
        turned_down: As `facility_table`, for the sites whose `status` is "close" or "not chosen".
    """

    k: int | None = field(default=None, repr=False, compare=False)
    max_distance: float | None = field(default=None, repr=False, compare=False)
    distance_cost: float | None = field(default=None, repr=False, compare=False)
    facility_cost: float | None = field(default=None, repr=False, compare=False)
    travel_cost: float | None = field(default=None, repr=False, compare=False)
    mean_distance: float | None = field(default=None, repr=False, compare=False)
    p95_distance: float | None = field(default=None, repr=False, compare=False)
    largest_distance: float | None = field(default=None, repr=False, compare=False)
    within: dict[float, float | None] | None = field(default=None, repr=False, compare=False)
    service_exact: bool = field(default=True, repr=False, compare=False)
    unreached: float = field(default=0.0, repr=False, compare=False)
    unreached_table: Table | None = field(default=None, repr=False, compare=False)
    today: float | None = field(default=None, repr=False, compare=False)
    turned_down: Table | None = field(default=None, repr=False, compare=False)

    def _figures(self, existing_count: int, saving: float | None) -> dict[str, Any]:
        """What `to_dict` adds. JSON has no infinity."""
        found = {name: getattr(self, name) for name in _PLAIN}
        found |= {
            name: value for name in ("k", "distance_cost") if (value := getattr(self, name)) is not None
        }
        if self.within:
            found["within"] = [{"distance": radius, "share": share} for radius, share in self.within.items()]
        if self.max_distance is not None:
            found |= {"max_distance": self.max_distance, "unreached": self.unreached}
        if saving is not None:
            found |= {"existing_count": existing_count, "saving": saving, "today": self.today}
        return {name: None if value == math.inf else value for name, value in found.items()}


class Trips(NamedTuple):
    """The demand that is reached. A point whose demand is split makes several."""

    facilities: Ints
    weights: Floats
    distances: Floats


class Openings(NamedTuple):
    """The open facilities. The first stand on those `rows` of a siting, and any others on no listed site."""

    total: int
    rows: Ints
    places: Floats | None  # In the caller's coordinates.
    # The extra travel without each of them, and then without each existing one that closes, had it stayed.
    losses: Floats | None = None


def service(terms: Terms, trips: Trips, unreached: float) -> dict[str, Any]:
    """The fields of an `Outcome` that repeat the question, and those that describe the trips."""
    found = {name: getattr(terms, name) for name in ("k", "max_distance", "distance_cost")}
    _, weights, distances = trips
    reached = float(weights.sum())
    found["unreached"] = unreached
    found["within"] = {
        radius: float(weights[distances <= radius].sum() / (reached + unreached))
        if reached + unreached
        else None
        for radius in terms.within
    }
    if reached:
        order = distances.argsort()
        passed = int(np.cumsum(weights[order]).searchsorted(PERCENTILE * reached * (1 - 1e-12)))
        found["mean_distance"] = float(weights @ distances) / reached
        found["p95_distance"] = float(distances[order[min(passed, len(order) - 1)]])
        found["largest_distance"] = float(distances[order[-1]])
    return found


def site_tables(
    terms: Terms, siting: Siting | None, opening_cost: float, opened: Openings, trips: Trips, geo: bool
) -> tuple[Table, Table | None]:
    """`facility_table`, and `turned_down` if there are sites."""
    count, rows, places, losses = opened
    loads, largest = sums_by(trips.facilities, trips.weights, count), np.full(count, -np.inf)
    np.maximum.at(largest, trips.facilities, trips.distances)
    paid = sums_by(trips.facilities, trips.weights * trips.distances, count)
    table = _unused(terms, siting, opening_cost, rows, count) | {
        "facility": np.arange(count),
        "weight": loads,
        "mean_distance": np.divide(paid, loads, out=np.full(count, np.nan), where=loads > 0),
        "largest_distance": np.where(loads > 0, largest, np.nan),
    }
    table["status"] = np.where(table["existing"], "keep", "open").astype(object)
    table |= coordinate_columns(places, geo)
    if losses is not None:
        table["loss"] = losses[:count] * terms.rate
    if siting is None:
        return table, None
    others = np.setdiff1d(np.arange(len(siting.points)), rows)
    rest = _unused(terms, siting, opening_cost, others, len(others))
    rest |= coordinate_columns(None if siting.is_numbered else siting.points[others], geo)
    if losses is not None:
        rest["loss"][: len(losses) - count] = losses[count:] * terms.rate
    return table, rest


def coordinate_names(dim: int, geo: bool) -> list[str]:
    if geo:
        return ["latitude", "longitude"]
    return list("xyz"[:dim]) if dim <= 3 else [f"x{i}" for i in range(1, dim + 1)]


def coordinate_columns(points: Floats | None, geo: bool) -> Table:
    return {} if points is None else dict(zip(coordinate_names(points.shape[1], geo), points.T, strict=True))


def _unused(terms: Terms, siting: Siting | None, opening_cost: float, rows: Ints, count: int) -> Table:
    """The columns of `count` sites that serve nobody, of which the first are those rows of the siting."""

    def column(listed: Any, others: Any) -> np.ndarray:
        return np.concatenate([listed, np.full(count - len(rows), others, listed.dtype)])

    siting = siting or Siting.none(0)
    existing = column(rows < siting.existing_count, False)
    table = {
        "facility": np.full(count, -1),
        "name": column(siting.names[rows], ""),
        "existing": existing,
        "opening_cost": np.nan_to_num(column(siting.prices(opening_cost)[rows], opening_cost)),
        "weight": np.zeros(count),
        "mean_distance": np.full(count, np.nan),
        "status": np.where(existing, "close", "not chosen").astype(object),
        "site": column(siting.numbers[rows], -1),
        "largest_distance": np.full(count, np.nan),
        "loss": np.full(count, np.nan),
    }
    if (capacities := terms.capacities(siting)) is not None:
        table["capacity"] = column(capacities[rows], terms.capacity)
    return table
