"""The paper's decomposition and its two schemes, beside the default search: python -m replay.offline.schemes

With --write, the table goes into the docs.
"""

import argparse
import time

import numpy as np

from replay.markdown import table, write_into_docs
from replay.offline.claims import Case, parts_cases, solved
from streamufl import solve
from streamufl.solver.paper.partition import KAPPA, decompose
from streamufl.solver.spaces import Euclidean

HEADER = (
    "points",
    "parts",
    "value / κ",
    "a part's value / κ",
    "Algorithm 4: cost",
    "its time",
    "Algorithm 5: cost",
    "its time",
)


def decomposition(case: Case) -> list[str]:
    """Lemma 3.2 bounds the number of parts, and Lemma 3.1 the value of each but the last."""
    _, points, opening_cost = case
    parts = decompose(Euclidean(points, np.ones(len(points))), opening_cost).parts
    unit = KAPPA * opening_cost
    values = [solved(points[rows], opening_cost).cost / unit for rows in parts[:-1] or parts]
    whole = solved(points, opening_cost).cost / unit
    return [str(len(parts)), f"{whole:.0f}", f"{min(values):.1f} to {max(values):.1f}"]


def scheme(case: Case, discrete: bool) -> list[str]:
    """The scheme's cost and CPU time, each over that of the default search."""
    results = []
    for method in "paper", "search":
        began = time.process_time()
        cost = solve(case.points, case.opening_cost, discrete, method=method, certify=False).cost
        results.append((cost, time.process_time() - began))
    cost, seconds = np.divide(*results)
    return [f"{cost - 1:+.2%}", f"{seconds:.1f} times"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    write = parser.parse_args().write
    solve([[0, 0], [0, 1], [9, 9]], 2, True)  # Imports are not what is measured.
    cases = parts_cases(np.random.default_rng(0))
    rows = [[case.name, *decomposition(case), *scheme(case, False), *scheme(case, True)] for case in cases]
    print(text := table(HEADER, rows))
    if write:
        write_into_docs("replay.offline.schemes", text)


if __name__ == "__main__":
    main()
