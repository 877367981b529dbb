"""One estimate or solution in words, as a row of a table, or ready for JSON."""

import math
from typing import Any

import click
import numpy as np

import streamufl
from streamufl.cli.output import listings, tables
from streamufl.cli.output.terminal import fields
from streamufl.geometry.earth import arcs, to_cartesian
from streamufl.pictures import wording
from streamufl.pictures.wording import Units, readable, readable_alike, rounded, timestamp
from streamufl.streams.tracker import Moment

# More facilities than this that open or close at once are counted, and not listed.
MOST_LISTED = 5
# Sites look swapped if their mean trips are longer than this, and within this share of what a swap explains.
FAR_KM, ALIKE = 300, 0.1
_WIDTHS = {
    "time": 20,
    "events": 11,
    "f": 9,
    "k": 5,
    "points": 10,
    "value": 11,
    "lower": 11,
    "upper": 11,
    "facilities": 10,
    "mean": 8,
    "95%": 8,
    "largest": 8,
}


def why_no_facilities(estimate: "streamufl.Estimate") -> str:
    if estimate.facility_table is not None:
        return (
            "the sketch holds only projected points. `streamufl assign` gives rows their facilities, and "
            "`streamufl solve --discrete` puts facilities on rows; or set --projection-dim to the points' "
            "own dimension"
        )
    return (
        "the sketch holds only a sample of the facilities; more --memory or a larger -f would keep them all"
    )


def as_json(answer: Any, units: Units, moment: Moment | None = None, listed: bool = False) -> dict[str, Any]:
    """Of an estimate or a solution. Its facilities are `listed` anyway if the question is about them."""
    report: dict[str, Any] = answer.to_dict()
    if moment is not None:
        report |= {"events": moment.events, "time": moment.time and timestamp(moment.time)}
    report["units"] = {"cost": units.cost or None, "distance": units.distance or None}
    if (table := answer.facility_table) and (is_planned(answer) or (listed and "x4" not in table)):
        report["facilities"] = tables.site_records(table)
        if answer.turned_down:
            report["turned_down"] = tables.site_records(answer.turned_down)
        if answer.unreached_table:
            report["unreached_demand"] = tables.records(answer.unreached_table)
    return report


def is_planned(answer: Any) -> bool:
    """Whether the question named sites, a count or a limit, so that the reader wants to see each facility."""
    has_capacities = "capacity" in (answer.facility_table or ())
    return bool(answer.turned_down or answer.k is not None or answer.max_distance or has_capacities)


def cells(answer: Any, axis: str | None) -> dict[str, str]:
    """One estimate or solution among many, by the headings of the table. `axis` is that of a curve."""
    found = {axis: readable(answer.k if axis == "k" else answer.opening_cost)} if axis else {}
    found["points"] = readable(answer.points)
    if hasattr(answer, "value"):
        found["value"], found["lower"], found["upper"] = _value_and_bounds(answer)
    else:
        found["cost"], found["bound"] = readable_alike(answer.cost, answer.lower_bound)
    found["facilities"] = readable(answer.facility_count)
    if answer.k is not None or answer.max_distance or answer.within:
        distances = {
            "mean": answer.mean_distance,
            "95%": answer.p95_distance,
            "largest": answer.largest_distance,
        }
        found |= {name: "" if value is None else rounded(value) for name, value in distances.items()}
        for radius, share in answer.within.items():
            found[f"within {radius:g}"] = "" if share is None else f"{share:.1%}"
    return found | ({"unreached": readable(answer.unreached)} if answer.max_distance else {})


def curve_remark(curve: list[Any], axis: str | None) -> str | None:
    """Why a curve over f says less than it seems to."""
    if axis != "f" or len(curve) < 2 or not curve[0].points:
        return None
    if len({answer.facility_cost for answer in curve}) == 1:
        return (
            "f changes nothing on this curve: no facility opens at that price; -k 1:10 runs over their number"
        )
    if curve[0].k is not None:
        return "with -k, f changes no facility and only adds their price; -k 1:10 runs over their number"
    return None


def remarks(estimate: "streamufl.Estimate") -> str:
    return estimate.method + ("" if estimate.meets_epsilon else " *") + _changes(estimate)


def row(cells: dict[str, str], last: str) -> str:
    aligned = (
        (text.ljust if n == "time" else text.rjust)(_WIDTHS.get(n, max(11, len(n))))
        for n, text in cells.items()
    )
    return "  ".join([*aligned, last]).rstrip()


def _value_and_bounds(estimate: "streamufl.Estimate") -> list[str]:
    return readable_alike(estimate.value, estimate.lower, estimate.upper)


def percent(estimate: "streamufl.Estimate") -> str:
    return f"{100 * estimate.epsilon:.3g}%"


def _changes(estimate: "streamufl.Estimate") -> str:
    changes = {"opened": estimate.opened, "closed": estimate.closed}
    return "".join(
        f"  {verb} "
        + (",".join(f"#{n}" for n in numbers) if len(numbers) <= MOST_LISTED else f"{len(numbers):,}")
        for verb, numbers in changes.items()
        if numbers
    )


