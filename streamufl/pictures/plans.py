"""An estimate or a solution as a decision: what to do, what it costs, and how sure that is."""

import math
from typing import Any

import numpy as np

from streamufl.pictures.demand import Demand
from streamufl.pictures.maps import Map, drawn
from streamufl.pictures.sheets import UNFOLDED, Bar, Detail, Figure, Row, Sheet, Table
from streamufl.pictures.wording import (
    Units,
    counted,
    heading,
    listed,
    percent,
    place,
    printable,
    readable,
    rounded,
)

Columns = dict[str, np.ndarray]

DECISIONS = ("keep", "close", "open", "not chosen")
# The headline names up to so many sites for each decision, in so many letters, and otherwise counts them.
MOST_NAMED, MOST_LETTERS = 4, 48
_CLUSTERS = (
    "Each cluster has a facility at its centre. The total is what the facilities cost, plus the travel: each "
    "point's distance to its centre. Points of more than two coordinates have no true map."
)


def cost_range(answer: Any) -> tuple[float, float, float]:
    """The lower end, the total and the upper end."""
    return (answer.cost,) * 3 if _is_solved(answer) else (answer.lower, answer.value, answer.upper)


def plan_sheet(answer: Any, demand: Demand | None, units: Units, geo: bool, detail: Detail) -> Sheet:
    if not (answer.points or answer.facility_count or answer.unreached):
        return Sheet("There is no demand, so there is nothing to open.")
    sites = _sites(answer)
    table, rows = _table(sites, units, geo, detail.rows) if sites else (None, np.zeros(0, np.int64))
    is_mapped = demand is not None and sites and answer.facilities is not None and _places(sites) is not None
    return Sheet(
        f"{_decision(answer, sites)}, at a total cost of {_cost(units, cost_range(answer)[1])}.",
        _CLUSTERS if _is_clustering(sites) else _lede(answer, units),
        tuple(_warnings(answer)),
        tuple(_figures(answer, units)),
        table,
        _map(answer, sites, rows, demand.dots(detail.dots), geo) if demand and is_mapped else None,
        bars=tuple(_service(answer, units)),
        trust=_trust(answer, units),
    )


def _is_solved(answer: Any) -> bool:
    return hasattr(answer, "lower_bound")


def _cost(units: Units, cost: float) -> str:
    return units.of_cost(cost).replace(" ", "\N{NO-BREAK SPACE}")


def _sites(answer: Any) -> Columns:
    """The facilities, and then the sites that were turned down."""
    tables = [table for table in (answer.facility_table, answer.turned_down) if table]
    if not answer.facility_table:
        return {}
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _places(sites: Columns) -> np.ndarray | None:
    """More than two coordinates have no true map."""
    axes = [sites[name] for name in ("latitude", "longitude", "x", "y", "z") if name in sites]
    return np.column_stack(axes) if 1 <= len(axes) <= 2 else None


def _is_clustering(sites: Columns) -> bool:
    """The points are wide, as embeddings are, and no sites were given."""
    if not sites or "site" in sites or _places(sites) is not None:
        return False
    return not any(sites["name"]) and bool((sites["status"] == "open").all())


def _decision(answer: Any, sites: Columns) -> str:
    if not sites:
        return f"About {counted(answer.facility_count, 'facility')} would serve best"
    if _is_clustering(sites):
        return f"The points form {counted(answer.facility_count, 'cluster')}"
    parts = []
    for verb in "open", "close", "keep":
        names = [printable(name) for name in sites["name"][sites["status"] == verb]]
        if 0 < len(names) <= MOST_NAMED and all(names) and len("".join(names)) <= MOST_LETTERS:
            parts.append(f"{verb} {listed(names)}")
        elif names:
            parts.append(f"{verb} {counted(len(names), 'existing ' * (verb != 'open') + 'facility')}")
    if len(parts) == 1 and parts[0].startswith("keep"):
        parts.append("open nothing new")
    text = ", and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "open nothing"
    return text[0].upper() + text[1:]


