"""`streamufl solve`."""

import json
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import click
import numpy as np

import streamufl
from streamufl.arrays import Floats
from streamufl.cli.files import check_outputs
from streamufl.cli.options.flags import Command, flag, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.question import QuestionFlags, curve_flag
from streamufl.cli.options.sites import asking
from streamufl.cli.options.values import POSITIVE
from streamufl.cli.output import answers, listings, tables
from streamufl.cli.output.items import item_columns
from streamufl.cli.output.page import PageFlags
from streamufl.cli.output.terminal import fields, note, result, show_progress
from streamufl.cli.problems import Problem, costs_problem, points_problem
from streamufl.errors import InputError
from streamufl.geometry.doubling import doubling_dimension, target_dimension
from streamufl.geometry.earth import to_cartesian
from streamufl.pictures.wording import Units
from streamufl.readers.options import kept
from streamufl.solver.outcome import coordinate_names

# Each point of the page's cost curve is solved with this share of the effort.
PAGE_EFFORT = 0.1
_AT_LEAST_ONE = click.IntRange(min=1)


@dataclass(frozen=True)
class SolveFlags:
    """The arguments of `streamufl.solve`, by the same names."""

    section: ClassVar[str] = "Solver"
    advanced: ClassVar[bool] = True

    opening_cost: float | None = asking(
        "-f", "--opening-cost", type=POSITIVE, help="What a facility costs, in units of distance or in money."
    )
    discrete: bool = asking("--discrete", is_flag=True, help="Facilities must stand on input points.")
    metric: str = asking(
        "--metric",
        type=click.Choice(["euclidean", "precomputed", "costs", "cosine"]),
        metavar="NAME",
        default="euclidean",
        help="'costs' if FILE is a matrix of customers by sites; 'precomputed' if a square one of distances.",
    )
    normalize: bool = flag("--normalize", is_flag=True, help="Scale each point to length 1.")
    method: str = flag(
        "--method",
        type=click.Choice(["search", "paper"]),
        default="search",
        help="Local search, or the paper's approximation schemes.  [search]",
    )
    epsilon: float = flag(
        "--epsilon", type=POSITIVE, default=0.05, help="The accuracy for 'paper' and --dimension.  [0.05]"
    )
    kappa: float | None = flag(
        "--kappa", type=POSITIVE, help="For 'paper': a part's least value, in openings."
    )
    projection_dim: int | None = flag(
        "--projection-dim", type=_AT_LEAST_ONE, metavar="N", help="For 'paper': the dimension to cluster in."
    )
    effort: float = flag("--effort", type=POSITIVE, default=1.0, help="Scale the length of the search.  [1]")
    certify: bool = flag("--certify/--no-certify", default=True, help="Work out a lower bound.  [certify]")
    seed: int = flag("--seed", type=int, default=0, metavar="N", help="Equal seeds give equal results.  [0]")
    threads: int = flag(
        "--threads", type=_AT_LEAST_ONE, default=1, metavar="N", help="Threads, unless --discrete.  [1]"
    )


@dataclass(frozen=True)
class OutputFlags:
    section: ClassVar[str] = "Output"

    as_json: bool = flag("--json", is_flag=True, help="Print the report as a line of JSON.")
    curve: tuple[float, ...] | None = curve_flag()
    facilities: Path | None = flag(
        "--facilities", type=tables.TABLE_FILE, help="Write the facilities: .csv, .parquet or .geojson."
    )
    labels: Path | None = flag(
        "--labels", type=tables.TABLE_FILE, help="Write each row with its id, facility and distance."
    )
    keep: str | None = flag("--keep", metavar="A,B", help="Other columns for those files to keep, or 'all'.")
    dimension: bool = flag(
        "--dimension",
        advanced=True,
        is_flag=True,
        help="Report the doubling dimension, and how far it lets a projection go. Works without -f.",
    )


