"""A default query by each method, beside the time that ingest takes."""

from replay.markdown import table
from replay.speed.loads import COST_PER_EVENT, feed, load_kernels, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, judged
from streamufl import Estimate, Sketch

YARDSTICK_EVENTS = 25_000_000
# Events, and opening costs as shares of the usual one: from few facilities to many, by each method.
CASES = {393_216: (1, 0.1, 0.01), 10_000_000: (1, 0.1, 0.01, 0.0005)}


def measure(bench: Bench) -> str:
    load_kernels()
    events = bench.size(YARDSTICK_EVENTS)
    yardstick = feed(Sketch(2, COST_PER_EVENT * events).insert, towns(events))
    rows = [_row(bench.size(count), share, yardstick) for count in CASES for share in CASES[count]]
    header = ["distinct points", "method", "facilities", "query", "ratio to the ingest (target: at most 1)"]
    return f"Ingesting {events:,} events takes {yardstick:.2f} s.\n\n{table(header, rows)}"


def _row(events: int, share: float, yardstick: float) -> list[str]:
    sketch = Sketch(2, share * COST_PER_EVENT * events)
    feed(sketch.insert, towns(events))
    found: list[Estimate] = []
    spent = seconds(lambda: found.append(sketch.estimate()))
    verdict = judged(spent / yardstick, spent <= yardstick)
    return [f"{sketch.points:,}", found[0].method, f"{found[0].facility_count:,}", f"{spent:.2f} s", verdict]
