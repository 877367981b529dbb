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
from streamufl.cli.options.sites import SiteFlags
from streamufl.cli.options.values import POSITIVE
from streamufl.cli.output import tables
from streamufl.cli.output.answers import facility_rows
from streamufl.cli.output.items import item_columns
from streamufl.cli.output.page import PageFile, PageFlags
from streamufl.cli.output.terminal import fields, readable, result, show_progress
from streamufl.cli.problems import Problem, costs_problem, points_problem
from streamufl.errors import InputError
from streamufl.geometry.doubling import doubling_dimension, target_dimension
from streamufl.geometry.earth import to_cartesian
from streamufl.readers.options import kept

# Each point of the page's cost curve is solved with this share of the effort.
PAGE_EFFORT = 0.1
_AT_LEAST_ONE = click.IntRange(min=1)


@dataclass(frozen=True)
class SolveFlags:
    """The arguments of `streamufl.solve`, by the same names."""

    section: ClassVar[str] = "Solver"

    opening_cost: float | None = flag(
        "-f", "--opening-cost", type=POSITIVE, help="What a facility costs, in units of distance."
    )
    discrete: bool = flag("--discrete", is_flag=True, help="Facilities must stand on input points.")
    metric: str = flag(
        "--metric",
        type=click.Choice(["euclidean", "precomputed", "costs", "cosine"]),
        metavar="[euclidean|precomputed|costs]",
        default="euclidean",
        help="The input is a square matrix of distances (with --discrete), or of customers by sites.",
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
    facilities: Path | None = flag(
        "--facilities", type=tables.TABLE_FILE, help="Write the facilities: .csv, .parquet or .geojson."
    )
    labels: Path | None = flag(
        "--labels", type=tables.TABLE_FILE, help="Write each row with its id, facility and distance."
    )
    keep: str | None = flag("--keep", metavar="A,B", help="Other columns for those files to keep, or 'all'.")
    dimension: bool = flag(
        "--dimension",
        is_flag=True,
        help="Report the doubling dimension, and how far it lets a projection go. Works without -f.",
    )


@click.command(cls=Command)
@files_argument
@flags("settings", SolveFlags)
@flags("sites", SiteFlags)
@flags("output", OutputFlags)
@flags("drawing", PageFlags)
@flags("inputs", InputFlags)
def solve(
    files: tuple[str, ...],
    settings: SolveFlags,
    sites: SiteFlags,
    output: OutputFlags,
    drawing: PageFlags,
    inputs: InputFlags,
) -> None:
    """Place facilities for the points that are live at the end of the input, and bound the optimum.

    \b
      streamufl solve -f 50 --geo pickups.csv --facilities depots.geojson
      streamufl solve -f 30000 --discrete usa13509.tsp --labels labels.csv
      streamufl solve --dimension embeddings.npy
    """
    is_priced = settings.opening_cost is not None or sites.candidates or settings.metric == "costs"
    _check_flags(settings, output, bool(is_priced), drawing)
    names_rows = output.labels or (output.facilities and settings.discrete and not sites.candidates)
    if output.keep and not names_rows:
        raise click.UsageError("--keep needs --labels, or --facilities on input points (--discrete).")
    check_outputs([*files, *sites.paths.values()], output.facilities, output.labels, drawing.html)
    if settings.metric == "costs":
        problem = costs_problem(files, inputs, sites)
    else:
        problem = points_problem(
            files,
            inputs,
            sites,
            carry=kept(output.keep) if names_rows else None,
            is_matrix=settings.metric == "precomputed",
        )
    for path in output.facilities, output.labels:
        tables.check_table_file(path, geo=problem.geo)
    page = drawing.page(files, problem.geo)
    show_progress("solving")
    report = _dimensions(problem.rows.points, problem.geo, settings) if output.dimension else {}
    rows, listed = _dimensions_in_words(report, settings), None
    if is_priced:
        found = _solved(problem, settings)
        report, rows = found.to_dict() | report, _headline(found, settings) | rows
        listed = tables.facility_columns(found, True) if problem.sites else None
        _write_files(problem, found, output)
        if page is not None:
            _write_page(page, problem, found, settings)
    if output.as_json:
        result(json.dumps(report | ({"facilities": tables.records(listed)} if listed else {})))
    else:
        result(fields(rows) + (f"\n\n{tables.in_words(listed)}" if listed else ""))


def _check_flags(settings: SolveFlags, output: OutputFlags, is_priced: bool, drawing: PageFlags) -> None:
    if not is_priced and (output.facilities or output.labels or drawing.html or not output.dimension):
        raise click.UsageError("Missing option '-f' / '--opening-cost'.")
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


def _solved(problem: Problem, settings: SolveFlags, **changes: Any) -> "streamufl.Solution":
    rows, geo, sites = problem
    try:
        return streamufl.solve(
            rows.points, weights=rows.weights, geo=geo, **sites, **asdict(settings) | changes
        )
    except InputError as error:
        if error.row is None:
            raise
        place = (
            f"customer {rows.texts['id'][error.row]!r}"
            if rows.texts and not rows.places
            else rows.place(error.row)
        )
        raise InputError(f"{place}: {error.reason}") from None


def _dimensions(points: Floats, geo: bool, settings: SolveFlags) -> dict[str, Any]:
    coordinates = to_cartesian(points) if geo else points
    doubling_dim = doubling_dimension(coordinates, settings.seed % 2**64)
    target_dim = target_dimension(doubling_dim, settings.epsilon)
    return {"dim": coordinates.shape[1], "doubling_dim": doubling_dim, "target_dim": target_dim}


def _write_files(problem: Problem, found: "streamufl.Solution", output: OutputFlags) -> None:
    rows, geo, sites = problem
    has_coordinates = found.facilities.ndim == 2
    axes = tables.coordinate_names(rows.dim, geo) if has_coordinates else []
    if output.facilities is not None:
        columns = tables.facility_columns(found, bool(sites))
        if has_coordinates and found.sites is not None and "candidates" not in sites:
            gaps = np.full(found.existing_count, None)  # An existing facility stands on no row.
            for name, column in item_columns(rows[found.sites], [*columns, *axes]).items():
                columns[name] = np.concatenate([gaps, column]) if len(gaps) else column
        tables.write_table(output.facilities, found.facilities if has_coordinates else None, columns, geo=geo)
    if output.labels is None:
        return
    labels = found.labels if has_coordinates or sites or not found.cost else found.facilities[found.labels]
    columns = {"weight": rows.signed_weights, "facility": labels, "distance": found.distances}
    if sites and found.facility_table:
        columns["facility_name"] = np.append(found.facility_table["name"], "")[found.labels]
    columns |= item_columns(rows, [*columns, *axes])
    tables.write_table(output.labels, rows.points if has_coordinates else None, columns, geo=geo)


def _write_page(page: PageFile, problem: Problem, found: "streamufl.Solution", settings: SolveFlags) -> None:
    points = problem.rows.points if found.facilities.ndim == 2 and not settings.normalize else None
    again = partial(_solved, problem, settings, effort=PAGE_EFFORT * settings.effort, certify=False)
    page.note_solution(found, points, problem.rows.signed_weights, again)
    page.write()


def _headline(found: "streamufl.Solution", settings: SolveFlags) -> dict[str, str]:
    rows = {"cost": readable(found.cost)}
    if settings.certify:
        gap = f"the cost is at most {found.gap:.2%} above the optimum"
        rows["lower bound"] = f"{readable(found.lower_bound)}  ({gap})"
    rows |= facility_rows(found)
    rows["facilities"] += ", on input points" * settings.discrete
    return rows | {"points": readable(found.points)}


def _dimensions_in_words(report: dict[str, Any], settings: SolveFlags) -> dict[str, str]:
    if not report:
        return {}
    verdict = "more than the points have" if report["target_dim"] > report["dim"] else "enough"
    return {
        "doubling dimension": f"about {report['doubling_dim']:.1f}, in {report['dim']:,} coordinates",
        "target dimension": f"{report['target_dim']:,} at epsilon {settings.epsilon:g}: {verdict}",
    }
