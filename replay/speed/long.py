"""Very long streams whose value is known: jittered copies of a solved set, a third of the events deletes.

With n copies of each point, and n times the opening cost, the value is n times the set's own. Every copy is
shifted a little, so that no two points are equal; that moves the value by less than `JITTER` of it.
"""

import time

import numpy as np

from replay import shapes
from replay.markdown import table
from replay.speed.loads import embeddings
from replay.speed.meters import apart, peak_bytes, seconds
from replay.speed.report import Bench, mib
from streamufl import Sketch, solve

POINTS, JITTER, STAGES = 1 << 16, 0.002, 4
# Events, dimension, the solved set's opening cost, and the memory. `replay.grid scale` has the grid layout.
CASES = {"classic": (10**9, 2, 2.0, 16 << 20), "compact": (10**8, 384, 200.0, 128 << 20)}


def measure(bench: Bench) -> str:
    header = [
        "layout",
        "events",
        "dim",
        "memory",
        "ingest, by quarter",
        "peak memory, by quarter",
        "query",
        "error",
    ]
    rows = [[name, *apart(_run, bench.size(events), *rest)] for name, (events, *rest) in CASES.items()]
    return table([*header, "interval"], rows)


def _run(events: int, dim: int, opening_cost: float, max_bytes: int) -> list[str]:
    rng, is_wide = np.random.default_rng(0), dim > 2
    base = np.concatenate(list(embeddings(POINTS, dim))) if is_wide else shapes.clustered(rng, POINTS, 2)
    known = solve(base, opening_cost, certify=False)
    rounds = -(-events // (3 * POINTS * STAGES))
    sketch = Sketch(dim, opening_cost * rounds * STAGES, max_bytes=max_bytes, compact=is_wide)
    times, peaks, passing = [], [], None
    for _ in range(STAGES):
        spent = 0.0
        for shift in rng.normal(size=(rounds, dim)):
            shift *= rng.random() * JITTER * known.cost / POINTS / np.linalg.norm(shift)
            copy = base + shift.astype(base.dtype)
            spent += seconds(sketch.insert, copy)
            if passing is not None:
                spent += seconds(sketch.delete, passing)
            spent += seconds(sketch.insert, passing := copy + 0.25)
        times.append(f"{spent:.0f}")
        peaks.append(f"{peak_bytes() >> 20}")
    sketch.delete(passing)
    start, estimate, truth = time.process_time(), sketch.estimate(), known.cost * rounds * STAGES
    value, lower, upper = (
        f"{end / truth - 1:+.1%}" for end in (estimate.value, estimate.lower, estimate.upper)
    )
    return [
        *(f"{3 * POINTS * rounds * STAGES:,}", str(dim), mib(max_bytes)),
        *(", ".join(times) + " s", ", ".join(peaks) + " MiB", f"{time.process_time() - start:.1f} s"),
        *(value, f"{lower} to {upper}"),
    ]
