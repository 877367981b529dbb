"""Default settings on real data and on three hard cases: the value, and the facilities themselves."""

from functools import partial

import numpy as np

from replay import datasets
from replay.accuracy.runs import Runs
from replay.accuracy.scenario import Scenario
from replay.accuracy.scenarios import HARD_CASES
from replay.accuracy.sections import Study
from replay.markdown import table
from streamufl import Sketch
from streamufl.geometry.earth import to_cartesian
from streamufl.solver import assign

HEADER = ["data", "f", "facilities", "method", "median error", "worst", "holds", "meets ε", "its facilities"]


def defaults(study: Study) -> tuple[str, bool]:
    cases = [*(datasets.best_known() if datasets.FOLDER.is_dir() else []), *HARD_CASES]
    results = list(study.map(partial(_row, seeds=study.seeds), cases))
    return table([*HEADER, "worst at ε = 0.02"], (row for row, _ in results)), all(met for _, met in results)


def _row(case: datasets.BestKnown | Scenario, seeds: int) -> tuple[list[str], bool]:
    if isinstance(case, Scenario):
        name, geo, (points, weights, _), reference = case.name, False, case.base, case.reference
    else:
        name, geo, points, weights = case.case, case.geo, datasets.load(case.case), 1
        reference = case.value, case.facilities
    in_space, f = to_cartesian if geo else np.asarray, case.opening_cost

    def runs_at(epsilon: float) -> Runs:
        estimates = []
        for seed in range(seeds):
            sketch = Sketch(points.shape[1], f, epsilon, seed, geo=geo)
            sketch.insert(points, weights)
            estimates.append(sketch.estimate())
        return Runs(*reference, sketch.nbytes, estimates)

    runs, finer = runs_at(0.05), runs_at(0.02)
    costs = [
        f * len(e.facilities) + (weights * assign(in_space(points), in_space(e.facilities))[1]).sum()
        for e in runs.estimates
    ]
    median, dearest = np.median(np.abs(runs.errors)), max(costs) / runs.reference - 1
    cells = [name, f"{f:,.0f}", str(runs.facilities), runs.methods, f"{median:.2%}", f"{runs.worst:+.2%}"]
    cells += [f"{runs.held}/{seeds}", f"{runs.met}/{seeds}", f"{dearest:+.2%}", f"{finer.worst:+.2%}"]
    within = median <= 0.015 and abs(runs.worst) <= 0.05 and abs(finer.worst) <= 0.02
    return cells, within and runs.met == seeds and dearest <= 0.05
