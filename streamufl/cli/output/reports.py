"""Follows a run: asks each group's sketch at each report, prints the answers and writes the files."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import ClassVar

import click

from streamufl.cli.estimator import Estimator
from streamufl.cli.files import check_outputs, check_table_survives, names_table, save_parts
from streamufl.cli.options.flags import flag
from streamufl.cli.options.question import Curve, QuestionFlags, curve_flag
from streamufl.cli.options.values import SKETCH_FILE, SPAN, STDOUT, output_file
from streamufl.cli.output import tables
from streamufl.cli.output.heartbeat import Heartbeat
from streamufl.cli.output.live import Answer, LiveFiles
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.printer import Printer
from streamufl.cli.output.terminal import counted, note
from streamufl.cli.run import Run
from streamufl.errors import StreamuflError, UnmatchedDeleteError
from streamufl.events import Key
from streamufl.streams.groups import group_name
from streamufl.streams.tracker import Moment, Part


@dataclass(frozen=True)
class ReportFlags:
    section: ClassVar[str] = "Output"

    as_json: bool = flag("--json", is_flag=True, help="Print each report as a line of JSON.")
    curve: Curve = curve_flag()
    facilities: Path | None = flag(
        "--facilities", type=tables.TABLE_FILE, help="Write the facilities: .csv, .parquet or .geojson."
    )
    metrics: Path | None = flag(
        "--metrics",
        type=output_file(),
        advanced=True,
        help="Keep the figures here, in the Prometheus text format.",
    )
    heartbeat: timedelta | None = flag(
        "--heartbeat", type=SPAN, advanced=True, help="Report after each such span without an event."
    )
    steady: bool = flag(
        "--steady/--no-steady",
        advanced=True,
        default=True,
        help="From report to report, keep facilities in place.  [steady]",
    )
    save: Path | None = flag(
        "--save",
        type=SKETCH_FILE,
        help="Write the final sketch: to a file, to - for stdout, or a .parquet table.",
    )
    no_report: bool = flag(
        "--no-report", advanced=True, is_flag=True, help="Only read and save; skip the final query."
    )

    def check(self, run: Run, question: QuestionFlags, page: PageFlags) -> None:
        """Call before the work starts."""
        tables.check_table_file(self.facilities, geo=run.source.geo)
        check_outputs([*run.source.paths, *question.paths.values()], self.save)
        check_outputs([*run.files, *question.paths.values()], self.facilities, page.html, self.metrics)
        paths = self.save, self.facilities, self.metrics, page.html, run.checkpoint_path
        if len({path.resolve() for path in paths if path}) < len(list(filter(None, paths))):
            raise click.UsageError(
                "--html, --metrics, --save, --facilities and --checkpoint each need a file of their own."
            )
        check_table_survives(run.files, self.save, run.by, run.source.flags.where)
        if self.heartbeat and not run.is_periodic:
            raise click.UsageError("--heartbeat needs --every.")
        on_curve = self.curve is not None or len(question.counts or ()) > 1
        if self.facilities and on_curve:
            raise click.UsageError(
                "--facilities needs one opening cost and one -k, so it cannot go with --curve."
            )
        if run.by and self.save and not names_table(self.save):
            raise click.UsageError(
                "With --by, --save writes a table of sketches, so its name must end in .parquet."
            )
        if self.save is STDOUT and (run.is_periodic or self.as_json or on_curve):
            raise click.UsageError("--save - takes stdout for the sketch, so no report can be printed.")


class _ReadAgain(Exception):
    pass


def report(
    open_run: Callable[[Collection[str]], Run],
    flags: ReportFlags,
    opening_cost: float | None,
    question: QuestionFlags,
    page: PageFlags,
) -> None:
    """`open_run` is told which layouts it may choose. Files are read again if it chose the worse one."""
    rivals = () if flags.save else ("grid",) if flags.facilities else ("grid", "compact")
    try:
        Reporter(open_run(rivals), flags, opening_cost, question, page).follow()
    except _ReadAgain:
        note("the classic layout suits these points better after all, so they are read again")
        Reporter(open_run(()), flags, opening_cost, question, page).follow()


class Reporter:
    def __init__(
        self,
        run: Run,
        flags: ReportFlags,
        opening_cost: float | None,
        question: QuestionFlags,
        page: PageFlags,
    ) -> None:
        flags.check(run, question, page)
        self._run, self._flags = run, flags
        self._unused = Estimator(
            question,
            opening_cost,
            run.source,
            curve=flags.curve,
            steady=flags.steady,
            is_priced=run.is_priced,
        )
        self._estimators: dict[Key, Estimator] = {}
        units = self._unused.units
        self._page = page.page(
            run.files, run.source.geo, units=units, window=run.window.window, zone=run.source.zone
        )
        self._printer = Printer(run, flags.as_json, self._unused.axis, units)
        self._files = LiveFiles(run, self._page, flags.facilities, flags.metrics)
        self._printed: tuple[Moment, float] | None = None
        self._heartbeat = Heartbeat(run, flags.heartbeat, self._report)

    def follow(self, after_events: int = 0) -> None:
        """Reports on the way are passed over until there have been more than `after_events` events."""

        def on_the_way(_: object, moment: Moment) -> None:
            if moment.events > after_events:
                self._report(moment)

        self._run.on_pause = self._pause
        try:
            self._finish(
                self._run.follow(on_the_way, tidies_up=bool(self._page and self._run.is_periodic))[1]
            )
        except BaseException as error:
            with suppress(OSError, StreamuflError):  # The first error is the one to show.
                self._files.stop()
            if isinstance(error, UnmatchedDeleteError) and self._run.source.has_ids:
                raise UnmatchedDeleteError(
                    f"{error}. To match by place alone, give --id-column none"
                ) from None
            raise

    def _report(self, moment: Moment, silence: float | None = None) -> None:
        """The files come first, so that they are there for whoever sees the printed report."""
        report = list(self._ask(moment))
        try:
            if self._page is not None:
                for part, estimates in report:
                    self._page.note(part.sketch, moment, estimates, part.key)
            self._files.show(report)
        finally:
            self._printer.print(report, moment, silence)
        self._printed = moment, self._points()

    def _finish(self, end: Moment) -> None:
        from streamufl.sketch import chose_badly

        run, flags = self._run, self._flags
        if (
            run.source.finite
            and "-" not in run.source.paths
            and not run.is_periodic
            and chose_badly(run.template)
        ):
            raise _ReadAgain
        if flags.save is not None:
            save_parts(flags.save, run.by, run.parts())
            if not run.knows_dim:
                dim = run.template.dim
                note(f"no event tells the dimension, so {flags.save} has {dim}; --dim sets another")
        has_files = bool(flags.facilities or flags.metrics or self._page)
        prints = not (flags.no_report or flags.save is STDOUT) and self._printed != (end, self._points())
        if run.by and not (run.is_periodic or run.parts()):
            note("no group has a live point")
        if prints or has_files:
            report = []
            for answer in self._ask(end, may_be_shard=flags.save is not None and not has_files):
                report.append(answer)
                if prints:  # At once, as thousands of groups take minutes.
                    self._printer.print([answer], end)
            if self._page is not None:
                for part, estimates in report:
                    self._page.note(part.sketch, end, estimates, part.key, question=self._unused.arguments)
            self._files.finish(report)

    def _ask(self, moment: Moment, may_be_shard: bool = False) -> Iterator[Answer]:
        """A group that has lost its last point is in one more report, so that its figures fall to zero."""
        parts = {tuple(part.key.values()): part for part in self._run.parts()}
        gone = {
            key: Part(dict(zip(self._run.by, key, strict=True)), self._run.template, version=-1)
            for key in self._estimators
            if key not in parts
        }
        self._printer.make_room(parts.values())
        shards = []
        for key, part in (parts | gone).items():
            estimator = self._estimators.pop(key, None) or copy(self._unused)
            try:
                yield Answer(part, estimator(part.sketch, moment._replace(events=part.version)))
            except UnmatchedDeleteError as error:
                shards.append(f"{group_name(part.key)}: " * bool(key) + str(error))
                if not may_be_shard:
                    raise UnmatchedDeleteError(shards[0]) from None
            if key in parts:
                self._estimators[key] = estimator
        if shards:
            whose = (
                f"{counted(len(shards), 'group')} with no value alone; the first is" if self._run.by else ""
            )
            reason = f"has {whose}" if whose else "has no value by itself:"
            note(f"saved {self._flags.save} for merging, but it {reason} {shards[0]}")

    def _points(self) -> float:
        return sum(part.sketch.points for part in self._run.parts())

    def _pause(self, is_idle: bool) -> None:
        self._files.keep_up(is_idle)
        if is_idle:
            self._heartbeat.beat_if_due()
