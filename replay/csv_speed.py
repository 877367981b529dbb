"""The whole command on a large 2-d CSV file, beside pyarrow's bare parse of it on one thread."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from replay.speed import meters
from streamufl import Sketch

RUNS = 3
OPENING_COST = 20_000  # About 500 facilities for 20 million of these points.


def write_points(path: Path, rows: int) -> None:
    """Forty towns in a square of side 100, to six decimals."""
    random = np.random.default_rng(0)
    towns = 100 * random.random((40, 2))
    with csv.CSVWriter(path, pa.schema({"x": pa.float64(), "y": pa.float64()})) as writer:
        for start in range(0, rows, 10**6):
            count = min(10**6, rows - start)
            x, y = (towns[random.integers(40, size=count)] + random.normal(0, 3, (count, 2))).round(6).T
            writer.write(pa.table({"x": x, "y": y}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        data, saved = Path(folder, "points.csv"), Path(folder, "points.sketch")
        write_points(data, rows)
        command = ["-m", "streamufl", "estimate", "-f", str(OPENING_COST), str(data)]
        meters.python_seconds(*command, "--save", str(saved))
        sketch = Sketch.from_bytes(saved.read_bytes())
        runs = [
            (
                meters.python_seconds(*command),
                meters.seconds(
                    csv.read_csv, data, csv.ReadOptions(use_threads=False), clock=time.perf_counter
                ),
                meters.seconds(sketch.estimate, clock=time.perf_counter),
            )
            for _ in range(RUNS)
        ]
    whole, parse, query = map(min, zip(*runs, strict=True))
    print(f"{rows:,} rows: command {whole:.2f} s, bare parse {parse:.2f} s, one query {query:.2f} s")
    print(f"(command - query) / parse = {(whole - query) / parse:.2f} (target 3)")


if __name__ == "__main__":
    main()
