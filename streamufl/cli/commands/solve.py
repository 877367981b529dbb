"""`streamufl solve`."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import click
import numpy as np

import streamufl
from streamufl.arrays import Floats
from streamufl.cli.files import writing
from streamufl.cli.options.flags import Command, flag, flags
from streamufl.cli.options.inputs import InputFlags, files_argument
from streamufl.cli.options.values import POSITIVE, output_file
from streamufl.cli.output.facilities import (
    FACILITIES_FILE,
    check_facilities_file,
    coordinate_names,
    write_facilities,
)
from streamufl.cli.output.terminal import announce_compiling, fields, readable, result, show_progress
from streamufl.cli.source import Source
from streamufl.errors import InputError, UnmatchedDeleteError
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.doubling import doubling_dimension, target_dimension
from streamufl.geometry.earth import to_cartesian
from streamufl.streams.events import Events

# Fractional weights cancel if what is left is under this share of what was inserted and deleted.
ROUNDING = 1e-12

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
        type=click.Choice(["euclidean", "precomputed"]),
        default="euclidean",
        help="With 'precomputed' the input is a square matrix of distances; needs --discrete.",
    )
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
        "--facilities", type=FACILITIES_FILE, help="Write the facilities, as .csv or .geojson."
    )
    labels: Path | None = flag(
        "--labels", type=output_file(".csv"), help="Write each point with its facility and distance, as .csv."
    )
    dimension: bool = flag(
        "--dimension",
        is_flag=True,
        help="Report the doubling dimension, and how far it lets a projection go. Works without -f.",
    )


@click.command(cls=Command)
@files_argument
@flags("settings", SolveFlags)
@flags("output", OutputFlags)
@flags("inputs", InputFlags)
def solve(files: tuple[str, ...], settings: SolveFlags, output: OutputFlags, inputs: InputFlags) -> None:
    """Place facilities for the points that are live at the end of the input, and bound the optimum.

    \b
      streamufl solve -f 50 --geo pickups.csv --facilities depots.geojson
      streamufl solve -f 30000 --discrete usa13509.tsp --labels labels.csv
      streamufl solve --dimension embeddings.npy
    """
    _check_flags(settings, output)
    announce_compiling()
    source = Source(files, inputs)
    if source.has_end_times:
        raise click.UsageError(
            "rows with end times are all deleted in the end, so there is nothing to solve."
        )
    check_facilities_file(output.facilities, geo=source.geo)
    batches = [replace(batch, ids=None, times=None) for batch in source]
    live = _live(Events.concatenate(batches) if batches else Events(np.empty((0, 2))))
    del batches
    show_progress("solving")
    report: dict[str, Any] = {}
    try:
        if output.dimension:
            report |= _dimensions(live.points, source.geo, settings)
        if settings.opening_cost is not None:
            found = streamufl.solve(live.points, weights=live.weights, geo=source.geo, **asdict(settings))
            report = found.to_dict() | report
            _write_files(live, found, output, source.geo)
    except InputError as error:
        raise error if error.row is None else InputError(f"{live.place(error.row)}: {error.reason}") from None
    result(json.dumps(report) if output.as_json else fields(_in_words(report, settings)))


def _check_flags(settings: SolveFlags, output: OutputFlags) -> None:
    if settings.opening_cost is None and (output.facilities or output.labels or not output.dimension):
        raise click.UsageError("Missing option '-f' / '--opening-cost'.")
    if settings.method != "paper" and (settings.kappa or settings.projection_dim):
        raise click.UsageError("--kappa and --projection-dim need --method paper.")
    if settings.metric == "precomputed":
        if not settings.discrete:
            raise click.UsageError("--metric precomputed needs --discrete.")
        if output.facilities or output.dimension:
            raise click.UsageError("--facilities and --dimension need coordinates, and a matrix has none.")


def _live(events: Events) -> Events:
    """The events themselves if none deletes; otherwise each point that is left, in order of arrival."""
    if events.weights is None or not (events.weights < 0).any():
        return events
    first, copies = distinct_rows(events.points)
    net, slack = np.bincount(copies, events.weights), ROUNDING * np.bincount(copies, np.abs(events.weights))
    slack = np.minimum(slack, 0.5)  # Whole weights add up exactly.
    unmatched = (net < -slack)[copies] & (events.weights < 0)
    if unmatched.any():
        place = events.place(int(unmatched.nonzero()[0][-1]))
        raise UnmatchedDeleteError(f"{place}: this point is deleted more than it is inserted")
    rows = np.sort(first[net > slack])
    return Events(events.points[rows], net[copies[rows]], places=events.places and events.places[rows])


def _dimensions(points: Floats, geo: bool, settings: SolveFlags) -> dict[str, Any]:
    coordinates = to_cartesian(points) if geo else points
    doubling_dim = doubling_dimension(coordinates, settings.seed % 2**64)
    target_dim = target_dimension(doubling_dim, settings.epsilon)
    return {"dim": coordinates.shape[1], "doubling_dim": doubling_dim, "target_dim": target_dim}


def _write_files(live: Events, found: "streamufl.Solution", output: OutputFlags, geo: bool) -> None:
    if output.facilities is not None:
        write_facilities(output.facilities, found.facilities, found.facility_weights, geo=geo)
    if output.labels is not None:
        from pyarrow import csv, table

        has_coordinates = found.facilities.ndim == 2
        columns: dict[str, Any] = {}
        if has_coordinates:
            columns = dict(zip(coordinate_names(live.dim, geo), live.points.T, strict=True))
        labels = found.labels if has_coordinates or not found.cost else found.facilities[found.labels]
        columns |= {"weight": live.signed_weights, "facility": labels, "distance": found.distances}
        with writing(output.labels) as file:
            file.write((",".join(columns) + "\n").encode())
            csv.write_csv(table(columns), file, csv.WriteOptions(include_header=False))


def _in_words(report: dict[str, Any], settings: SolveFlags) -> dict[str, str]:
    rows = {}
    if "cost" in report:
        rows["cost"] = readable(report["cost"])
        if settings.certify:
            gap = f"the cost is at most {report['gap']:.2%} above the optimum"
            rows["lower bound"] = f"{readable(report['lower_bound'])}  ({gap})"
        place = ", on input points" if settings.discrete else ""
        rows["facilities"] = f"{report['facility_count']:,} at {readable(report['opening_cost'])} each{place}"
        rows["points"] = readable(report["points"])
    if "dim" in report:
        verdict = "more than the points have" if report["target_dim"] > report["dim"] else "enough"
        rows["doubling dimension"] = f"about {report['doubling_dim']:.1f}, in {report['dim']:,} coordinates"
        rows["target dimension"] = f"{report['target_dim']:,} at epsilon {settings.epsilon:g}: {verdict}"
    return rows