def _lede(answer: Any, units: Units) -> str:
    text = "The total is what the facilities cost, plus the travel from each point of demand to its facility."
    if answer.distance_cost is not None:
        return f"{text} Travel costs {_cost(units, answer.distance_cost)} per {units.distance or 'unit'}."
    if answer.facility_cost == 0:
        return "The facilities are not charged for, so the total is the travel between them and the demand."
    unit = f"{units.cost} of travel" if units.cost else "units of distance"
    return f"{text} Both are counted in {unit}."


def _warnings(answer: Any) -> list[str]:
    found = []
    if answer.unreached:
        found.append(f"A demand of {readable(answer.unreached)} is out of reach, and is not in the total.")
    if _is_solved(answer):
        return found
    if not answer.meets_epsilon:
        found.append(f"The total may be more than {percent(answer.epsilon)} off. {answer.advice or ''}")
    if answer.facility_table is None:
        found.append("The sketch holds only a sample of the facilities, so it cannot list them.")
    return found + [answer.plan_advice] * bool(answer.plan_advice)


def _figures(answer: Any, units: Units) -> list[Figure]:
    total, new = cost_range(answer)[1], answer.facility_count - answer.existing_count
    found = []
    if answer.today == math.inf:
        found.append(Figure("Today", "Not enough", "", "the existing facilities cannot serve all"))
    elif answer.today is not None:
        change = (
            f"{percent(abs(answer.saving) / (answer.today or 1))} of today's {_cost(units, answer.today)}"
        )
        name = "Saving" if answer.saving >= 0 else "Extra cost"
        found.append(Figure(name, readable(abs(answer.saving)), units.cost, change))
    count = f"{answer.existing_count:,} kept and {new:,} new" if answer.existing_count else f"{new:,} new"
    table = answer.facility_table
    prices = set(table["opening_cost"][~table["existing"]]) if table else {answer.opening_cost}
    if len(prices) == 1 and (price := prices.pop()):
        count += f", at {_cost(units, price)}" + " each" * (new > 1)
    if answer.facility_cost is not None:
        share = f"{percent(answer.travel_cost / (total or 1))} of the total"
        found.append(Figure("Facilities", readable(answer.facility_cost), units.cost, count))
        found.append(Figure("Travel", readable(answer.travel_cost), units.cost, share))
    mean = answer.mean_distance
    trip = "" if mean is None else f"{rounded(mean)} {units.distance} from its facility, on average"
    return [*found, Figure("Demand", readable(answer.points), "", trip or "the weight of the live points")]


def _service(answer: Any, units: Units) -> list[tuple[str, list[Bar]]]:
    about = "" if answer.service_exact else "about "
    trips = {"Mean": answer.mean_distance, "95% are within": answer.p95_distance}
    trips |= {"Longest": answer.largest_distance, "Allowed": answer.max_distance}
    known = {name: trip for name, trip in trips.items() if trip is not None and math.isfinite(trip)}
    lengths = [
        Bar(
            name,
            f"{about * (name != 'Allowed')}{rounded(trip)} {units.distance}",
            trip / (max(known.values()) or 1),
        )
        for name, trip in known.items()
    ]
    shares = [
        Bar(f"Within {units.of_distance(distance)}", about + percent(share), share)
        for distance, share in (answer.within or {}).items()
    ]
    return [
        part for part in (("Distance to the facility", lengths), ("Share of the demand", shares)) if part[1]
    ]


def _trust(answer: Any, units: Units) -> str:
    if _is_solved(answer):
        text = "Every point was used, so the total is exact for this plan."
        if not answer.lower_bound:
            return f"{text} No bound on the best plan's cost was worked out."
        if answer.gap < 1e-6:
            return f"{text} It is proven that no other plan is cheaper."
        bound = _cost(units, answer.lower_bound)
        return (
            f"{text} It is proven that no plan costs less than {bound}, "
            f"so this one is at most {percent(answer.gap)} above the best."
        )
    text = f"The best plan's cost lies between {readable(answer.lower)} and {_cost(units, answer.upper)}"
    text += ". This is a 95% interval. "
    if answer.method == "exact":
        return text + "The sketch holds every point, so the doubt is only whether a better plan exists."
    text += "The sketch holds a summary of the points, so costs, loads and distances are estimates."
    if answer.plan_cost is not None:
        text += f" The plan shown would cost about {_cost(units, answer.plan_cost)} on the real points."
    return text


