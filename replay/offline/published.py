"""The discrete solver and its bound against published p-median optima: python -m replay.offline.published

The figures are Duran-Mateluna, Ales and Elloumi's (EJOR 308, 2023), on distances rounded down, and Resende
and Werneck's (2004) for fl1400 unrounded. Each instance is solved on the distances that its figures use.
"""

import argparse
import sys
import time
from typing import NamedTuple

import numpy as np
from pyarrow import csv
from scipy.spatial.distance import cdist

from replay import datasets
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.bounds import discrete_bound
from streamufl.solver.paper.discrete import solve_by_parts
from streamufl.solver.spaces import Space, spans
from streamufl.solver.spaces.inputs import make_space

INSTANCES = [(name, "floor") for name in ("rl1304", "fl1400", "pcb3038", "rl5934", "usa13509")]
INSTANCES.append(("fl1400", "none"))
METHODS = {"search": solve_by_search, "paper": solve_by_parts}
MOST_EXCESS, MOST_GAP = 0.005, 0.015


class Target(NamedTuple):
    opening_cost: float
    facilities: int
    value: float


def targets(instance: str, variant: str, rounding: str) -> list[Target]:
    """For each listed p between two others, an opening cost at which it is the best listed, and its UFL cost.

    The opening cost is the connection cost's slope at p, read off a power law through the rows on either
    side, so that the unlisted values of p are no better either, or barely.
    """
    rows = csv.read_csv(datasets.FOLDER / "published.csv").to_pylist()
    wanted = (instance, variant, rounding)
    listed = sorted(
        (r["p"], r["value"]) for r in rows if (r["instance"], r["variant"], r["distance_rounding"]) == wanted
    )
    counts, values = np.array(listed).T
    slopes = -np.gradient(np.log(values), np.log(counts)) * values / counts
    found = zip(slopes[1:-1], counts[1:-1], values[1:-1], strict=True)
    return [
        Target(float(f), int(p), float(f * p + value))
        for f, p, value in found
        if f * p + value <= (f * counts + values).min()
    ]


def published_space(instance: str, rounding: str) -> Space:
    points = datasets.load(instance)
    if rounding == "none":
        return make_space(points)
    table = np.empty((len(points), len(points)), np.float32)
    for span in spans(*table.shape):
        table[span] = np.floor(cdist(points[span], points))
    return make_space(table, metric="precomputed")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", choices=METHODS, default="search")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if datasets.are_missing():
        return 0
    missed = 0
    print("instance  rounding      f     p  found   excess     gap  solve s  bound s")
    for instance, rounding in INSTANCES:
        space = published_space(instance, rounding)
        for opening_cost, count, value in targets(instance, "discrete", rounding):
            began = time.process_time()
            found = METHODS[options.method](space, opening_cost, seed=options.seed)
            solved = time.process_time()
            bound = discrete_bound(space, opening_cost, found.sites, seed=options.seed)
            excess, gap = found.cost / value - 1, found.cost / bound - 1
            met = excess <= MOST_EXCESS and gap <= MOST_GAP and bound <= value
            missed += not met
            print(
                f"{instance:9} {rounding:5} {opening_cost:9.4g} {count:5} {len(found.sites):6} "
                f"{excess:8.3%} {gap:7.3%} "
                f"{solved - began:8.2f} {time.process_time() - solved:8.2f}{'' if met else '  MISSED'}",
                flush=True,
            )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
