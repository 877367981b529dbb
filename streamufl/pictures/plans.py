"""An estimate or a solution as a decision: what to do, what it costs, and how sure that is."""

import math
from typing import Any

from streamufl.pictures.demand import Demand
from streamufl.pictures.sheets import Bar, Detail, Figure, Sheet
from streamufl.pictures.sites import Listing
from streamufl.pictures.wording import (
    Units,
    counted,
    listed,
    percent,
    printable,
    readable,
    rounded,
    sentence,
)

# The headline names up to so many sites for each decision, in so many letters, and otherwise counts them.
MOST_NAMED, MOST_LETTERS = 4, 48
NO_DEMAND = "There is no demand, so there is nothing to open."
_CLUSTERS = (
    "Each cluster has a facility at its centre. The total is what the facilities cost, plus the travel: each "
    "point's distance to its centre. Points of more than two coordinates have no true map."
)


def cost_range(answer: Any) -> tuple[float, float, float]:
    """The lower end, the total and the upper end."""
    return (answer.cost,) * 3 if _is_solved(answer) else (answer.lower, answer.value, answer.upper)


def headline(answer: Any, units: Units) -> str:
    if not (answer.points or answer.facility_count):
        return NO_DEMAND
    decision, cost = _decision(answer), _cost(units, cost_range(answer)[1])
    if answer.unreached:
        decision += f", to reach {percent(max(1 - answer.unreached / answer.points, 0))} of the demand"
    return sentence(f"{decision}, at a total cost of {cost}")


def plan_sheet(answer: Any, demand: Demand | None, units: Units, geo: bool, detail: Detail) -> Sheet:
    if not (answer.points or answer.facility_count):
        return Sheet(NO_DEMAND)
    sites = Listing(answer) if answer.facility_table else None
    return Sheet(
        headline(answer, units),
        _CLUSTERS if sites and sites.is_clustering else _lede(answer, units),
        tuple(_warnings(answer)),
        tuple(_figures(answer, units)),
        sites.table(units, geo, detail.rows) if sites else None,
        sites.map(demand.dots(detail.dots), geo, detail.rows) if demand and sites and sites.is_flat else None,
        bars=tuple(_service(answer, units)),
        trust=_trust(answer, units),
    )


def _is_solved(answer: Any) -> bool:
    return hasattr(answer, "lower_bound")


def _cost(units: Units, cost: float) -> str:
    return units.of_cost(cost).replace(" ", "\N{NO-BREAK SPACE}")


def _decision(answer: Any) -> str:
    if not answer.facility_table:
        return f"About {counted(answer.facility_count, 'facility')} would serve best"
    if (sites := Listing(answer)).is_clustering:
        return f"The points form {counted(answer.facility_count, 'cluster')}"
    parts = []
    for verb in "open", "close", "keep":
        names = [printable(name).strip() for name in sites.columns["name"][sites.columns["status"] == verb]]
        if 0 < len(names) <= MOST_NAMED and all(names) and len("".join(names)) <= MOST_LETTERS:
            noun = ("site " if len(names) == 1 else "sites ") * all(map(str.isdigit, names))
            parts.append(f"{verb} {noun}{listed(names)}")
        elif names:
            parts.append(f"{verb} {counted(len(names), 'existing ' * (verb != 'open') + 'facility')}")
    if len(parts) == 1 and parts[0].startswith("keep"):
        parts.append("open nothing new")
    text = ", and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "open nothing"
    return text


def _lede(answer: Any, units: Units) -> str:
    text = "The total is what the facilities cost, plus the travel from each point of demand to its facility."
    if answer.facility_cost == 0:
        text = "The facilities are not charged for, so the total is the travel from the demand to them."
    elif answer.distance_cost is None:
        text += f" Both are counted in {f'{units.cost} of travel' if units.cost else 'units of distance'}."
    if answer.distance_cost is not None:
        text += (
            f" Travel costs {_cost(units, answer.distance_cost)} per {units.distance or 'unit of distance'}."
        )
    if answer.max_distance is not None:
        text += f" No trip may be longer than {units.of_distance(answer.max_distance)}."
    return text


def _warnings(answer: Any) -> list[str]:
    found = []
    if answer.unreached:
        size = f"{'about ' * (not answer.service_exact)}{readable(answer.unreached)}"
        found.append(f"A demand of {size} is out of reach, and is not in the total.")
    if _is_solved(answer):
        return found
    if not answer.meets_epsilon:
        found.append(sentence(f"the total may be more than {percent(answer.epsilon)} off: {answer.advice}"))
    if answer.facility_table is None:
        found.append("The sketch holds only a sample of the facilities, so it cannot list them.")
    return [*found, sentence(answer.plan_advice)] if answer.plan_advice else found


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
    if answer.facility_cost:
        share = f"{percent(answer.travel_cost / (total or 1))} of the total"
        found.append(Figure("Cost of facilities", readable(answer.facility_cost), units.cost, count))
        found.append(Figure("Cost of travel", readable(answer.travel_cost), units.cost, share))
    else:
        found.append(Figure("Facilities", f"{answer.facility_count:,}", "", count))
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
        if share is not None
    ]
    return [
        part for part in (("Distance to the facility", lengths), ("Share of the demand", shares)) if part[1]
    ]


def _trust(answer: Any, units: Units) -> str:
    if _is_solved(answer):
        text = "Every point was used, so the total is exact for this plan."
        if not answer.lower_bound:
            return f"{text} No bound on the best plan's cost was worked out."
        if answer.gap < 1e-4:
            return f"{text} It is proven to be the cheapest, to within 0.01%."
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
    if answer.plan_cost is not None and answer.plan_cost > 1.01 * answer.value:
        text += f" The plan shown would cost about {_cost(units, answer.plan_cost)} on the real points."
    return text
