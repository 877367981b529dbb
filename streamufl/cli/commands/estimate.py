"""`streamufl estimate`."""

import click

from streamufl.cli.options.checkpoints import CheckpointFlags
from streamufl.cli.options.flags import Command, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.plan import Plan, StopFlags, WindowFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.output.reports import Reporter, ReportFlags
from streamufl.cli.run import open_run


@click.command(cls=Command)
@files_argument
@flags("settings", SketchFlags)
@flags("output", ReportFlags)
@flags("inputs", InputFlags)
@flags("window", WindowFlags)
@flags("stop", StopFlags)
@flags("checkpoints", CheckpointFlags)
def estimate(
    files: tuple[str, ...],
    settings: SketchFlags,
    output: ReportFlags,
    inputs: InputFlags,
    window: WindowFlags,
    stop: StopFlags,
    checkpoints: CheckpointFlags,
) -> None:
    """Estimate the cost of serving the live points.

    A FILE holds events, a log or a saved sketch; none, or -, is stdin. In plain text, "+ 1.5 2" or "1.5 2"
    inserts a point and "- 1.5 2" deletes it.

    \b
      streamufl estimate -f 50 --geo pickups.csv
      tail -F orders.jsonl | streamufl estimate -f 50 --geo --window 1h --every 1m
      streamufl estimate april.sketch --curve 10:1000
    """
    run = open_run(
        files, inputs, settings.for_curve(output.curve), Plan(window, stop), checkpoints.checkpointer()
    )
    Reporter(run, output, settings.opening_cost).follow()
