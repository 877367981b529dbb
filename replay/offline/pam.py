"""FasterPAM's side of the benchmarks. It runs in a process of its own, since `kmedoids` is under the GPL."""

import time


def run_fasterpam(points: list[list[float]], count: int, seed: int) -> tuple[float, float, float]:
    """The connection cost, and the CPU seconds for the distance matrix and for the search."""
    from kmedoids import fasterpam
    from scipy.spatial.distance import cdist

    began = time.process_time()
    table = cdist(points, points)
    tabulated = time.process_time()
    # The table is symmetric, and FasterPAM is several times as fast on one that is stored by columns.
    found = fasterpam(table.T, count, random_state=seed, n_cpu=1)
    return float(found.loss), tabulated - began, time.process_time() - tabulated


def best_fasterpam(table: list[list[float]], count: int, seeds: int) -> float:
    """The least connection cost over so many seeds."""
    import numpy as np
    from kmedoids import fasterpam

    matrix = np.array(table, float)
    return min(float(fasterpam(matrix, count, random_state=seed, n_cpu=1).loss) for seed in range(seeds))
