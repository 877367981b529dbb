"""One estimate or solution in words, as a row of a table, or ready for JSON."""

from typing import Any

import click

import streamufl
from streamufl.cli.output import tables
from streamufl.cli.output.terminal import fields
from streamufl.pictures.wording import readable, readable_alike, timestamp
from streamufl.streams.tracker import Moment

# More facilities than this that open or close at once are counted, and not listed.
MOST_LISTED = 5
_WIDTHS = {
    "time": 20,
    "events": 11,
    "f": 9,
    "points": 10,
    "value": 11,
    "lower": 11,
    "upper": 11,
    "facilities": 10,
}


def why_no_facilities(estimate: "streamufl.Estimate") -> str:
    if estimate.facility_table is not None:
        return (
            "the sketch holds only projected points; set --projection-dim to the points' own dimension"
            + ", and leave out --compact" * (estimate.method == "cells")
        )
    return (
        "the sketch holds only a sample of the facilities; more --memory or a larger -f would keep them all"
    )


def as_json(estimate: "streamufl.Estimate", moment: Moment, with_sites: bool) -> dict[str, object]:
    time = moment.time and timestamp(moment.time)
    report = {**estimate.to_dict(), "events": moment.events, "time": time}
    if with_sites and estimate.facility_table:
        report["facilities"] = tables.records(tables.facility_columns(estimate, True))
    return report


def cells(estimate: "streamufl.Estimate", on_curve: bool) -> dict[str, str]:
    """One estimate among many, by the headings of the table."""
    found = {"f": readable(estimate.opening_cost)} if on_curve else {}
    found["points"] = readable(estimate.points)
    found["value"], found["lower"], found["upper"] = _value_and_bounds(estimate)
    return found | {"facilities": readable(estimate.facility_count)}


def remarks(estimate: "streamufl.Estimate") -> str:
    return estimate.method + ("" if estimate.meets_epsilon else " *") + _changes(estimate)


def row(cells: dict[str, str], last: str) -> str:
    aligned = (text.ljust(_WIDTHS[n]) if n == "time" else text.rjust(_WIDTHS[n]) for n, text in cells.items())
    return "  ".join([*aligned, last])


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


def facility_rows(answer: Any, unit: str = "") -> dict[str, str]:
    """What an estimate or a solution opens, in words."""
    new = answer.facility_count - answer.existing_count
    table = answer.facility_table
    prices = set(table["opening_cost"][answer.existing_count :]) if table and new else {answer.opening_cost}
    each = (
        f" at {readable(price)}{unit} each"
        if len(prices) == 1 and (price := prices.pop()) is not None
        else ""
    )
    if not answer.existing_count:
        return {"facilities": f"{readable(new)}{each}"}
    saving = (
        "the existing ones alone cannot serve all"
        if answer.saving == float("inf")
        else f"{readable(answer.saving)}{unit} over the existing ones alone"
    )
    return {
        "facilities": f"{answer.existing_count:,} existing and {readable(max(new, 0))} new{each * (new > 0)}",
        "saving": saving,
    }


def headline(estimate: "streamufl.Estimate", geo: bool) -> dict[str, str]:
    unit, verdict = " km" if geo else "", "within" if estimate.meets_epsilon else "NOT within"
    value, lower, upper = _value_and_bounds(estimate)
    return {
        "value": value + unit,
        "95% interval": f"{lower} to {upper}, {verdict} {percent(estimate)}",
        **facility_rows(estimate, unit),
        "live points": readable(estimate.points),
        "method": estimate.method,
    } | {name: text for name, text in [("advice", estimate.advice), ("plan", estimate.plan_advice)] if text}


def in_words(estimate: "streamufl.Estimate", moment: Moment, geo: bool, with_sites: bool) -> str:
    rows = headline(estimate, geo)
    rows["value"] = click.style(rows["value"], bold=True)
    rows["95% interval"] = rows["95% interval"].replace(
        "NOT within", click.style("NOT within", fg="yellow", bold=True)
    )
    text = fields(rows | ({} if moment.time is None else {"time": timestamp(moment.time)}))
    if with_sites and estimate.facility_table:
        text += f"\n\n{tables.in_words(tables.facility_columns(estimate, True))}"
    return text
