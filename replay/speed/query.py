"""A default query by each method, beside the time that ingest takes."""

from replay.speed.loads import COST_PER_EVENT, feed, load_kernels, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, judged, table
from streamufl import Estimate, Sketch

YARDSTICK_EVENTS = 25_000_000
# Events, and the opening cost as a share of the usual one: few facilities and many, for each method.
CASES = (
    (393_216, 1),
    (393_216, 1e-2),
    (10_000_000, 1),
    (10_000_000, 1e-2),
    (10_000_000, 1e-3),
    (10_000_000, 2e-4),
)


def measure(bench: Bench) -> str:
    load_kernels()
    events = bench.size(YARDSTICK_EVENTS)
    yardstick = feed(Sketch(2, COST_PER_EVENT * events).insert, towns(events))
    rows = [_row(bench.size(count), share, yardstick) for count, share in CASES]
    header = ["distinct points", "method", "facilities", "query", "ratio to the ingest (target: at most 1)"]
    return f"Ingesting {events:,} events takes {yardstick:.2f} s.\n\n{table(header, rows)}"


def _row(events: int, share: float, yardstick: float) -> list[str]:
    sketch = Sketch(2, share * COST_PER_EVENT * events)
    feed(sketch.insert, towns(events))
    found: list[Estimate] = []
    spent = seconds(lambda: found.append(sketch.estimate()))
    verdict = judged(spent / yardstick, spent <= yardstick)
    return [f"{sketch.points:,}", found[0].method, f"{found[0].facility_count:,}", f"{spent:.2f} s", verdict]
