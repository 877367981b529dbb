"""`streamufl assign`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import click
import numpy as np

from streamufl.cli.assigning import Exemplars, assigned, rows_in
from streamufl.cli.estimator import Estimator
from streamufl.cli.files import check_outputs, kind_of, load_sum
from streamufl.cli.options.flags import Command, flag, flags
from streamufl.cli.options.inputs import InputFlags
from streamufl.cli.options.question import QuestionFlags
from streamufl.cli.options.values import CONDITION, COUNT, POSITIVE, output_file
from streamufl.cli.output.comparisons import priced
from streamufl.cli.output.items import row_writer
from streamufl.cli.output.tables import Columns
from streamufl.cli.output.terminal import note, readable, result, show_progress
from streamufl.drift.plan import WholePlan, whole_plan
from streamufl.local_time import zone_named
from streamufl.pictures.wording import counted, percent, printable

# Without --top, the terminal shows the exemplars of so many facilities.
SHOWN = 10


@dataclass(frozen=True)
class AssignFlags:
    section: ClassVar[str] = "Output"

    opening_cost: float | None = flag(
        "-f", "--opening-cost", type=POSITIVE, section="Question", help="Plan at this cost.  [the sketch's]"
    )
    sketch_where: tuple[str, ...] = flag(
        "--sketch-where",
        type=CONDITION,
        multiple=True,
        default=(),
        section="Question",
        help="Plan on only such rows of a table of sketches.",
    )
    path: Path | None = flag(
        "-o", "--output", type=output_file(".csv", ".parquet"), help="A .csv or .parquet file.  [stdout]"
    )
    as_json: bool = flag("--json", is_flag=True, help="Print the rows as JSON Lines.")
    keep: str | None = flag("--keep", metavar="A,B", help="Other columns to keep, or 'all'.")
    coordinates: bool = flag("--coordinates", is_flag=True, help="Keep the coordinates or the vector too.")
    exemplars: int | None = flag(
        "--exemplars", type=COUNT, help="Give only the N rows nearest to each facility."
    )
    top: int | None = flag(
        "--top", type=COUNT, help="Of only the N largest facilities.  [10 on the terminal]"
    )


@click.command(cls=Command)
@click.argument(
    "files", nargs=-1, required=True, metavar="SKETCH... [FILE]...", type=click.Path(allow_dash=True)
)
@flags("question", QuestionFlags)
@flags("output", AssignFlags)
@flags("inputs", InputFlags)
def assign(files: tuple[str, ...], question: QuestionFlags, output: AssignFlags, inputs: InputFlags) -> None:
    """Give each row of FILE its facility in the plan for SKETCH, and its distance.

    The facilities and their numbers are those of `streamufl estimate SKETCH`. Several sketches are added up,
    so two give the numbers of `streamufl compare`. Without a FILE, the rows come from stdin.

    \b
      streamufl assign week.sketch orders.csv -o depots.csv
      streamufl assign docs.sketch docs.parquet --exemplars 3 --keep text
    """
    sketches = [files[0], *(path for path in files[1:] if kind_of(path) not in (None, "log"))]
    paths = [path for path in files[1:] if path not in sketches] or ["-"]
    _check(output, files[0], paths)
    question.refuse_curve()
    check_outputs([*files, *question.paths.values()], output.path)
    sketch = load_sum(sketches, where=output.sketch_where, zone=zone_named(inputs.time_zone))
    if inputs.geo and not sketch.geo:
        raise click.UsageError(f"{files[0]} was made without --geo, so its rows must be read so too.")
    source = rows_in(paths, replace(inputs, geo=sketch.geo), output.keep)
    asked = Estimator(question, output.opening_cost, source)
    show_progress("planning")
    plan = whole_plan(sketch, output.opening_cost, **asked.arguments)
    del sketch
    described = counted(len(plan.names), "facility") + priced(plan.estimate, asked.units)
    is_own = output.opening_cost is None and question.k is None
    note(
        plan.remark or f"the plan has {described}" + ", the sketch's own; -f or -k asks for another" * is_own
    )
    batches = assigned(source, plan.locator, output.coordinates)
    if output.exemplars is None:
        with row_writer(output.path, output.as_json) as write:
            for batch in batches:
                write(_named(batch.columns, plan))
        return
    nearest = Exemplars(output.exemplars, plan.locator)
    for batch in batches:
        nearest.add(batch)
    if output.path or output.as_json or output.coordinates:
        with row_writer(output.path, output.as_json) as write:
            if columns := nearest.of(nearest.largest[: output.top]):
                write(_named(columns, plan) | {"facility_weight": nearest.loads[columns["facility"]]})
    else:
        _print(nearest, plan, output.top or SHOWN)


def _check(output: AssignFlags, sketch: str, paths: list[str]) -> None:
    if Path(sketch).is_file() and kind_of(sketch) is None:
        raise click.UsageError(f"{sketch} is not a sketch; `streamufl estimate --save NAME` makes one.")
    if sketch == "-" and "-" in paths:
        raise click.UsageError("The sketch comes from stdin, so name a FILE for the rows.")
    if output.top and not output.exemplars:
        raise click.UsageError("--top needs --exemplars.")
    if output.path and output.as_json:
        raise click.UsageError("--json prints the rows, so it cannot go with --output.")


def _names(plan: WholePlan) -> np.ndarray:
    """By the facilities' numbers."""
    names = np.full(plan.locator.next_number, "", object)
    names[plan.locator.numbers] = plan.names
    return names


def _named(columns: Columns, plan: WholePlan) -> Columns:
    return columns | {"facility_name": _names(plan)[columns["facility"]]} if any(plan.names) else columns


def _print(nearest: Exemplars, plan: WholePlan, top: int) -> None:
    largest, names = nearest.largest, _names(plan)
    for number in largest[:top]:
        load, total = nearest.loads[number], nearest.loads.sum() or 1
        title = click.style(f"facility {number} {printable(names[number])}".rstrip(), bold=True)
        lines = [f"  {line}" for line in nearest.in_words(number)]
        result("\n".join([f"{title}, load {readable(load)} ({percent(load / total)})", *lines]))
    if len(largest) > top:
        result(f"and {counted(len(largest) - top, 'smaller facility')}, which --top or --output would give")
