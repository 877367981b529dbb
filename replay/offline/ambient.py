"""Ambient solutions against the best known: python -m replay.offline.ambient

The p654 figures are Taillard's best known continuous p-median costs.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

from replay import datasets
from replay.offline.published import targets
from streamufl import solve
from streamufl.solver.solve import METHODS

MOST_EXCESS, MOST_EXCESS_P654 = 0.002, 0.001


class Row(NamedTuple):
    known: datasets.BestKnown
    most_excess: float


def rows() -> Iterator[Row]:
    for known in datasets.best_known():
        yield Row(known, MOST_EXCESS)
    for opening_cost, count, value in targets("p654", "continuous", "none"):
        yield Row(datasets.BestKnown("p654", opening_cost, value, count), MOST_EXCESS_P654)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", choices=METHODS, default="search")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--certify", action="store_true", help="work out the lower bounds too")
    options = vars(parser.parse_args())
    if datasets.are_missing():
        return 0
    solve([[0, 0], [0, 1], [9, 9]], 2, geo=True, **options)  # Imports are not what is measured.
    missed = 0
    print("case              f  known  found   excess     gap  CPU s")
    for known, most_excess in rows():
        points = datasets.load(known.case)
        began = time.process_time()
        found = solve(points, known.opening_cost, geo=known.geo, **options)
        seconds, excess = time.process_time() - began, found.cost / known.value - 1
        met = excess <= most_excess and found.lower_bound <= known.value * (1 + 1e-6)
        missed += not met
        gap = f"{found.gap:.2%}" if options["certify"] else "-"
        print(
            f"{known.case:10} {known.opening_cost:8.6g} {known.facilities:6} {found.facility_count:6} "
            f"{excess:+8.3%} {gap:>7} {seconds:6.1f}{'' if met else '  MISSED'}",
            flush=True,
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
