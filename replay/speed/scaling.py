"""Time and memory from 10 to 100 million events, each run in a process of its own."""

import time
from typing import NamedTuple

from replay.markdown import table
from replay.speed.loads import load_kernels, towns
from replay.speed.meters import apart, peak_bytes, resident_bytes, seconds
from replay.speed.report import Bench, judged, mib
from streamufl import Estimate, Sketch

SIZES = (10_000_000, 30_000_000, 100_000_000)
# For hundreds or thousands of facilities, and for tens or hundreds of thousands.
OPENING_COSTS = (250, 0.25)
# Time counts as linear while an event takes at most this many times as long as in the shortest stream.
LINEAR = 1.2
MEMORY_CAPS = 4


class Run(NamedTuple):
    events: int
    ingest_seconds: float
    making_seconds: float  # Of making the points, which shows how fast the machine was meanwhile.
    query_seconds: float
    method: str
    facilities: int
    most_nbytes: int
    max_bytes: int
    base_bytes: int
    peak_bytes: int


def measure(bench: Bench) -> str:
    load_kernels()  # So that no run has to compile.
    rows = []
    for opening_cost in OPENING_COSTS:
        runs = [Run(*apart(_run, bench.size(events), opening_cost * bench.scale)) for events in SIZES]
        rows += [_row(run, runs[0]) for run in runs]
    header = ["events", "facilities", "method", "ingest", "query", f"time an event (at most {LINEAR})"]
    header += ["`nbytes` / cap (at most 1)", "interpreter", "peak", f"growth / cap (at most {MEMORY_CAPS})"]
    return f"The cap is the default, {mib(runs[0].max_bytes)}.\n\n{table(header, rows)}"


def _run(events: int, opening_cost: float) -> Run:
    load_kernels()
    base, sketch = resident_bytes(), Sketch(2, opening_cost)
    spent, most, start = 0.0, 0, time.process_time()
    for batch in towns(events):
        spent += seconds(sketch.insert, batch)
        most = max(most, sketch.nbytes)
    making = time.process_time() - start - spent
    found: list[Estimate] = []
    query = seconds(lambda: found.append(sketch.estimate()))
    answer = found[0].method, found[0].facility_count
    return Run(int(sketch.points), spent, making, query, *answer, most, sketch.max_bytes, base, peak_bytes())


def _row(run: Run, shortest: Run) -> list[str]:
    pace = run.ingest_seconds / run.making_seconds / (shortest.ingest_seconds / shortest.making_seconds)
    held, growth = run.most_nbytes / run.max_bytes, (run.peak_bytes - run.base_bytes) / run.max_bytes
    return [
        *(f"{run.events:,}", f"{run.facilities:,}", run.method),
        *(f"{run.ingest_seconds:.2f} s", f"{run.query_seconds:.2f} s", judged(pace, pace <= LINEAR)),
        *(judged(held, held <= 1), mib(run.base_bytes), mib(run.peak_bytes)),
        judged(growth, growth <= MEMORY_CAPS),
    ]
