"""A fixed count, capacities and covering, against published optima and on generated problems.

python -m replay.offline.rules [pmedian] [capacitated] [hard] [generated] [large]
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from replay import datasets
from replay.markdown import table
from replay.offline.families import FAMILIES
from replay.offline.pam import best_fasterpam
from replay.offline.program import published_problem, textbook
from replay.speed.meters import apart
from streamufl import solve
from streamufl.solver.at_sites.choice import choose
from streamufl.solver.at_sites.problem import Choice, Problem

SEEDS = {"pmedian": 10, "capacitated": 3, "hard": 10, "generated": 3}
# The seconds that HiGHS gets on capa, and on each generated problem.
CAPA_SECONDS, GENERATED_SECONDS = 40, 8


def _runs(problem: Problem, seeds: int) -> tuple[list[Choice], float]:
    """The certified plans, and the CPU seconds of the slowest."""
    plans, slowest = [], 0.0
    for seed in range(seeds):
        began = time.process_time()
        plans.append(choose(problem, seed=seed, certify=True))
        slowest = max(slowest, time.process_time() - began)
    return plans, slowest


def _figures(plans: list[Choice], seconds: float, best: float) -> list[str]:
    """The worst cost and the highest bound against the best cost, and the time."""
    ends = max(plan.cost for plan in plans), max(plan.lower_bound for plan in plans)
    return [*(f"{value / best - 1:+z.2%}" for value in ends), f"{seconds:.1f}"]


def published(folder: str) -> Iterator[list[str]]:
    for path in sorted((datasets.FOLDER / folder).glob("*.npz")):
        problem, optimum = published_problem(path)
        plans, seconds = _runs(problem, SEEDS[folder])
        assert all(plan.lower_bound <= optimum + 1e-3 for plan in plans)
        yield [path.stem, *_figures(plans, seconds, optimum), _rival(path, problem, optimum)]


def _rival(path: Path, problem: Problem, optimum: float) -> str:
    if path.parent.name == "pmedian" and problem.capacities is None:
        with np.load(path) as case:
            loss = apart(best_fasterpam, case["costs"].tolist(), problem.count, SEEDS["pmedian"])
        return f"FasterPAM, best seed: {loss / optimum - 1:+z.2%}"
    if path.stem.startswith("capa"):
        began, found = time.process_time(), textbook(problem, CAPA_SECONDS)
        outcome = "no plan" if found is None else f"{found.cost / optimum - 1:+z.2%}"
        return f"HiGHS after {time.process_time() - began:.0f} s: {outcome}"
    return ""


def generated(instance: int) -> Iterator[list[str]]:
    """Against the best plan of any seed or of HiGHS. Plans that reach less are compared by that."""
    for name, family in (item for families in FAMILIES.values() for item in families.items()):
        problem = family(np.random.default_rng(instance))
        (plans, seconds), rival = _runs(problem, SEEDS["generated"]), textbook(problem, GENERATED_SECONDS)
        ends = [(round(plan.unreached.sum(), 2), plan.cost) for plan in plans]
        unreached, best = min(ends + ([] if rival is None else [(round(rival.unreached, 2), rival.cost)]))
        note = "no plan" if rival is None else f"{rival.cost / best - 1:+z.2%}"
        if rival is not None and rival.unreached > unreached + 0.01:
            note = "reaches less"
        elif rival is not None and rival.bound > best * (1 - 1e-6):
            note = "proves the optimum"
        figures = _figures(plans, seconds, best)
        if (more := max(ends)[0] - unreached) > 0:
            figures[0] = f"reaches {more / problem.space.weights.sum():.2%} less"
        yield [name, *figures, f"HiGHS: {note}"]


def large() -> Iterator[list[str]]:
    points = datasets.load("uber")
    sites = points[np.random.default_rng(0).choice(len(points), 500, replace=False)]
    room = {"opening_cost": 2000, "capacities": 12_000, "split": True}
    questions: list[dict[str, Any]] = [
        {"k": 12},
        {"opening_cost": 2000, "max_distance": 2},
        {"k": 12, "max_distance": 2},
        room,
        room | {"max_distance": 3},
        {"k": 12, "capacities": 50_000},
    ]
    for question in questions:
        began, found = time.process_time(), solve(points, geo=True, candidates=sites, **question)
        asked = ", ".join(f"{name}={value}" for name, value in question.items())
        reach = f"{found.unreached:,.0f} ({found.least_unreached:,.0f})"
        yield [
            f"`{asked}`",
            f"{found.facility_count}",
            f"{found.gap:.1%}",
            reach,
            f"{time.process_time() - began:.0f}",
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", default=[*SEEDS, "large"])
    parser.add_argument("--instance", type=int, default=100, help="the seed of the generated problems")
    options = parser.parse_args()
    if datasets.are_missing():
        return 0
    for study in options.studies:
        header = ["problem", "cost", "bound", "seconds", "beside it"]
        if study == "large":
            header, rows = ["question", "facilities", "gap", "unreached (least possible)", "seconds"], large()
        else:
            rows = generated(options.instance) if study == "generated" else published(study)
        print("", table(header, []), sep="\n")
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
