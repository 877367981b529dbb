"""Estimates as a short report, as rows of a table, or as JSON Lines; and the files that a run leaves."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import click

import streamufl
from streamufl.cli.estimator import Estimator
from streamufl.cli.files import check_outputs, save_sketch
from streamufl.cli.options.flags import flag
from streamufl.cli.options.sites import SiteFlags
from streamufl.cli.options.values import OPENING_COSTS, output_file
from streamufl.cli.output import answers, tables
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.terminal import note, result
from streamufl.cli.run import Run
from streamufl.cli.site_files import SiteFiles
from streamufl.errors import InputError, UnmatchedDeleteError
from streamufl.pictures.wording import timestamp
from streamufl.streams.tracker import Moment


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
            self._page.note(sketch, end, self._estimate(sketch, end), question=self._estimate.sites)
            self._page.write()

    def _report(self, sketch: "streamufl.Sketch", moment: Moment) -> None:
        estimates = self._estimate(sketch, moment)
        for estimate in estimates:
            if self._flags.as_json:
                result(json.dumps(answers.as_json(estimate, moment, bool(self._estimate.sites))))
            elif self._run.is_periodic or self._flags.curve:
                self._print_row(estimate, moment)
            else:
                result(answers.in_words(estimate, moment, sketch.geo, bool(self._estimate.sites)))
        if self._page is not None:
            self._page.note(sketch, moment, estimates)
        self._printed = moment, sketch.points

    def _print_row(self, estimate: "streamufl.Estimate", moment: Moment) -> None:
        cells = {}
        if self._run.is_periodic:
            if moment.time is not None:
                cells["time"] = timestamp(moment.time)
            cells["events"] = f"{moment.events:,}"
        cells |= answers.cells(estimate, bool(self._flags.curve))
        if not self._has_heading:
            self._has_heading = True
            result(click.style(answers.row({name: name for name in cells}, "method"), bold=True))
        result(answers.row(cells, answers.remarks(estimate)))
        if not estimate.meets_epsilon and not self._has_advised:
            self._has_advised = True
            note(f"* marks an interval wider than {answers.percent(estimate)}. {estimate.advice}")

    def _export(self, path: Path, estimate: "streamufl.Estimate") -> None:
        if estimate.facilities is None or estimate.facility_weights is None:
            raise InputError(f"cannot write {path}: {answers.why_no_facilities(estimate)}")
        columns = tables.facility_columns(estimate, bool(self._estimate.sites))
        tables.write_table(path, estimate.facilities, columns, geo=self._run.source.geo)
