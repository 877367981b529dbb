"""Time and memory of certified discrete solves on large inputs: python -m replay.offline.scaling"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from replay import datasets
from replay.offline.published import targets
from replay.speed.meters import peak_bytes
from streamufl import solve

SIZES = (100_000, 1_000_000)
# With one uniform point to a unit of area, these open a facility for about every 10, 30 and 1,000 points.
OPENING_COSTS = (6.0, 32.0, 6000.0)
MOST_BYTES, MOST_GROWTH = 2e9, 15


def measure(source: str | int, opening_cost: float) -> tuple[float, int]:
    """CPU seconds and this process's peak bytes, for a named instance or so many uniform points."""
    rng = np.random.default_rng(0)
    points = datasets.load(source) if isinstance(source, str) else rng.random((source, 2)) * source**0.5
    solve(rng.random((20_000, 2)), 500.0, True, effort=0.1)  # Loads the kernels.
    began = time.process_time()
    found = solve(points, opening_cost, True)
    spent = time.process_time() - began
    print(
        f"{source:>9} {opening_cost:8.0f} {found.facility_count:10} {found.cost:12.6g} {found.gap:6.2%} "
        f"{spent:6.1f} {peak_bytes() / 1e6:8.0f}",
        flush=True,
    )
    return spent, peak_bytes()


def main() -> int:
    real = [] if datasets.are_missing() else targets("pla85900", "discrete", "floor")[:1]
    print("   points        f facilities         cost    gap  CPU s  peak MB", flush=True)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        met = all(
            fresh.submit(measure, "pla85900", row.opening_cost).result()[1] <= MOST_BYTES for row in real
        )
        for opening_cost in OPENING_COSTS:
            (small, _), (large, peak) = (fresh.submit(measure, size, opening_cost).result() for size in SIZES)
            print(f"ten times the points took {large / small:.1f} times as long", flush=True)
            met &= large <= MOST_GROWTH * small and peak <= MOST_BYTES
    print("met" if met else "MISSED")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