@click.command(cls=Command)
@files_argument
@flags("settings", SolveFlags)
@flags("question", QuestionFlags)
@flags("output", OutputFlags)
@flags("drawing", PageFlags)
@flags("inputs", InputFlags)
def solve(
    files: tuple[str, ...],
    settings: SolveFlags,
    question: QuestionFlags,
    output: OutputFlags,
    drawing: PageFlags,
    inputs: InputFlags,
) -> None:
    """Place facilities for the points that are live at the end of the input, and bound the optimum.

    \b
      streamufl solve -k 12 --geo pickups.csv --within 2,5 --facilities depots.geojson
      streamufl solve -f 3000 --distance-cost 1.5 --currency EUR --geo orders.csv
      streamufl solve --existing depots.csv --candidates sites.csv --max-distance 20 --geo orders.csv
    """
    is_priced = settings.opening_cost is not None or question.candidates or settings.metric == "costs"
    is_priced = bool(is_priced or question.needs_no_price or output.curve is not None)
    _check_flags(settings, output, is_priced, drawing)
    names_rows = output.labels or (output.facilities and settings.discrete and not question.candidates)
    if output.keep and not names_rows:
        raise click.UsageError("--keep needs --labels, or --facilities on input points (--discrete).")
    if (axis := question.axis(settings.opening_cost, output.curve)) and (output.facilities or output.labels):
        raise click.UsageError("--facilities and --labels need one plan, so they cannot go with a curve.")
    check_outputs([*files, *question.paths.values()], output.facilities, output.labels, drawing.html)
    if settings.metric == "costs":
        problem = costs_problem(files, inputs, question)
    else:
        problem = points_problem(
            files,
            inputs,
            question,
            carry=kept(output.keep) if names_rows else None,
            is_matrix=settings.metric == "precomputed",
        )
    for path in output.facilities, output.labels:
        tables.check_table_file(path, geo=problem.geo)
    units = question.units(problem.geo, is_matrix=settings.metric != "euclidean")
    page, ask = drawing.page(files, problem.geo, units=units), partial(_solved, problem, settings, question)
    show_progress("solving")
    dimensions = _dimensions(problem.rows.points, problem.geo, settings) if output.dimension else {}
    curve: list[streamufl.Solution] = []
    for cost, k in question.points(settings.opening_cost, output.curve, problem.sites) if is_priced else ():
        if (
            curve
            and output.curve == ()
            and axis == "k"
            and not (curve[-1].travel_cost or curve[-1].unreached)
        ):
            break  # Every point has a facility of its own.
        curve.append(found := ask(opening_cost=cost, k=k))
        _write_files(problem, found, output)
        if output.as_json:
            result(json.dumps(answers.as_json(found, units, listed=not axis) | dimensions))
        elif axis:
            _print_row(found, axis, is_first=len(curve) == 1)
        else:
            result(_in_words(found, problem, settings, units, _dimensions_in_words(dimensions, settings)))
    if not curve or (axis and dimensions and not output.as_json):
        result(
            json.dumps(dimensions) if output.as_json else fields(_dimensions_in_words(dimensions, settings))
        )
    if remark := answers.curve_remark(curve, axis):
        note(remark)
    if page is not None:
        points = problem.rows.points if curve[0].facilities.ndim == 2 and not settings.normalize else None
        quickly = partial(ask, effort=PAGE_EFFORT * settings.effort, certify=False)
        page.note_solutions(curve, points, problem.rows.signed_weights, quickly)
        page.write()


def _check_flags(settings: SolveFlags, output: OutputFlags, is_priced: bool, drawing: PageFlags) -> None:
    if not is_priced and (output.facilities or output.labels or drawing.html or not output.dimension):
        raise click.UsageError(
            "Missing option '-f' / '--opening-cost', the price of a facility, or -k, their number."
        )
    if settings.metric == "cosine":
        raise click.UsageError("There is no cosine metric; --normalize measures between unit vectors.")
    if settings.method != "paper" and (settings.kappa or settings.projection_dim):
        raise click.UsageError("--kappa and --projection-dim need --method paper.")
    if output.labels and output.labels == output.facilities:
        raise click.UsageError("--facilities and --labels each need a file of their own.")
    if settings.metric == "precomputed" and not settings.discrete:
        raise click.UsageError("--metric precomputed needs --discrete.")
    if settings.metric != "euclidean" and (
        output.dimension or (output.facilities and settings.metric != "costs")
    ):
        raise click.UsageError("--facilities and --dimension need coordinates, and a matrix has none.")


