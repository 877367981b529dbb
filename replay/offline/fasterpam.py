"""The discrete solver beside FasterPAM on usa13509: python -m replay.offline.fasterpam ENVIRONMENT

FasterPAM is given as many facilities as `solve` chose. Its package is under the GPL, so it runs apart:
python -m venv ENVIRONMENT && ENVIRONMENT/bin/pip install kmedoids scipy
"""

import argparse
import sys
import time
from pathlib import Path

from replay import datasets
from replay.offline.pam import run_fasterpam
from replay.speed.meters import apart, seconds
from streamufl import solve

OPENING_COSTS = (2.3e7, 5.4e6, 5.9e5, 5.2e4, 1.9e4, 4e3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("environment", type=Path, help="a virtual environment with kmedoids and scipy")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    python = options.environment.absolute() / "bin" / "python"
    if not python.exists():
        parser.error(f"there is no {python}")
    if datasets.are_missing():
        return 0
    points, missed = datasets.load("usa13509"), 0
    solve(points[::10], 1e5, True)  # Loads the kernels.
    print("facilities  FasterPAM's excess  ours s  certified s  matrix s  FasterPAM s")
    for opening_cost in OPENING_COSTS:
        began = time.process_time()
        ours = solve(points, opening_cost, True, certify=False, seed=options.seed)
        plain = time.process_time() - began
        certified = seconds(solve, points, opening_cost, True)
        loss, matrix, search = apart(
            run_fasterpam, points.tolist(), ours.facility_count, options.seed, python=python
        )
        excess = loss / ours.distances.sum() - 1
        met = excess > -1e-9 and plain < matrix + search
        missed += not met
        print(
            f"{ours.facility_count:10} {excess:19.3%} {plain:7.2f} {certified:12.2f} {matrix:9.2f} "
            f"{search:12.2f}{'' if met else '  MISSED'}",
            flush=True,
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
