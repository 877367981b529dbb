"""`streamufl merge`."""

from pathlib import Path

import click

from streamufl.cli.files import check_table_survives, load_sum, save_sketch
from streamufl.cli.options.values import SIZE, SKETCH_FILE, STDOUT
from streamufl.cli.output.terminal import note, readable

_SKETCH = click.Path(exists=True, allow_dash=True)


@click.command()
@click.argument("sketches", nargs=-1, required=True, type=_SKETCH, metavar="SKETCH...")
@click.option(
    "-o",
    "--output",
    type=SKETCH_FILE,
    required=True,
    help="The sketch to write, or - for stdout. It may be an input.",
)
@click.option(
    "--subtract", type=_SKETCH, multiple=True, help="Take this sketch's events out. May be repeated."
)
@click.option(
    "--memory", "max_bytes", type=SIZE, help="Shrink grid sketches to this size, a whole fraction of theirs."
)
def merge(sketches: tuple[str, ...], output: Path, subtract: tuple[str, ...], max_bytes: int | None) -> None:
    """Add sketches of equal settings into the sketch of all their events.

    A SKETCH may also be a checkpoint, a table of sketches, or - for those on stdin.

    \b
      streamufl merge north.sketch south.sketch -o all.sketch
      streamufl merge week.sketch today.sketch --subtract a-week-ago.sketch -o week.sketch
      streamufl merge large.sketch --memory 64KiB -o small.sketch
    """
    check_table_survives([*sketches, *subtract], output)
    total = load_sum(sketches, subtract, max_bytes)
    save_sketch(output, total)
    note(f"saved {'to stdout' if output is STDOUT else output}; live points: {readable(total.points)}")
