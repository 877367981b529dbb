"""What groups cost, beside one sketch of the same rows: `python -m replay.groups [--write]`.

Needs Linux, to measure memory.
"""

import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from replay.datasets import FOLDER
from replay.markdown import table, write_into_docs
from replay.speed.meters import apart, peak_bytes, seconds
from replay.speed.report import in_turns, judged
from streamufl.cli.group import streamufl

REPEATS = 5
UBER = "--geo -f 50 --layout grid --memory 64KiB --no-report"
ZONE = "--time-zone America/New_York"
# Each case: its groups, the rows of each, the coordinates of a point, and more flags.
MANY = {
    "maps, 64 KiB grid": (10_000, 100, 2, "--memory 64KiB"),
    "maps, default 1 MiB grid": (10_000, 100, 2, ""),
    "16 coordinates, classic": (10_000, 20, 16, ""),
    "384 coordinates, default compact": (200, 20, 384, ""),
}


def run(line: str) -> None:
    streamufl.main(["estimate", *line.split()], standalone_mode=False)


def measured(line: str) -> tuple[float, int]:
    """The CPU time and the peak memory of a process that runs only this command."""
    run(line)
    return time.process_time(), peak_bytes()


def uber(folder: Path) -> str:
    with zipfile.ZipFile(FOLDER / "uber-raw-data-apr14.csv.zip") as archive:
        path = archive.extract("uber-raw-data-apr14.csv", folder)
    runs = {
        "one sketch": f"--save {folder}/month.sketch",
        "by base: 5 groups": f"--by Base --save {folder}/bases.parquet",
        "by base and day: 150 groups": f"--by Base,day {ZONE} --save {folder}/days.parquet",
        "by base and hour: about 3,600 groups": f"--by Base,hour --save {folder}/hours.parquet",
    }

    timed = [partial(seconds, run, f"{path} {UBER} {flags}") for flags in runs.values()]
    in_turns(timed, 1)  # So that no run pays for an import.
    times = in_turns(timed, REPEATS)
    rows = []
    for (name, flags), taken in zip(runs.items(), times, strict=True):
        saved = Path(flags.split()[-1])
        run(f"{saved} --save {folder}/sum.sketch --no-report")
        is_equal = (folder / "sum.sketch").read_bytes() == (folder / "month.sketch").read_bytes()
        speed = judged(name, times[0] / taken, least=0.5) if "day" in name else f"{times[0] / taken:.2f}"
        rows.append([name, f"{taken:.2f} s", speed, _size(saved.stat().st_size), "yes" if is_equal else "NO"])
    return table(["Uber's April 2014", "time", "relative speed", "file", "sum has the same bytes"], rows)


def many(folder: Path) -> str:
    import pyarrow as pa
    from pyarrow import parquet

    rows, rng = [], np.random.default_rng(0)
    for name, (groups, each, dim, flags) in MANY.items():
        owners = rng.permutation(groups * each) % groups
        points = (10 * rng.random((groups, dim)))[owners] + rng.normal(size=(len(owners), dim))
        vectors = pa.FixedSizeListArray.from_arrays(points.astype(np.float32).ravel(), dim)
        parquet.write_table(
            pa.table({"tenant": owners, "vector": vectors}), folder / "rows.parquet", row_group_size=20_000
        )
        saved = folder / "tenants.parquet"
        build, peak = apart(
            measured, f"{folder}/rows.parquet -f 50 --by tenant {flags} --save {saved} --no-report"
        )
        roll_up, _ = apart(measured, f"{saved} --save {folder}/sum.sketch --no-report")
        if dim == 2:
            judged(f"{name}: memory, of 500 MB", peak / 500e6, most=1)
            judged(f"{name}: roll-up, of 5 s", roll_up / 5, most=1)
        cells = [f"{build:.1f} s", _size(peak), _size(saved.stat().st_size), f"{roll_up:.1f} s"]
        rows.append([name, f"{groups:,} of {each} rows", *cells])
    return table(["points", "groups", "read and save", "peak memory", "file", "add them all up"], rows)


def _size(count: int) -> str:
    return f"{count / 1e6:,.0f} MB" if count >= 1e7 else f"{count / 1e6:.2g} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sections = {"many groups": many} | ({"uber groups": uber} if FOLDER.is_dir() else {})
        for marker, section in sections.items():
            print(text := section(Path(folder)), end="\n\n", flush=True)
            if "--write" in sys.argv:
                write_into_docs(marker, text)


if __name__ == "__main__":
    import replay.groups  # By its own name, so that other processes can find `measured`.

    replay.groups.main()
