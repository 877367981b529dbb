"""What one partition's sketch costs to build and to move, and from that what a large job would."""

import math

from replay.markdown import table
from replay.speed.loads import embeddings, feed, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench
from streamufl import Sketch
from streamufl.engines.job import FAN_IN

JOB_EVENTS, WORKERS = 10**11, 100
# The dimension, the events in a partition, and the bytes of one.
CASES = (2, 10**6, 16), (2, 10**8, 16), (768, 10**6, 3072), (768, 10**8, 3072)
OPENING_COST = 1000
# Ingest is timed on at most this many bytes of a partition.
TIMED_BYTES = 1 << 31


def measure(bench: Bench) -> str:
    columns = [_column(dim, bench.size(events), size) for dim, events, size in CASES]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return table(rows[0], rows[1:])


def _column(dim: int, events: int, event_bytes: int) -> dict[str, str]:
    sketch, timed = Sketch(dim, OPENING_COST, layout="auto"), min(events, TIMED_BYTES // event_bytes)
    batches = embeddings(timed, dim) if dim > 2 else towns(timed)
    ingest = feed(sketch.insert, batches) * events / sketch.points
    saved, total = sketch.to_bytes(), sketch.copy()
    hop = seconds(lambda: total.merge(Sketch.from_bytes(sketch.to_bytes())))
    levels = [JOB_EVENTS // events]
    while levels[-1] > 1:
        levels.append(math.ceil(levels[-1] / FAN_IN))
    # Every sketch moves once. A merged one is taken at its largest.
    traffic = (
        levels[0] * (len(saved) if timed == events else sketch.max_bytes) + sum(levels[1:]) * sketch.max_bytes
    )
    work = levels[0] * ingest + sum(levels) * hop
    return {
        "a partition": f"{events:,} in {dim}-d",
        "measured: its sketch on the wire": f"{len(saved) / 2**20:,.1f} MiB",
        "measured: ingest": f"{ingest:.2f} s",
        "measured: encode, decode and merge": f"{hop:.3f} s",
        "traffic in all, at most": f"{traffic / 2**30:,.0f} GiB",
        "as a share of the events' own bytes": f"{traffic / (JOB_EVENTS * event_bytes):.2%}",
        "CPU time on each worker": f"{work / WORKERS:,.0f} s",
    }
