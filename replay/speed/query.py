"""Queries of planar sketches, from few facilities to many, and the merging of stored ones."""

from replay.markdown import table
from replay.speed.loads import COST_PER_EVENT, feed, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, in_turns, judged
from streamufl import Sketch

REPEATS, MERGED = 3, 1000
FEW, MANY = 393_216, 10_000_000
# The layout, its KiB, the events, opening costs as shares of the usual one, and the most seconds for a query.
CASES = [
    ("grid", 64, MANY, (10, 3), 0.05),
    ("grid", 1024, MANY, (1, 0.1, 0.03), 1),
    ("classic", 65_536, FEW, (1, 0.1, 0.01), 3),
    ("classic", 65_536, MANY, (1, 0.1, 0.01, 0.0005), 3),
]


def measure(bench: Bench) -> str:
    rows = [
        _row(layout, kib, bench.size(events), share, most)
        for layout, kib, events, shares, most in CASES
        for share in shares
    ]
    header = ["layout", "memory", "distinct points", "method", "facilities", "query"]
    return f"{table(header, rows)}\n\n{_merging()}"


def _row(layout: str, kib: int, events: int, share: float, most: float) -> list[str]:
    sketch = Sketch(2, share * COST_PER_EVENT * events, max_bytes=kib << 10, layout=layout)
    feed(sketch.insert, towns(events))
    found, (spent,) = sketch.estimate(), in_turns([lambda: seconds(sketch.estimate)], REPEATS)
    memory = f"{kib} KiB" if kib < 1024 else f"{kib >> 10} MiB"
    judged(f"seconds for a {layout} query in {memory}", spent, most=most)
    return [
        layout,
        memory,
        f"{sketch.points:,}",
        found.method,
        f"{found.facility_count:,}",
        f"{1000 * spent:,.0f} ms",
    ]


def _merging() -> str:
    total, stored = Sketch(2, 100, max_bytes=64 << 10, layout="grid"), []
    for seed in range(MERGED):
        feed((sketch := Sketch(**total.settings)).insert, towns(1, seed))
        stored.append(sketch.to_bytes())
    spent = seconds(lambda: [total.merge(Sketch.from_bytes(data)) for data in stored])
    judged("seconds for merging", spent, most=1)
    return f"Loading and merging {MERGED:,} full grid sketches of 64 KiB takes {spent:.2f} s."
