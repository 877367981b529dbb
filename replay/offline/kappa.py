"""What Algorithm 5 loses against the default search as kappa grows: python -m replay.offline.kappa"""

import sys
import time

from replay import datasets
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.paper.discrete import solve_by_parts
from streamufl.solver.spaces.inputs import make_space

CASES = [("usa13509", "euclidean", 30_000.0), ("quakes", "great_circle", 50.0)]
KAPPAS = (8, 32, 128, 512)


def main() -> int:
    if datasets.are_missing():
        return 0
    print("case      kappa    union  CPU s  polished  CPU s")
    for case, metric, opening_cost in CASES:
        space = make_space(datasets.load(case), metric=metric)
        reference = solve_by_search(space, opening_cost).cost
        for kappa in KAPPAS:
            line = f"{case:9} {kappa:5}"
            for polish in (False, True):
                began = time.process_time()
                cost = solve_by_parts(space, opening_cost, kappa=kappa, polish=polish).cost
                line += f" {cost / reference - 1:8.2%} {time.process_time() - began:6.1f} "
            print(line, flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
