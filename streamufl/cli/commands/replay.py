"""`streamufl replay`."""

from collections.abc import Collection
from dataclasses import asdict

import click

from streamufl.cli.options.checkpoints import CheckpointFlags
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.groups import GroupFlags
from streamufl.cli.options.inputs import CalendarFlags, InputFlags, files_argument
from streamufl.cli.options.plan import Schedule, StopFlags, WindowFlags
from streamufl.cli.options.question import QuestionFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.options.values import POSITIVE
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.reports import ReportFlags, report
from streamufl.cli.run import Run
from streamufl.cli.source import Source


@click.command(cls=Command)
@files_argument
@click.option("--speed", type=POSITIVE, help="Play at this many times the events' own pace: 1, 3600.")
@click.option("--rate", type=POSITIVE, help="Play this many events a second.")
@click.option("--skip-bad", is_flag=True, help="Skip and count events that the sketch cannot hold.")
@flags("settings", SketchFlags)
@flags("question", QuestionFlags)
@flags("output", ReportFlags)
@flags("page", PageFlags)
@flags("groups", GroupFlags)
@flags("calendar", CalendarFlags)
@flags("window", WindowFlags)
@flags("stop", StopFlags)
@flags("checkpoints", CheckpointFlags)
def replay(
    files: tuple[str, ...],
    speed: float | None,
    rate: float | None,
    skip_bad: bool,
    settings: SketchFlags,
    question: QuestionFlags,
    output: ReportFlags,
    page: PageFlags,
    groups: GroupFlags,
    calendar: CalendarFlags,
    window: WindowFlags,
    stop: StopFlags,
    checkpoints: CheckpointFlags,
) -> None:
    """Estimate from logs that `record` wrote, under any settings.

    \b
      streamufl replay orders.ufl -f 20 --every 1d
      streamufl replay orders.ufl -f 80 --until '2026-03-04 18:00'
      streamufl replay orders.ufl -f 20 --checkpoint orders.checkpoint
    """
    if speed and rate:
        raise click.UsageError("Give --speed or --rate, not both.")

    def begin(rivals: Collection[str]) -> Run:
        plan, inputs = (
            Schedule(window, stop, speed, rate, groups),
            InputFlags(**asdict(calendar), skip_bad=skip_bad),
        )
        source = Source(files, inputs, logs=True, grouping=plan.grouping)
        return Run(
            source,
            settings.for_question(question, output.curve),
            plan,
            checkpoints.checkpointer(),
            None,
            rivals,
        )

    report(begin, output, settings.opening_cost, question, page)
