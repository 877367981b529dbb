"""`streamufl estimate`."""

from functools import partial

import click

from streamufl.cli.options.checkpoints import CheckpointFlags
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.groups import GroupFlags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.plan import Schedule, StopFlags, WindowFlags
from streamufl.cli.options.question import QuestionFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.reports import ReportFlags, report
from streamufl.cli.run import open_run


@click.command(cls=Command)
@files_argument
@flags("settings", SketchFlags)
@flags("question", QuestionFlags)
@flags("output", ReportFlags)
@flags("page", PageFlags)
@flags("inputs", InputFlags)
@flags("groups", GroupFlags)
@flags("window", WindowFlags)
@flags("stop", StopFlags)
@flags("checkpoints", CheckpointFlags)
def estimate(
    files: tuple[str, ...],
    settings: SketchFlags,
    question: QuestionFlags,
    output: ReportFlags,
    page: PageFlags,
    inputs: InputFlags,
    groups: GroupFlags,
    window: WindowFlags,
    stop: StopFlags,
    checkpoints: CheckpointFlags,
) -> None:
    """Estimate the cost of serving the live points.

    A FILE holds events, a log, a saved sketch or a table of sketches; none, or -, is stdin. In plain text,
    "+ 1.5 2" or "1.5 2" inserts a point and "- 1.5 2" deletes it.

    \b
      streamufl estimate -f 50 --geo pickups.csv
      streamufl estimate -k 12 --geo pickups.csv --within 2,5
      tail -F orders.jsonl | streamufl estimate -f 50 --geo --window 1h --every 1m
      streamufl estimate -f 50 --geo pickups.csv --by city,day --save days.parquet
      streamufl estimate april.sketch --curve 10:1000
    """
    begin = partial(
        open_run,
        files,
        inputs,
        settings.for_question(question, output.curve),
        Schedule(window, stop, groups=groups),
        checkpoints.checkpointer(),
    )
    report(begin, output, settings.opening_cost, question, page)