def _solved(
    problem: Problem, settings: SolveFlags, question: QuestionFlags, **changes: Any
) -> "streamufl.Solution":
    rows, geo, sites = problem
    try:
        return streamufl.solve(
            rows.points,
            weights=rows.weights,
            geo=geo,
            **sites,
            **asdict(settings) | question.arguments | changes,
        )
    except InputError as error:
        if error.row is None:
            raise
        raise InputError(f"{_place(problem, error.row)}: {error.reason}") from None


def _place(problem: Problem, row: int) -> str:
    rows = problem.rows
    return f"customer {rows.texts['id'][row]!r}" if rows.texts and not rows.places else rows.place(row)


def _dimensions(points: Floats, geo: bool, settings: SolveFlags) -> dict[str, Any]:
    coordinates = to_cartesian(points) if geo else points
    doubling_dim = doubling_dimension(coordinates, settings.seed % 2**64)
    target_dim = target_dimension(doubling_dim, settings.epsilon)
    return {"dim": coordinates.shape[1], "doubling_dim": doubling_dim, "target_dim": target_dim}


def _write_files(problem: Problem, found: "streamufl.Solution", output: OutputFlags) -> None:
    rows, geo, sites = problem
    has_coordinates = found.facilities.ndim == 2
    axes = coordinate_names(rows.dim, geo) if has_coordinates else []
    if output.facilities is not None:
        columns = tables.facility_columns(found.facility_table or {}, answers.is_planned(found))
        if has_coordinates and found.sites is not None and "candidates" not in sites:
            gaps = np.full(found.existing_count, None)  # An existing facility stands on no row.
            for name, column in item_columns(rows[found.sites], [*columns, *axes]).items():
                columns[name] = np.concatenate([gaps, column]) if len(gaps) else column
        tables.write_table(output.facilities, found.facilities if has_coordinates else None, columns, geo=geo)
    if output.labels is None:
        return
    each: tables.Columns = {
        "weight": rows.signed_weights,
        "facility": found.labels,
        "distance": found.distances,
    }
    if found.flows:  # A row for each part of a demand, and for what is unreached or has no weight.
        rest = np.setdiff1d(np.arange(len(rows)), found.flows["row"])
        each = {name: values[rest] for name, values in each.items()} | {"row": rest}
        each = {name: np.append(found.flows[name], values) for name, values in each.items()}
        each = {name: values[each["row"].argsort(kind="stable")] for name, values in each.items()}
        rows = rows[each.pop("row")]
    if sites and found.facility_table:
        each["facility_name"] = np.append(found.facility_table["name"], "")[each["facility"]]
    elif not has_coordinates:
        each["facility"] = np.append(found.facilities, -1)[each["facility"]]
    each |= item_columns(rows, [*each, *axes])
    tables.write_table(output.labels, rows.points if has_coordinates else None, each, geo=geo)


def _print_row(found: "streamufl.Solution", axis: str, is_first: bool) -> None:
    cells = answers.cells(found, axis)
    if is_first:
        result(click.style(answers.row({name: name for name in cells}, ""), bold=True))
    result(answers.row(cells, ""))


def _in_words(
    found: "streamufl.Solution", problem: Problem, settings: SolveFlags, units: Units, more: dict[str, str]
) -> str:
    rows = answers.headline(found, units) | more
    rows["facilities"] += ", on input points" * settings.discrete
    if not settings.certify:
        del rows["lower bound"]
    listed = listings.of(found, units, partial(_place, problem)) if answers.is_planned(found) else []
    return "\n\n".join([fields(rows), *listed])


def _dimensions_in_words(report: dict[str, Any], settings: SolveFlags) -> dict[str, str]:
    if not report:
        return {}
    verdict = "more than the points have" if report["target_dim"] > report["dim"] else "enough"
    return {
        "doubling dimension": f"about {report['doubling_dim']:.1f}, in {report['dim']:,} coordinates",
        "target dimension": f"{report['target_dim']:,} at epsilon {settings.epsilon:g}: {verdict}",
    }
