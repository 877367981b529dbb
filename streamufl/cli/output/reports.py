"""Estimates as a short report, as rows of a table, or as JSON Lines; and the files that a run leaves."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import click

import streamufl
from streamufl.cli.files import save_sketch
from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import OPENING_COSTS, output_file
from streamufl.cli.output.facilities import FACILITIES_FILE, check_facilities_file, write_facilities
from streamufl.cli.output.terminal import fields, note, result, show_progress
from streamufl.cli.run import Run
from streamufl.errors import InputError, UnmatchedDeleteError
from streamufl.pictures.wording import readable, readable_alike, timestamp
from streamufl.streams.tracker import Moment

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
        "--facilities", type=FACILITIES_FILE, help="Write the final facilities, as .csv or .geojson."
    )
    save: Path | None = flag("--save", type=output_file(), help="Write the final sketch.")
    no_report: bool = flag("--no-report", is_flag=True, help="Only read and save; skip the final query.")


class Estimator:
    """Queries a sketch at the given opening costs (None is its own), but not again while it is unchanged."""

    def __init__(self, opening_costs: tuple[float | None, ...]) -> None:
        self._opening_costs = opening_costs
        self._state: tuple[int, float] | None = None
        self._estimates: list[streamufl.Estimate] = []

    def __call__(self, sketch: "streamufl.Sketch", moment: Moment) -> "list[streamufl.Estimate]":
        state = moment.events, sketch.points  # Between two events, points only leave.
        if state != self._state:
            show_progress("estimating" if moment.time is None else f"estimating at {timestamp(moment.time)}")
            self._estimates = sketch.cost_curve([cost or sketch.opening_cost for cost in self._opening_costs])
            self._state = state
        return self._estimates


class Reporter:
    """Follows a run, prints its reports and writes its files."""

    def __init__(self, run: Run, flags: ReportFlags, opening_cost: float | None) -> None:
        check_facilities_file(flags.facilities, geo=run.source.geo)
        for path in (flags.save, flags.facilities):
            if path is not None and run.source.includes(path):
                raise click.UsageError(f"{path} holds events of this run, and would be overwritten.")
        written = [path.resolve() for path in (flags.save, flags.facilities, run.checkpoint_path) if path]
        if len(set(written)) < len(written):
            raise click.UsageError("--save, --facilities and --checkpoint each need a file of their own.")
        if flags.facilities and flags.curve:
            raise click.UsageError("--facilities needs one opening cost, so it cannot go with --curve.")
        self._run, self._flags = run, flags
        self._estimate = Estimator(flags.curve or (opening_cost,))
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
        flags = self._flags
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

    def _report(self, sketch: "streamufl.Sketch", moment: Moment) -> None:
        for estimate in self._estimate(sketch, moment):
            if self._flags.as_json:
                result(json.dumps(_as_json(estimate, moment)))
            elif self._run.is_periodic or self._flags.curve:
                self._print_row(estimate, moment)
            else:
                result(_summary(estimate, moment, self._run.source.geo))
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
        result(_row(cells, estimate.method + ("" if estimate.meets_epsilon else " *")))
        if not estimate.meets_epsilon and not self._has_advised:
            self._has_advised = True
            note(f"* marks an interval wider than {_percent(estimate)}. {estimate.advice}")

    def _export(self, path: Path, estimate: "streamufl.Estimate") -> None:
        if estimate.facilities is None or estimate.facility_weights is None:
            raise InputError(f"cannot write {path}: {why_no_facilities(estimate)}")
        write_facilities(path, estimate.facilities, estimate.facility_weights, geo=self._run.source.geo)


def why_no_facilities(estimate: "streamufl.Estimate") -> str:
    if estimate.method in ("exact", "ladder"):
        return "the sketch holds only projected points; set --projection-dim to the points' own dimension"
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


def _summary(estimate: "streamufl.Estimate", moment: Moment, geo: bool) -> str:
    unit = " km" if geo else ""
    verdict = "within" if estimate.meets_epsilon else click.style("NOT within", fg="yellow", bold=True)
    value, lower, upper = _value_and_bounds(estimate)
    rows = {
        "value": click.style(value + unit, bold=True),
        "95% interval": f"{lower} to {upper}, {verdict} {_percent(estimate)}",
        "facilities": f"{readable(estimate.facility_count)} at {readable(estimate.opening_cost)}{unit} each",
        "live points": readable(estimate.points),
        "method": estimate.method,
    }
    if moment.time is not None:
        rows["time"] = timestamp(moment.time)
    if estimate.advice:
        rows["advice"] = estimate.advice
    return fields(rows)
