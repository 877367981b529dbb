"""The sketches that are checked in for each format version, in `version-N/`.

`python -m tests.cells.released` writes those of the current version. Released files never change.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamufl import Sketch
from streamufl.cells.wire import FORMAT_VERSION


class Case(NamedTuple):
    settings: dict
    count: int
    weighted: bool = False


SMALL = {"opening_cost": 40.0, "max_bytes": 1 << 15}
UNUSUAL = {"epsilon": 0.1, "seed": 2**40, "max_bytes": 50_000, "projection_dim": 10, "weight_step": 0.5}
CASES = {
    "few": Case({"dim": 2, "opening_cost": 40.0}, 50),
    "few-with-ids": Case({"dim": 5, "opening_cost": 40.0}, 20, weighted=True),
    "line": Case({"dim": 1, **SMALL}, 2000),
    "overflowed": Case({"dim": 2, **SMALL}, 2000),
    "globe": Case({"dim": 2, "geo": True, **SMALL}, 1000, weighted=True),
    "unusual": Case({"dim": 30, "opening_cost": 900.0, **UNUSUAL}, 500, weighted=True),
}


def events(name):
    """Points, weights and ids from integer arithmetic, which no library release can change."""
    settings, count, weighted = CASES[name]
    numbers = np.arange(count * settings["dim"]).reshape(count, -1)
    points = (numbers**2 * 7919 % 100_003) / 1000 - 50
    return (points, 1 + np.arange(count) % 9, [f"order {n}" for n in range(count)]) if weighted else (points,)


def made(name):
    sketch = Sketch(**CASES[name].settings)
    sketch.insert(*events(name))
    return sketch


if __name__ == "__main__":
    folder = Path(__file__).parent / f"version-{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    for name in CASES:
        (folder / f"{name}.sketch").write_bytes(made(name).to_bytes())
