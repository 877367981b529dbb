"""What one partition's sketch costs to build and to move, and from that what a large job would."""

import math

from replay.markdown import table
from replay.speed.loads import feed, load_kernels, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, mib
from streamufl import Sketch
from streamufl.engines.job import FAN_IN

JOB_EVENTS, WORKERS = 10**11, 100
PARTITION_EVENTS = (10**6, 10**7, 10**8)
OPENING_COST = 1000
EVENT_BYTES = 16


def measure(bench: Bench) -> str:
    load_kernels()
    columns = [_column(bench.size(events)) for events in PARTITION_EVENTS]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return table(rows[0], rows[1:])


def _column(events: int) -> dict[str, str]:
    sketch = Sketch(2, OPENING_COST)
    ingest = feed(sketch.insert, towns(events)) * events / sketch.points
    saved, total = sketch.to_bytes(), sketch.copy()
    hop = seconds(lambda: total.merge(Sketch.from_bytes(sketch.to_bytes())))
    levels = [JOB_EVENTS // events]
    while levels[-1] > 1:
        levels.append(math.ceil(levels[-1] / FAN_IN))
    # Every sketch moves once. A merged one is taken at its largest.
    traffic = levels[0] * len(saved) + sum(levels[1:]) * sketch.max_bytes
    work = levels[0] * ingest + sum(levels) * hop
    return {
        "events in a partition": f"{events:,}",
        "measured: its sketch in memory": mib(sketch.nbytes),
        "measured: its sketch on the wire": mib(len(saved)),
        "measured: ingest": f"{ingest:.2f} s",
        "measured: encode, decode and merge": f"{hop:.2f} s",
        "partitions": f"{levels[0]:,}",
        "levels of merges": str(len(levels) - 1),
        "traffic in all, at most": f"{traffic / 2**30:,.0f} GiB",
        "as a share of the events' own bytes": f"{traffic / (JOB_EVENTS * EVENT_BYTES):.0%}",
        "traffic from each worker, at most": f"{traffic / WORKERS / 2**30:,.1f} GiB",
        "CPU time on each worker": f"{work / WORKERS:,.0f} s",
    }
