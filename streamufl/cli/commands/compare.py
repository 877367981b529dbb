"""`streamufl compare`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import click

import streamufl
from streamufl.cli.assigning import Exemplars, assigned, rows_in
from streamufl.cli.estimator import Estimator
from streamufl.cli.files import check_outputs, is_saved
from streamufl.cli.options.flags import Command, flag, flags
from streamufl.cli.options.inputs import InputFlags
from streamufl.cli.options.plan import Schedule, WindowFlags
from streamufl.cli.options.question import QuestionFlags
from streamufl.cli.options.settings import SketchFlags
from streamufl.cli.options.values import CONDITION, COUNT
from streamufl.cli.output import comparisons, tables
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.terminal import result, show_progress
from streamufl.cli.run import open_run
from streamufl.cli.source import Source
from streamufl.errors import InputError, MismatchError
from streamufl.local_time import PERIODS
from streamufl.readers.servers import server_of

# A page's headline says the conditions in words. The longer signs come first.
SIGNS = {">=": "from", "<=": "up to", "!=": "other than", ">": "after", "<": "before", "=": ""}


def _selection(side: str) -> Any:
    return flag(
        f"--{side}",
        type=CONDITION,
        multiple=True,
        default=(),
        section="Input",
        help=f"Like --where, for the {'earlier' if side == 'before' else 'later'} side alone.",
    )


@dataclass(frozen=True)
class CompareFlags:
    section: ClassVar[str] = "Output"

    before: tuple[str, ...] = _selection("before")
    after: tuple[str, ...] = _selection("after")
    are_counts: bool | None = flag(
        "--counts/--no-counts",
        default=None,
        section="Input",
        help="Every unit of weight is a separate event.  [for two inputs without weights]",
    )
    as_json: bool = flag("--json", is_flag=True, help="Print the report as a line of JSON.")
    top: int = flag("--top", type=COUNT, default=5, help="List so many gains and losses.  [5]")
    exemplars: int | None = flag("--exemplars", type=COUNT, help="Show the N rows nearest to each of those.")
    keep: str | None = flag("--keep", metavar="A,B", help="Columns to show of those rows, or 'all'.")
    facilities: Path | None = flag(
        "--facilities",
        type=tables.TABLE_FILE,
        help="Write every facility's shares: .csv, .parquet or .geojson.",
    )


class Side(NamedTuple):
    sketch: "streamufl.Sketch"
    source: Source  # It has no paths if the sketch was saved.
    is_priced: bool


@click.command(cls=Command)
@click.argument("earlier", metavar="BEFORE", type=click.Path(allow_dash=True))
@click.argument("later", metavar="[AFTER]", required=False, type=click.Path(allow_dash=True))
@flags("settings", SketchFlags)
@flags("question", QuestionFlags)
@flags("output", CompareFlags)
@flags("drawing", PageFlags)
@flags("inputs", InputFlags)
def compare(
    earlier: str,
    later: str | None,
    settings: SketchFlags,
    question: QuestionFlags,
    output: CompareFlags,
    drawing: PageFlags,
    inputs: InputFlags,
) -> None:
    """Say how the load shifted from BEFORE to AFTER, where, and whether chance explains it.

    Each is a saved sketch, a table of sketches or a file of points. One plan is made for both together, with
    the facility numbers of `streamufl estimate BEFORE AFTER`.

    \b
      streamufl compare week1.sketch week4.sketch --html shift.html
      streamufl compare -f 50 --geo march.csv april.csv
      streamufl compare days.parquet --before 'day<2026-03-09' --after 'day>=2026-03-23'
      streamufl compare march.sketch april.parquet --exemplars 3 --keep text
    """
    paths = [earlier, later or earlier]
    _check(output, paths, later is None)
    question.refuse_curve()
    check_outputs([*paths, *question.paths.values()], output.facilities, drawing.html)
    before, after = _sides(
        paths, [output.before, output.after], settings.for_question(question, None), inputs
    )
    if differences := before.sketch._settings.differences(after.sketch._settings):
        named = (
            "; ".join(differences).replace("in one", f"in {earlier}").replace("in the other", f"in {later}")
        )
        raise MismatchError(f"the sketches cannot be compared: {named}")
    geo = before.sketch.geo
    tables.check_table_file(output.facilities, geo=geo)
    source = (before if before.source.paths else after).source
    asked = Estimator(question, settings.opening_cost, source, is_priced=before.is_priced and after.is_priced)
    page = drawing.page(list(dict.fromkeys(paths)), geo, units=asked.units)
    is_unweighted = all(side.source.paths and not side.source.may_have_weights for side in (before, after))
    show_progress("comparing")
    found = streamufl.compare(
        before.sketch,
        after.sketch,
        settings.opening_cost,
        counts=is_unweighted if output.are_counts is None else output.are_counts,
        **asked.arguments,
    )
    listed = {"gains": found.gains[: output.top], "losses": found.losses[: output.top]}
    nearest = _exemplars(found, before, after, output) if output.exemplars else {}
    lines = {
        kind: {change.facility: rows.in_words(change.facility) for change in listed[kind]}
        for kind, rows in nearest.items()
    }
    if output.as_json:
        changes = {kind: [change._asdict() for change in listed[kind]] for kind in listed}
        for kind, rows in nearest.items():
            for change in changes[kind]:
                change["exemplars"] = tables.records(rows.of([change["facility"]]))
        result(json.dumps(found.to_dict() | changes))
    else:
        result(comparisons.in_words(found, asked.units, output.top, lines))
    if output.facilities:
        tables.write_table(output.facilities, found.facilities, found.facility_table, geo=geo)
    if page is not None:
        names = [
            ", ".join(filter(None, [later and Path(path).name, _in_words(conditions)]))
            for path, conditions in zip(paths, (output.before, output.after), strict=True)
        ]
        examples = lines.get("gains", {}) | lines.get("losses", {})
        page.write_comparison(found, names, (before.sketch, after.sketch), examples)


def _check(output: CompareFlags, paths: list[str], is_one_file: bool) -> None:
    if is_one_file and not (output.before and output.after):
        raise click.UsageError("Give two inputs, or one with both --before and --after.")
    if paths == ["-", "-"]:
        raise click.UsageError("Only one side can come from stdin.")
    if output.keep and not output.exemplars:
        raise click.UsageError("--keep needs --exemplars.")
    if output.exemplars and not any(_is_stored(path) and not is_saved(path) for path in paths):
        raise click.UsageError(
            "--exemplars reads the rows again, so one side must be a file of them. With two sketches, "
            "`streamufl assign BEFORE AFTER FILE --exemplars N` numbers the facilities in the same way."
        )


def _is_stored(path: str) -> bool:
    """Unlike a pipe or a server."""
    return path != "-" and not server_of(path) and not Path(path).is_fifo()


def _sides(
    paths: list[str], selections: list[tuple[str, ...]], settings: SketchFlags, inputs: InputFlags
) -> list[Side]:
    """A saved sketch, or a pipe that may hold one, is read first. It gives its settings to the other side."""
    sides, rivals = {}, ["grid", "compact"]
    for index in sorted((0, 1), key=lambda index: (not is_saved(paths[index]), _is_stored(paths[index]))):
        own = replace(inputs, where=(*inputs.where, *selections[index]))
        with _selecting(("--before", "--after")[index], selections[index], inputs.where):
            run = open_run([paths[index]], own, settings, Schedule(WindowFlags()), rivals=rivals)
            sketch = run.follow(lambda *_: None)[0]
        sketch._coordinates = run.source.coordinates
        sides[index] = Side(sketch, run.source, run.is_priced)
        settings = replace(settings, opening_cost=sketch.opening_cost)
        if not run.source.paths and not is_saved(paths[1 - index]):
            saved: dict[str, Any] = {
                entry.name: sketch.settings.get(entry.name) for entry in fields(settings)
            }
            settings, rivals = replace(SketchFlags(**saved), threads=settings.threads), []
        inputs = replace(inputs, geo=inputs.geo or (sketch.geo and not is_saved(paths[1 - index])))
    return [sides[0], sides[1]]


@contextmanager
def _selecting(name: str, own: tuple[str, ...], shared: tuple[str, ...]) -> Iterator[None]:
    """The readers know every condition as --where."""
    try:
        yield
    except InputError as error:
        if not own or "--where" not in str(error):
            raise
        message = str(error).replace("--where", f"{name} or --where" if shared else name)
        if any(f"names {period!r}" in message for period in PERIODS):
            message += f"; for rows, name their time column, as in {name} 'time<2026-03-09'"
        raise InputError(message) from None


def _in_words(conditions: tuple[str, ...]) -> str:
    text = " and ".join(conditions)
    for sign, words in SIGNS.items():
        text = text.replace(sign, f" {words} ")
    return " ".join(text.split())


def _exemplars(
    found: "streamufl.Comparison", before: Side, after: Side, output: CompareFlags
) -> dict[str, Exemplars]:
    """Gains are shown by later rows and losses by earlier ones, unless only one side can be read again."""
    nearest = []
    for source in (side.source for side in (before, after)):
        if source.paths and _is_stored(source.paths[0]):
            nearest.append(Exemplars(output.exemplars or 0, found._locator))
            again = rows_in(source.paths, source.flags, output.keep, on_note=None)
            for batch in assigned(again, found._locator):
                nearest[-1].add(batch)
    return {"gains": nearest[-1], "losses": nearest[0]} if nearest else {}
