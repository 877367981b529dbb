"""The discrete solver's certified gap on real data, and its times: python -m replay.offline.gaps"""

import sys
import time

from replay import datasets
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.bounds import discrete_bound
from streamufl.solver.spaces.inputs import make_space


def main() -> int:
    if datasets.are_missing():
        return 0
    print("case             f facilities     gap  solve s  bound s")
    for row in datasets.best_known():
        space = make_space(datasets.load(row.case), metric="great_circle" if row.geo else "euclidean")
        began = time.process_time()
        found = solve_by_search(space, row.opening_cost)
        solved = time.process_time()
        bound = discrete_bound(space, row.opening_cost, found.sites)
        print(
            f"{row.case:9} {row.opening_cost:8g} {len(found.sites):10} {found.cost / bound - 1:7.2%} "
            f"{solved - began:8.1f} {time.process_time() - solved:8.1f}",
            flush=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
