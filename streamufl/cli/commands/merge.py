"""`streamufl merge`."""

from pathlib import Path

import click

from streamufl.cli.files import load_sum, save_sketch
from streamufl.cli.options.values import SIZE, output_file
from streamufl.cli.output.terminal import note, readable

_SKETCH = click.Path(exists=True, dir_okay=False)


@click.command()
@click.argument("sketches", nargs=-1, required=True, type=_SKETCH, metavar="SKETCH...")
@click.option(
    "-o", "--output", type=output_file(), required=True, help="The sketch to write; it may be an input."
)
@click.option(
    "--subtract", type=_SKETCH, multiple=True, help="Take this sketch's events out. May be repeated."
)
@click.option(
    "--memory", "max_bytes", type=SIZE, help="Shrink grid sketches to this size, a whole fraction of theirs."
)
def merge(sketches: tuple[str, ...], output: Path, subtract: tuple[str, ...], max_bytes: int | None) -> None:
    """Add sketches of equal settings into the sketch of all their events.

    \b
      streamufl merge north.sketch south.sketch -o all.sketch
      streamufl merge week.sketch today.sketch --subtract a-week-ago.sketch -o week.sketch
      streamufl merge large.sketch --memory 64KiB -o small.sketch
    """
    total = load_sum(sketches, subtract, max_bytes)
    save_sketch(output, total)
    note(f"saved {output}; live points: {readable(total.points)}")
