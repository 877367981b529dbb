"""Real data sets and their best-known values. They are other people's, and live outside the repository."""

import gzip
import os
import zipfile
from collections import Counter
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyarrow import Table, csv

from streamufl.arrays import Floats
from streamufl.geometry.earth import to_cartesian

FOLDER = Path(os.environ.get("STREAMUFL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
VECTORS = Path(os.environ.get("STREAMUFL_VECTORS", FOLDER))
WIDE = ("glosses", "tokens", "vocabulary", "patches")
GEOGRAPHIC = ("uber", "divvy", "quakes", "revisions")


class BestKnown(NamedTuple):
    case: str
    opening_cost: float
    value: float
    facilities: int

    @property
    def geo(self) -> bool:
        return self.case in GEOGRAPHIC


@dataclass(frozen=True)
class Real:
    """A data set in the place of one of `shapes`. It has its own size, and a globe is in kilometres."""

    case: str
    count: int | None = None  # Of wide points, if only a random few are wanted.

    @property
    def __name__(self) -> str:
        return self.case

    def __call__(self, *_: object) -> Floats:
        if self.case in WIDE:
            points = load(self.case)
            return np.random.default_rng(0).permutation(points)[: self.count] if self.count else points
        points = to_cartesian(load(self.case)) if self.case in GEOGRAPHIC else load(self.case)
        return points - points.mean(axis=0)


def is_at_hand(case: str) -> bool:
    if case in WIDE:
        return find_spec("skimage") is not None if case == "patches" else (VECTORS / f"{case}.npy").exists()
    return FOLDER.is_dir()


def are_missing() -> bool:
    """Says so, if they are."""
    if missing := not FOLDER.is_dir():
        print(f"skipped: no real data at {FOLDER}; set STREAMUFL_DATA to its folder")
    return missing


def best_known() -> list[BestKnown]:
    """Of the sets in `FOLDER`, which leaves out the embeddings."""
    rows = csv.read_csv(FOLDER / "best-known.csv").to_pylist()
    return [
        BestKnown(r["case"], float(r["opening_cost"]), r["best_known"], r["facilities"])
        for r in rows
        if r["case"] not in WIDE
    ]


def load(case: str) -> Floats:
    """The points of a best-known case or a TSPLIB instance; latitude and longitude where it is geographic."""
    match case:
        case "uber":
            return _columns(_unzip("uber-raw-data-apr14.csv.zip"), "Lat", "Lon")
        case "divvy":
            return _columns(_unzip("202101-divvy-tripdata.zip"), "start_lat", "start_lng")
        case "quakes":
            return _columns(csv.read_csv(FOLDER / "earthquakes-1989.csv.gz"), "latitude", "longitude")
        case "revisions":
            live: Counter[tuple[float, float]] = Counter()
            for row in csv.read_csv(FOLDER / "earthquake-revisions-2026.csv.gz").to_pylist():
                live[row["latitude"], row["longitude"]] += row["op"]
            return np.array(list(live.elements()))
        case "glosses" | "tokens" | "vocabulary":
            return np.load(VECTORS / f"{case}.npy").astype(np.float32, copy=False)
        case "patches":
            return _patches(150_000, 16)
        case "letter":
            return np.loadtxt(FOLDER / "letter.csv.gz", delimiter=",", usecols=range(16))
        case "mnist":
            pixels = gzip.decompress((FOLDER / "mnist-t10k-idx3-ubyte.gz").read_bytes())
            return np.frombuffer(pixels, np.uint8, offset=16).reshape(-1, 784).astype(np.float64)
    rows = [line.split() for line in (FOLDER / "tsplib" / f"{case}.tsp").read_text().splitlines()]
    return np.array([row[1:] for row in rows if row and row[0].isdigit()], np.float64)


def _patches(count: int, side: int) -> Floats:
    """Squares cut at random from the photographs that come with scikit-image."""
    from skimage import data

    rng, cuts = np.random.default_rng(0), []
    names = "astronaut", "coffee", "chelsea", "rocket", "hubble_deep_field", "immunohistochemistry"
    for name in names:
        squares = np.lib.stride_tricks.sliding_window_view(getattr(data, name)(), (side, side), (0, 1))
        rows, columns = rng.integers(squares.shape[:2], size=(count // len(names), 2)).T
        cuts.append(squares[rows, columns].reshape(len(rows), -1))
    return np.concatenate(cuts) / np.float32(255)


def _unzip(name: str) -> Table:
    with zipfile.ZipFile(FOLDER / name) as archive:
        return csv.read_csv(archive.open(archive.namelist()[0]))


def _columns(table: Table, *names: str) -> Floats:
    return np.column_stack([table[name].to_numpy() for name in names])