def headline(answer: Any, units: Units) -> dict[str, str]:
    """The figures of an estimate or a solution, by their labels."""
    plan = _facility_rows(answer, units) | _service_rows(answer, units)
    if not hasattr(answer, "value"):
        gap = f"  (the cost is at most {answer.gap:.2%} above the optimum)" * (answer.gap < math.inf)
        bound = units.of_cost(answer.lower_bound) + gap
        return {
            "cost": units.of_cost(answer.cost),
            "lower bound": bound,
            **plan,
            "points": readable(answer.points),
        }
    value, lower, upper = _value_and_bounds(answer)
    verdict = "within" if answer.meets_epsilon else "NOT within"
    return {
        "value": f"{value} {units.cost}".rstrip(),
        "95% interval": f"{lower} to {upper} {units.cost}".rstrip() + f", {verdict} {percent(answer)}",
        **plan,
        "live points": readable(answer.points),
        "method": answer.method,
    } | {name: text for name, text in [("advice", answer.advice), ("plan", answer.plan_advice)] if text}


def in_words(estimate: "streamufl.Estimate", moment: Moment, units: Units) -> str:
    rows = headline(estimate, units)
    rows["value"] = click.style(rows["value"], bold=True)
    rows["95% interval"] = rows["95% interval"].replace(
        "NOT within", click.style("NOT within", fg="yellow", bold=True)
    )
    text = fields(rows | ({} if moment.time is None else {"time": timestamp(moment.time)}))
    return "\n\n".join([text, *listings.of(estimate, units)] if is_planned(estimate) else [text])


def _facility_rows(answer: Any, units: Units) -> dict[str, str]:
    kept, table = answer.existing_count, answer.facility_table
    new = max(answer.facility_count - kept, 0)
    prices = set(table["opening_cost"][kept:]) if table and new else {answer.opening_cost}
    each = f" at {units.of_cost(price)} each" if len(prices) == 1 and (price := prices.pop()) else ""
    rows = {"facilities": f"{readable(new)}{each}"}
    if answer.saving is not None:
        closed = int(answer.turned_down["existing"].sum()) if answer.turned_down else 0
        stay = f"{kept:,} kept, {closed:,} closed" if closed else f"{kept:,} existing"
        rows["facilities"] = f"{stay} and {readable(new)} new{each * (new > 0)}"
    if answer.facility_cost:
        rent, travel = map(units.of_cost, (answer.facility_cost, answer.travel_cost))
        rows["made up of"] = f"{rent} for facilities and {travel} for travel"
    if answer.saving == math.inf:
        rows["saving"] = "the existing ones alone cannot serve all"
    elif answer.saving is not None and (new or closed or answer.k != 0):
        label, amount = ("saving", "over") if answer.saving >= 0 else ("extra cost", "more than")
        gap = units.of_cost(abs(answer.saving))
        today = units.of_cost(answer.today) + " for the same demand" * bool(answer.unreached)
        rows[label] = f"{gap} {amount} the existing ones alone, which cost {today}"
    return rows


def _service_rows(answer: Any, units: Units) -> dict[str, str]:
    about, rows = "" if answer.service_exact else "about ", {}
    distances = {
        "mean": answer.mean_distance,
        "95th percentile": answer.p95_distance,
        "largest": answer.largest_distance,
    }
    known = [
        f"{name} {rounded(value)} {units.distance}".rstrip()
        for name, value in distances.items()
        if value is not None
    ]
    if known:
        rows["distance"] = ", ".join(known) + ", as far as the sketch can tell" * bool(about)
    for radius, share in answer.within.items():
        text = "unknown" if share is None else f"{about}{_share(share)} of the demand"
        rows[f"within {units.of_distance(radius)}"] = text
    if answer.max_distance and about:
        rows["limit"] = "not guaranteed: the sketch may misplace lone points; check the plan with `assign`"
    if _look_swapped(answer):
        rows["warning"] = (
            "the demand is about as far off as if the sites' latitudes and longitudes were swapped"
        )
    if answer.unreached:
        part = _share(answer.unreached / answer.points)
        rows["unreached"] = f"{about}{readable(answer.unreached)}, or {part} of the demand"
        if least := getattr(answer, "least_unreached", 0):
            rows["unreached"] += f"  (no plan leaves less than {readable(least)})"
    return rows


def _look_swapped(answer: Any) -> bool:
    """Whether every listed site in use is as far from its demand as from its own mirror image."""
    table = answer.facility_table
    if not table or "latitude" not in table:
        return False
    rows = (table["site"] >= 0) & (table["weight"] > 0) & (np.abs(table["longitude"]) <= 90)
    places, trips = (
        np.column_stack([table["latitude"], table["longitude"]])[rows],
        table["mean_distance"][rows],
    )
    gaps = arcs(np.linalg.norm(to_cartesian(places) - to_cartesian(places[:, ::-1]), axis=1))
    return bool(rows.any() and ((trips > FAR_KM) & (np.abs(gaps - trips) < ALIKE * trips)).all())


def _share(share: float) -> str:
    return f"{share:.1%}" if 0.01 <= share <= 0.99 else wording.percent(share)
