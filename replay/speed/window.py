"""Every tool on a sliding window over towns that drift."""

import numpy as np

from replay.speed.loads import towns
from replay.speed.report import Bench
from replay.speed.rivals import compare
from replay.speed.tools import BATCH

WINDOW_BATCHES = 16
# The stream is this many windows long, with a report after each.
WINDOWS = 3
# How far the towns move during one window. They lie in the unit square.
DRIFT = 0.25


def measure(bench: Bench) -> str:
    window = max(1, bench.size(WINDOW_BATCHES)) * BATCH
    points = np.concatenate(list(towns(WINDOWS * window)))
    points[:, 0] += np.linspace(0, WINDOWS * DRIFT, len(points))
    return compare(bench, points, window, WINDOWS)
