"""A count and a limit on distance with facilities anywhere, and planners' questions put to small sketches.

python -m replay.planning [counts] [covers] [depots] [sketches]
"""

import math
import sys
import time
from typing import Any

import numpy as np
from pyarrow import csv

from replay import datasets, shapes
from replay.markdown import table
from streamufl import Sites, Sketch, solve
from streamufl.arrays import Floats

SEEDS = 3
SIZES = {"grid": 64 << 10, "classic": 2 << 20, "compact": 2 << 20}


def counts() -> str:
    """p654 against Taillard's best known values."""
    points, errors, gaps, start = datasets.load("p654"), [], [], time.process_time()
    for row in csv.read_csv(datasets.FOLDER / "published.csv").to_pylist():
        if (row["instance"], row["variant"]) == ("p654", "continuous"):
            for seed in range(SEEDS):
                found = solve(points, k=row["p"], seed=seed, certify=seed == 0)
                errors.append(found.cost / row["value"] - 1)
                gaps += [found.gap] * (seed == 0)
    seconds = (time.process_time() - start) / len(errors)
    cells = [f"{len(errors)}", f"{max(errors):+.3%}", f"{np.median(gaps):.1%}", f"{max(gaps):.1%}"]
    return table(["p654, runs", "worst", "median gap", "worst gap", "seconds"], [[*cells, f"{seconds:.2f}"]])


def covers() -> str:
    """The fewest circles for a full square, against a honeycomb that could ignore the square's border."""
    rows = []
    for side, count in (5, 20_000), (10, 20_000), (30, 100_000):
        points, start = side * np.random.default_rng(0).random((count, 2)), time.process_time()
        found = solve(points, max_distance=1, certify=False).facility_count
        rows.append(
            [
                f"{side}",
                f"{found}",
                f"{side**2 / 1.5 / math.sqrt(3):.0f}",
                f"{time.process_time() - start:.1f}",
            ]
        )
    return table(["side over max_distance", "facilities", "honeycomb", "seconds"], rows)


def depots() -> str:
    """Twelve depots for Uber from a 64 KiB grid: the value, and the plan priced on all the points."""
    points, rows = datasets.load("uber"), []
    truth = solve(points, k=12, geo=True, certify=False).cost
    for seed in range(10):
        sketch = Sketch(2, 300, geo=True, layout="grid", max_bytes=64 << 10, seed=seed)
        sketch.insert(points)
        found = sketch.estimate(k=12)
        rows.append(
            [found.value / truth - 1, found.assign(points, return_distances=True)[1].sum() / truth - 1]
        )
    worst = [f"{max(column, key=abs):+.2%}" for column in zip(*rows, strict=True)]
    return table(["worst value of 10 seeds", "worst plan"], [worst])


def questions(points: Floats, geo: bool) -> dict[str, dict[str, Any]]:
    """Prices and limits follow from the points' own scale."""
    base = solve(points, k=12, geo=geo, effort=0.1, certify=False)
    price, reach = base.cost / 24, base.mean_distance or 1.0
    places = points[np.random.default_rng(0).choice(len(points), 50, replace=False)]
    return {
        "k = 12": {"k": 12},
        "k = 100": {"k": 100},
        "reach all": {"opening_cost": price, "max_distance": (8 if geo else 2) * reach},
        "reach most": {"k": 12, "max_distance": 1.5 * reach},
        "closing": {
            "opening_cost": price,
            "existing": Sites(places[:10], running_costs=price / 2),
            "may_close": True,
        },
        "capacities": {
            "opening_cost": price,
            "candidates": places[10:],
            "capacities": len(points) / 16,
            "split": True,
        },
    }


def sketches() -> str:
    rng, rows = np.random.default_rng(0), []
    cases = {"districts": shapes.districts(rng, 50_000, 2)}
    for case, points in ({"uber": datasets.load("uber")} | cases).items():
        asked = questions(points, geo := case == "uber")
        made = {
            layout: [
                Sketch(2, asked["closing"]["opening_cost"], geo=geo, layout=layout, max_bytes=size, seed=seed)
                for seed in range(SEEDS)
            ]
            for layout, size in SIZES.items()
        }
        for sketch in (sketch for each in made.values() for sketch in each):
            sketch.insert(points)
        for name, question in asked.items():
            start = time.process_time()
            truth = solve(points, geo=geo, certify=False, **question).cost
            rows.append([case, name, f"{time.process_time() - start:.1f}"])
            for each in made.values():
                found = [sketch.estimate(**question) for sketch in each]
                worst = max((one.value / truth - 1 for one in found), key=abs)
                width = np.median([(one.upper - one.lower) / one.value / 2 for one in found])
                held = sum(one.lower <= truth <= one.upper for one in found)
                rows[-1].append(f"{worst:+.1%}, ±{width:.0%}, {held}/{SEEDS}")
            print(*rows[-1], f"{time.process_time() - start:.0f} s", sep=" | ", file=sys.stderr)
    return table(["points", "question", "`solve`, s", *SIZES], rows)


if __name__ == "__main__" and not datasets.are_missing():
    for study in counts, covers, depots, sketches:
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            print(study(), end="\n\n")
