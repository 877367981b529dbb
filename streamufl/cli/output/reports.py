"""Estimates as a short report, as rows of a table, or as JSON Lines; and the files that a run leaves."""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import click

import streamufl
from streamufl.cli.files import check_outputs, save_sketch
from streamufl.cli.options.flags import flag
from streamufl.cli.options.sites import SiteFlags
from streamufl.cli.options.values import OPENING_COSTS, costs_around, output_file
from streamufl.cli.output import tables
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.terminal import fields, note, result, show_progress
from streamufl.cli.run import Run
from streamufl.cli.site_files import SiteFiles
from streamufl.errors import InputError, UnmatchedDeleteError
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


@dataclass(frozen=True)
class ReportFlags:
    section: ClassVar[str] = "Output"

    as_json: bool = flag("--json", is_flag=True, help="Print each report as a line of JSON.")
    curve: tuple[float, ...] | None = flag(
        "--curve",
        type=OPENING_COSTS,
        help="Report over a range of opening costs, or a list: 10:1000 or 5,20,80.",
    )
    facilities: Path | None = flag(
        "--facilities", type=tables.TABLE_FILE, help="Write the final facilities: .csv, .parquet or .geojson."
    )
    steady: bool = flag(
        "--steady/--no-steady",
        default=True,
        help="From report to report, keep facilities in place.  [steady]",
    )
    save: Path | None = flag("--save", type=output_file(), help="Write the final sketch.")
    no_report: bool = flag("--no-report", is_flag=True, help="Only read and save; skip the final query.")


class Estimator:
    """Queries a sketch at the given opening costs (None is its own), but not again while it is unchanged."""

    def __init__(
        self, opening_costs: tuple[float | None, ...], sites: Mapping[str, Any], steady: bool
    ) -> None:
        self._opening_costs, self.sites, self._steady = opening_costs, sites, steady
        self._state: tuple[int, float] | None = None
        self._estimates: list[streamufl.Estimate] = []

    def __call__(self, sketch: "streamufl.Sketch", moment: Moment) -> "list[streamufl.Estimate]":
        state = moment.events, sketch.points  # Between two events, points only leave.
        if state == self._state:
            return [replace(e, opened=e.opened and [], closed=e.closed and []) for e in self._estimates]
        show_progress("estimating" if moment.time is None else f"estimating at {timestamp(moment.time)}")
        costs = [cost or sketch.opening_cost for cost in self._opening_costs]
        if self._steady and len(self._estimates) == 1:
            self._estimates = [sketch.estimate(costs[0], **self.sites, previous=self._estimates[0])]
        else:
            self._estimates = sketch.cost_curve(costs, **self.sites)
        self._state = state
        return self._estimates


class _ReadAgain(Exception):
    pass


def report(
    open_run: Callable[[Collection[str]], Run],
    flags: ReportFlags,
    opening_cost: float | None,
    sites: SiteFlags,
    page: PageFlags,
) -> None:
    """`open_run` is told which layouts it may choose. Files are read again if it chose the worse one."""
    rivals = () if flags.save else ("grid",) if flags.facilities else ("grid", "compact")
    try:
        Reporter(open_run(rivals), flags, opening_cost, sites, page).follow()
    except _ReadAgain:
        note("the classic layout suits these points better after all, so they are read again")
        Reporter(open_run(()), flags, opening_cost, sites, page).follow()


