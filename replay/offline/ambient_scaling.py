"""Time and memory of an ambient solve as the input grows tenfold: python -m replay.offline.ambient_scaling"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

from streamufl import solve
from streamufl.solver.solve import METHODS

SIZES = (100_000, 1_000_000)
# At one point to a unit of area, this opens a facility for about every 100 points.
OPENING_COST = 190.0
MOST_BYTES, MOST_GROWTH = 2e9, 15


def measure(count: int, options: dict[str, Any]) -> tuple[float, int]:
    """CPU seconds, and the peak bytes of this process."""
    points = np.random.default_rng(0).random((count, 2)) * count**0.5
    solve(points[:1000] / count**0.5 * 1000**0.5, OPENING_COST, **options)  # Loads the kernels.
    began, wall_began = time.process_time(), time.perf_counter()
    found = solve(points, OPENING_COST, **options)
    seconds, wall = time.process_time() - began, time.perf_counter() - wall_began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    gap = f"{found.gap:.2%}" if options["certify"] else "-"
    print(
        f"{count:9,} {found.facility_count:10,} {found.cost:10.0f} {gap:>7} {seconds:6.1f} {wall:7.1f} "
        f"{peak / 1e6:8.0f}",
        flush=True,
    )
    return seconds, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=METHODS, default="search")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--certify", action=argparse.BooleanOptionalAction, default=True)
    options = vars(parser.parse_args())
    print("   points facilities       cost     gap  CPU s  wall s  peak MB", flush=True)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        (small, _), (large, peak) = (fresh.submit(measure, count, options).result() for count in SIZES)
    met = large <= MOST_GROWTH * small and peak <= MOST_BYTES
    print(f"ten times the points took {large / small:.1f} times as long{'' if met else '  MISSED'}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
