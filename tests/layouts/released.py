"""The sketches that are checked in for each format version, in `version-N/`.

`python -m tests.layouts.released` writes those that are missing. Released files never change.
"""

from pathlib import Path
from typing import NamedTuple

import msgpack
import numpy as np

from streamufl import Sketch


class Case(NamedTuple):
    settings: dict
    count: int
    weighted: bool = False


SMALL = {"opening_cost": 40.0, "max_bytes": 1 << 15}
UNUSUAL = {"epsilon": 0.1, "seed": 2**40, "max_bytes": 50_000, "projection_dim": 10, "weight_step": 0.5}
COMPACT = {"compact": True, "max_bytes": 160_000}
GRID = {"opening_cost": 400.0, "layout": "grid", "max_bytes": 1 << 13}
CASES = {
    "few": Case({"dim": 2, "opening_cost": 40.0}, 50),
    "few-with-ids": Case({"dim": 5, "opening_cost": 40.0}, 20, weighted=True),
    "line": Case({"dim": 1, **SMALL}, 2000),
    "overflowed": Case({"dim": 2, **SMALL}, 2000),
    "globe": Case({"dim": 2, "geo": True, **SMALL}, 1000, weighted=True),
    "unusual": Case({"dim": 30, "opening_cost": 900.0, **UNUSUAL}, 500, weighted=True),
    "normalized": Case({"dim": 5, "opening_cost": 1.0, "normalize": True}, 30),
    "compact-few": Case({"dim": 100, "opening_cost": 400.0, **COMPACT}, 40, weighted=True),
    "compact-overflowed": Case({"dim": 70, "opening_cost": 9.0, **COMPACT}, 2500),
    "compact-vast": Case({"dim": 1100, "opening_cost": 2.0, **COMPACT, "normalize": True, "seed": 5}, 40),
    "compact-narrow": Case({"dim": 9, "opening_cost": 0.001, **COMPACT}, 200),
    "compact-globe": Case({"dim": 2, "opening_cost": 40.0, "geo": True, **COMPACT}, 1500, weighted=True),
    "compact-sparse": Case({"dim": 100, "opening_cost": 400.0, "compact": True}, 5),
    "grid-few": Case({"dim": 2, "opening_cost": 40.0, "layout": "grid"}, 10, weighted=True),
    "grid-line": Case({"dim": 1, **GRID, "weight_step": 0.5, "seed": 7}, 500, weighted=True),
    "grid-plane": Case({"dim": 2, **GRID}, 3000),
    "grid-solid": Case({"dim": 3, **GRID, "max_bytes": 10_000}, 1000),
    "grid-globe": Case({"dim": 2, "geo": True, **GRID}, 1000, weighted=True),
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


def version(sketch):
    return msgpack.unpackb(sketch.to_bytes())[1]


if __name__ == "__main__":
    for name in CASES:
        sketch = made(name)
        path = Path(__file__).parent / f"version-{version(sketch)}" / f"{name}.sketch"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(sketch.to_bytes())