def _table(sites: Columns, units: Units, geo: bool, most: int) -> tuple[Table, np.ndarray]:
    """By decision, and busiest first. Also the site of each row."""
    busiest = np.argsort(-sites["weight"], kind="stable")
    kinds = [rows for kind in DECISIONS if len(rows := busiest[sites["status"][busiest] == kind])]
    is_open = np.isin(sites["status"], ("keep", "open"))
    columns = {
        ("Load", ""): (sites["weight"], readable),
        ("Capacity", ""): (sites.get("capacity"), readable),
        ("Mean distance", units.distance): (sites["mean_distance"], rounded),
        ("Longest", units.distance): (sites["largest_distance"], rounded),
        ("Price", units.cost): (sites["opening_cost"] if sites["opening_cost"].any() else None, readable),
        ("If lost", units.cost): (sites["loss"], lambda loss: rounded(loss, 4)),
    }
    shown = {
        column: (values, words)
        for column, (values, words) in columns.items()
        if values is not None and np.isfinite(values).any()
    }

    def cell(name: str, value: float, words: Any, site: int) -> str:
        if math.isnan(value) or not (is_open[site] or name in ("Price", "Capacity")):
            return ""
        return words(value) if value < math.inf else "stranded" if name == "If lost" else "any"

    places, heaviest = _places(sites), sites["weight"].max(initial=0) or 1
    unfolded = UNFOLDED if len(busiest) <= UNFOLDED else UNFOLDED // max(len(kinds), 1)
    rows = [
        Row(
            _name(sites, site, "No. "),
            "" if places is None or sites["name"][site] else place(places[site], geo),
            sites["status"][site],
            [cell(name, values[site], words, site) for (name, _), (values, words) in shown.items()],
            sites["weight"][site] / heaviest,
            rank >= unfolded,
        )
        for kind in kinds
        for rank, site in enumerate(kind[:most])
    ]
    remark = "Load is the demand served. "
    if ("If lost", units.cost) in shown:
        remark += "“If lost” is the extra travel if that facility alone were gone. "
    if left_out := len(busiest) - len(rows):
        remark += f"The table and the map leave out the {left_out:,} least busy of {len(busiest):,} sites."
    headings = ["Site", "Decision", *(heading(*column) for column in shown)]
    order = np.concatenate([busiest[:0], *(kind[:most] for kind in kinds)])
    title = "The clusters" if _is_clustering(sites) else "What to do with each site"
    return Table(title, headings, rows, remark), order


def _name(sites: Columns, site: int, prefix: str = "") -> str:
    number = sites["facility"][site]
    unnamed = f"{prefix}{number}" if number >= 0 else "Unnamed" * bool(prefix)
    if "site" in sites:
        unnamed = f"Column {sites['site'][site]}"
    return printable(sites["name"][site]).strip() or unnamed


def _map(answer: Any, sites: Columns, rows: np.ndarray, dots: Demand, geo: bool) -> Map | None:
    places, count = _places(sites), len(answer.facilities)
    assert places is not None
    if not len(dots.points):
        return None
    if "capacity" not in sites:  # With capacities, the nearest facility need not be the one that serves.
        dots = dots.served(places[:count], geo, answer.max_distance)
    labels = [_name(sites, site) for site in rows]
    key = (
        " Dots are demand, in a colour for each facility. "
        if dots.homes is not None
        else " Dots are demand. "
    )
    dots = dots._replace(remark=f"Larger markers serve more.{key}{dots.remark}")
    return drawn(
        dots, places[:count], sites["facility"][:count], places[rows], sites["weight"][rows], labels, geo
    )