class Reporter:
    """Follows a run, prints its reports and writes its files."""

    def __init__(
        self, run: Run, flags: ReportFlags, opening_cost: float | None, sites: SiteFlags, page: PageFlags
    ) -> None:
        tables.check_table_file(flags.facilities, geo=run.source.geo)
        check_outputs([*run.source.paths, *sites.paths.values()], flags.save, flags.facilities, page.html)
        written = [path.resolve() for path in (flags.save, flags.facilities, run.checkpoint_path) if path]
        if len(set(written)) < len(written):
            raise click.UsageError("--save, --facilities and --checkpoint each need a file of their own.")
        if flags.facilities and flags.curve:
            raise click.UsageError("--facilities needs one opening cost, so it cannot go with --curve.")
        self._run, self._flags = run, flags
        self._page = page.page(tuple(run.source.paths), run.source.geo)
        self._estimate = Estimator(flags.curve or (opening_cost,), SiteFiles(sites, run.source), flags.steady)
        self._has_heading = self._has_advised = False
        self._printed: tuple[Moment, float] | None = None

    def follow(self, after_events: int = 0) -> None:
        """Reports on the way are passed over until there have been more than `after_events` events."""

        def on_the_way(sketch: "streamufl.Sketch", moment: Moment) -> None:
            if moment.events > after_events:
                self._report(sketch, moment)

        try:
            self._finish(*self._run.follow(on_the_way))
        except UnmatchedDeleteError as error:
            if not self._run.source.has_ids:
                raise
            raise UnmatchedDeleteError(f"{error}. To match by place alone, give --id-column none") from None

    def _finish(self, sketch: "streamufl.Sketch", end: Moment) -> None:
        from streamufl.sketch import chose_badly

        flags = self._flags
        can_repeat = (
            self._run.source.finite and "-" not in self._run.source.paths and not self._run.is_periodic
        )
        if can_repeat and chose_badly(sketch):
            raise _ReadAgain
        if flags.save is not None:
            save_sketch(flags.save, sketch)
            if not self._run.knows_dim:
                note(f"no event tells the dimension, so {flags.save} has {sketch.dim}; --dim sets another")
        try:
            if not flags.no_report and self._printed != (end, sketch.points):
                self._report(sketch, end)
        except UnmatchedDeleteError as error:
            if flags.save is None:
                raise
            note(f"saved {flags.save} for merging, but it has no value by itself: {error}")
        if flags.facilities is not None:
            self._export(flags.facilities, self._estimate(sketch, end)[0])
        if self._page is not None:
            curve = self._estimate(sketch, end)
            shown = curve[(len(curve) - 1) // 2]
            self._page.note(sketch, end, shown, _headline(shown, sketch.geo), last=True)
            if len(curve) == 1:
                show_progress("estimating the cost curve")
                curve = sketch.cost_curve(costs_around(shown.opening_cost), **self._estimate.sites)
            self._page.write([(e.opening_cost, e.value, e.lower, e.upper, e.facility_count) for e in curve])

    def _report(self, sketch: "streamufl.Sketch", moment: Moment) -> None:
        estimates = self._estimate(sketch, moment)
        for estimate in estimates:
            listed = (
                tables.facility_columns(estimate, True)
                if self._estimate.sites and estimate.facility_table
                else None
            )
            if self._flags.as_json:
                more = {"facilities": tables.records(listed)} if listed else {}
                result(json.dumps(_as_json(estimate, moment) | more))
            elif self._run.is_periodic or self._flags.curve:
                self._print_row(estimate, moment)
            else:
                result(
                    _summary(estimate, moment, sketch.geo)
                    + (f"\n\n{tables.in_words(listed)}" if listed else "")
                )
        if self._page is not None:
            shown = estimates[(len(estimates) - 1) // 2]
            self._page.note(sketch, moment, shown, _headline(shown, sketch.geo))
        self._printed = moment, sketch.points

    def _print_row(self, estimate: "streamufl.Estimate", moment: Moment) -> None:
        cells = {}
        if self._run.is_periodic:
            if moment.time is not None:
                cells["time"] = timestamp(moment.time)
            cells["events"] = f"{moment.events:,}"
        if self._flags.curve:
            cells["f"] = readable(estimate.opening_cost)
        cells["points"] = readable(estimate.points)
        cells["value"], cells["lower"], cells["upper"] = _value_and_bounds(estimate)
        cells["facilities"] = readable(estimate.facility_count)
        if not self._has_heading:
            self._has_heading = True
            result(click.style(_row({name: name for name in cells}, "method"), bold=True))
        result(_row(cells, estimate.method + ("" if estimate.meets_epsilon else " *") + _changes(estimate)))
        if not estimate.meets_epsilon and not self._has_advised:
            self._has_advised = True
            note(f"* marks an interval wider than {_percent(estimate)}. {estimate.advice}")

    def _export(self, path: Path, estimate: "streamufl.Estimate") -> None:
        if estimate.facilities is None or estimate.facility_weights is None:
            raise InputError(f"cannot write {path}: {why_no_facilities(estimate)}")
        columns = tables.facility_columns(estimate, bool(self._estimate.sites))
        tables.write_table(path, estimate.facilities, columns, geo=self._run.source.geo)


def why_no_facilities(estimate: "streamufl.Estimate") -> str:
    if estimate.facility_table is not None:
        return (
            "the sketch holds only projected points; set --projection-dim to the points' own dimension"
            + ", and leave out --compact" * (estimate.method == "cells")
        )
    return (
        "the sketch holds only a sample of the facilities; more --memory or a larger -f would keep them all"
    )


def _as_json(estimate: "streamufl.Estimate", moment: Moment) -> dict[str, object]:
    time = moment.time and timestamp(moment.time)
    return {**estimate.to_dict(), "events": moment.events, "time": time}


def _row(cells: dict[str, str], last: str) -> str:
    aligned = (text.ljust(_WIDTHS[n]) if n == "time" else text.rjust(_WIDTHS[n]) for n, text in cells.items())
    return "  ".join([*aligned, last])


def _value_and_bounds(estimate: "streamufl.Estimate") -> list[str]:
    return readable_alike(estimate.value, estimate.lower, estimate.upper)


def _percent(estimate: "streamufl.Estimate") -> str:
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


def _headline(estimate: "streamufl.Estimate", geo: bool) -> dict[str, str]:
    unit, verdict = " km" if geo else "", "within" if estimate.meets_epsilon else "NOT within"
    value, lower, upper = _value_and_bounds(estimate)
    return {
        "value": value + unit,
        "95% interval": f"{lower} to {upper}, {verdict} {_percent(estimate)}",
        **facility_rows(estimate, unit),
        "live points": readable(estimate.points),
        "method": estimate.method,
    } | ({"advice": estimate.advice} if estimate.advice else {})


def _summary(estimate: "streamufl.Estimate", moment: Moment, geo: bool) -> str:
    rows = _headline(estimate, geo)
    rows["value"] = click.style(rows["value"], bold=True)
    rows["95% interval"] = rows["95% interval"].replace(
        "NOT within", click.style("NOT within", fg="yellow", bold=True)
    )
    return fields(rows | ({} if moment.time is None else {"time": timestamp(moment.time)}))
