"""Given sites: published optima, HiGHS on the textbook program, and a planner's question on real demand."""

import time
from datetime import timedelta
from itertools import product

import numpy as np

from replay import datasets
from replay.markdown import table
from replay.offline.program import matrix_problem, textbook
from streamufl import Sketch, solve
from streamufl.arrays import Floats
from streamufl.estimate.steady import same_places
from streamufl.streams import Tracker, in_time_order, read_events


def textbook_optimum(costs: Floats, opening: Floats) -> float:
    best = textbook(matrix_problem(costs, opening))
    assert best is not None
    return best.cost


def published() -> str:
    rows = []
    solve(np.eye(40), 0.5, metric="costs")
    for path in sorted((datasets.FOLDER / "sites").glob("*.npz")):
        with np.load(path) as case:
            costs, opening, optimum = case["costs"], case["opening"], float(case["optimum"])
        start = time.process_time()
        found = solve(costs, opening, metric="costs")
        middle = time.process_time()
        if path.stem == "capa":
            textbook_optimum(costs, opening)
        theirs = f"{time.process_time() - middle:.1f}" if path.stem == "capa" else ""
        errors = (f"{value / optimum - 1:+.3%}" for value in (found.cost, found.lower_bound))
        rows.append([path.stem, *errors, f"{middle - start:.2f}", theirs])
    return table(["instance", "cost", "bound", "seconds", "HiGHS"], rows)


def small_sketch() -> str:
    points, rows = datasets.load("uber"), []
    places = points[np.random.default_rng(0).choice(len(points), 520, replace=False)]
    sites = {"existing": places[:20], "candidates": places[20:]}
    truths = {cost: solve(points, cost, geo=True, **sites).cost for cost in (200, 2000, 20_000)}
    for (opening_cost, truth), compact in product(truths.items(), (False, True)):
        estimates = []
        for seed in range(10):
            sketch = Sketch(2, opening_cost, seed=seed, max_bytes=2 << 20, geo=True, compact=compact)
            sketch.insert(points)
            estimates.append(sketch.estimate(**sites))
        worst = max((estimate.value / truth - 1 for estimate in estimates), key=abs)
        held = sum(estimate.lower <= truth <= estimate.upper for estimate in estimates)
        rows.append([f"{opening_cost:,}", "compact" if compact else "classic", f"{worst:+.1%}", f"{held}/10"])
    return table(["Uber in 2 MiB, f", "layout", "worst error", "holds"], rows)


def steadiness(opening_cost: float) -> list[str]:
    tracker = Tracker(Sketch(2, opening_cost, geo=True), window=timedelta(days=1), every=timedelta(hours=1))
    batches = read_events(datasets.FOLDER / "202101-divvy-tripdata.zip", geo=True, time=True, id=False)
    moved, values, seconds, before = np.zeros(2), np.zeros(2), np.zeros(2), [None, None]
    for _ in tracker.run(in_time_order(batches)):
        for side, previous in enumerate([before[0], None]):
            start = time.process_time()
            estimate = tracker.sketch.estimate(previous=previous)
            seconds[side] += time.process_time() - start
            if before[side]:
                moved[side] += np.count_nonzero(same_places(estimate.facilities, before[side].facilities) < 0)
            values[side], before[side] = values[side] + estimate.value, estimate
    return [f"{opening_cost:g}", *(f"{ours / fresh:.3f}" for ours, fresh in (moved, values, seconds))]


if __name__ == "__main__" and not datasets.are_missing():
    print(published(), small_sketch(), sep="\n\n", end="\n\n")
    print(table(["Divvy, steady over fresh, f", "moved", "cost", "time"], map(steadiness, (5, 20, 200))))
