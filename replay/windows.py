"""Reports on three real streams, each one command, against the solver on the points live at that moment.

The live points come from pyarrow and numpy alone, and not from streamufl's readers or windows.
"""

import argparse
import json
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from click.testing import CliRunner
from pyarrow import csv

from replay.datasets import FOLDER
from streamufl.arrays import Floats
from streamufl.cli.group import streamufl
from streamufl.geometry.earth import to_cartesian
from streamufl.solver import solve_weighted

Columns = dict[str, np.ndarray]


class Case(NamedTuple):
    file: str
    flags: str
    live: Callable[[Columns, np.datetime64], Floats]


class Comparison(NamedTuple):
    report: dict
    points: int
    solved: float

    @property
    def error(self) -> float:
        return self.report["value"] / self.solved - 1


def _under_way(trips: Columns, now: np.datetime64) -> Floats:
    live = (trips["started_at"] <= now) & (now < trips["ended_at"])
    return np.column_stack([trips["start_lat"], trips["start_lng"]])[live]


def _last_day(pickups: Columns, now: np.datetime64) -> Floats:
    live = (now - np.timedelta64(1, "D") < pickups["Date/Time"]) & (pickups["Date/Time"] <= now)
    return np.column_stack([pickups["Lat"], pickups["Lon"]])[live]


def _committed(revisions: Columns, now: np.datetime64) -> Floats:
    live: Counter[tuple[float, float]] = Counter()
    for row in np.flatnonzero(revisions["commit_time"] <= now):
        live[revisions["latitude"][row], revisions["longitude"][row]] += revisions["op"][row]
    return np.array(list(live.elements()))


CASES = {
    "divvy": Case(
        "202101-divvy-tripdata.zip",
        "-f 5 --columns start_lat,start_lng --end-column ended_at --every 1h",
        _under_way,
    ),
    "uber": Case("uber-raw-data-apr14.csv.zip", "-f 50 --window 1d --every 1d", _last_day),
    "revisions": Case("earthquake-revisions-2026.csv.gz", "-f 100 --every 1w", _committed),
}


def compare(case: Case, samples: int, flags: str = "") -> Iterator[Comparison]:
    """Evenly spaced reports among those with live points."""
    arguments = ["estimate", str(FOLDER / case.file), "--geo", "--json", *f"{case.flags} {flags}".split()]
    result = CliRunner().invoke(streamufl, arguments, catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(result.stderr)
    reports = [report for report in map(json.loads, result.stdout.splitlines()) if report["points"]]
    columns = _read(case.file)
    for index in np.unique(np.linspace(0, len(reports) - 1, samples).astype(int)):
        report = reports[index]
        points = to_cartesian(case.live(columns, np.datetime64(report["time"].removesuffix("Z"))))
        solved = solve_weighted(points, np.ones(len(points)), report["opening_cost"])
        yield Comparison(report, len(points), solved.cost)


def _read(name: str) -> Columns:
    options = csv.ConvertOptions(timestamp_parsers=[csv.ISO8601, "%m/%d/%Y %H:%M:%S"])
    if name.endswith(".zip"):
        with zipfile.ZipFile(FOLDER / name) as archive:
            source = pa.BufferReader(archive.read(archive.namelist()[0]))
    else:
        source = FOLDER / name
    table = csv.read_csv(source, convert_options=options)
    return {column: table[column].to_numpy() for column in table.column_names}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument(
        "--flags", default="", help="more flags for each command, as in --flags='--memory 1MB'"
    )
    arguments = parser.parse_args()
    for name, case in CASES.items():
        found = list(compare(case, arguments.samples, arguments.flags))
        errors = np.abs([comparison.error for comparison in found])
        counted = sum(comparison.points == comparison.report["points"] for comparison in found)
        methods = ", ".join(sorted({comparison.report["method"] for comparison in found}))
        print(
            f"{name}: {len(found)} reports ({methods}), {counted} with the right live count; "
            f"error median {np.median(errors):.2%}, worst {errors.max():.2%}"
        )


if __name__ == "__main__":
    main()
