"""The ingest targets, each as a ratio to a yardstick on the same points."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from river.cluster import DBSTREAM
from sklearn.cluster import MiniBatchKMeans

from replay import shapes
from replay.markdown import table
from replay.speed import trial
from replay.speed.loads import COST_PER_EVENT, feed, load_kernels, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, judged, rate
from replay.speed.tools import BATCH, Bico, Problem
from streamufl import Sketch

REPEATS, THREAD_REPEATS = 3, 15
EVENTS, SINGLE_EVENTS, WIDE_EVENTS = 1 << 22, 1 << 19, 1 << 15
# The yardsticks are slow and steady, so they take only the start of the stream.
KMEANS_EVENTS, DBSTREAM_EVENTS = 1 << 18, 1 << 13
KMEANS_BATCHES = (1 << 12, 1 << 14, 1 << 16)
# Events that overflow the first tables of a default sketch many times over.
SATURATING, WIDE_SATURATING = 1 << 23, 1 << 17
WIDE_DIM, WIDE_BATCH, WIDE_OPENING_COST = 768, 1 << 12, 20.0
# Radius, fading and clean-up interval, for hundreds of micro-clusters, for tens, and the defaults.
DBSTREAMS = ((0.05, 1e-6, 1000), (0.15,), ())

Rates = tuple[float, float]  # Fresh and saturated.
Row = list[str]


def measure(bench: Bench) -> str:
    load_kernels()
    batches = list(towns(bench.size(EVENTS)))
    full = Sketch(2, COST_PER_EVENT * EVENTS)
    feed(full.insert, towns(bench.size(SATURATING), seed=1))
    rows = [*_batches(bench, full, batches), _threads(full, batches), *_singles(bench, full), *_wide(bench)]
    header = [
        "ingest",
        "fresh, events/s",
        "saturated",
        "yardstick",
        "events/s",
        "fresh ratio",
        "saturated",
        "target",
    ]
    return table(header, rows)


def _row(what: str, ours: Rates, yardstick: str, theirs: float | Rates, target: float | None) -> Row:
    bases = theirs if isinstance(theirs, tuple) else (theirs, theirs)
    ratios = [mine / base for mine, base in zip(ours, bases, strict=True)]
    verdicts = [judged(ratio, ratio >= (target or 0)) for ratio in ratios]
    shown = " and ".join(dict.fromkeys(map(rate, bases)))
    return [what, *map(rate, ours), yardstick, shown, *verdicts, f"{target:.3g}" if target else "none"]


def _rate(events: int, timed: Callable[[], float]) -> float:
    return events / median(timed() for _ in range(REPEATS))


def _rates(full: Sketch, events: int, timed: Callable[[Sketch], float]) -> Rates:
    """Into a new sketch, and into one whose tables have overflowed."""
    saturated = full.copy()
    fresh = _rate(events, lambda: timed(Sketch(**full.settings)))
    return fresh, _rate(events, lambda: timed(saturated))


def _each(call: Callable[[Any], object], items: Sequence[Any]) -> None:
    for item in items:
        call(item)


def _batches(bench: Bench, full: Sketch, batches: list[np.ndarray]) -> Iterator[Row]:
    ours = _rates(full, BATCH * len(batches), lambda sketch: feed(sketch.insert, batches))
    start = np.concatenate(batches[: max(1, bench.size(KMEANS_EVENTS) // BATCH)])
    for options, target in ("", 20), (", compute_labels=False", None):
        model = MiniBatchKMeans(400, compute_labels=not options, random_state=0).partial_fit(batches[0])
        cuts = (np.split(start, len(start) // size) for size in KMEANS_BATCHES)
        theirs = max(_rate(len(start), partial(feed, model.partial_fit, cut)) for cut in cuts)
        yield _row("2-d batches", ours, f"`MiniBatchKMeans(400{options})`", theirs, target)
    for summary in (200, 10) if bench.bico else ():
        problem, points = Problem(1, 50, summary=summary), np.concatenate(batches[: len(batches) // 2 or 1])
        outcome = trial.run(bench, Bico, problem, points, reports=1, allowance=math.inf)
        yield _row("2-d batches", ours, f"`BICO(50, summary_size={50 * summary})`", outcome.settled_rate, 4)


def _threads(full: Sketch, batches: list[np.ndarray]) -> Row:
    points = np.concatenate(batches)

    def timed(sketch: Sketch) -> float:
        return seconds(sketch.insert, points, clock=time.perf_counter)

    sketches = [Sketch(**full.settings, threads=threads).merge(full) for threads in (1, 2)]
    for sketch in sketches:
        sketch.insert(points)
    if sketches[0].to_bytes() != sketches[1].to_bytes():
        raise SystemExit("two threads gave other bytes than one")
    # In turns, so that a change in the machine's speed falls on both.
    times = [
        [
            (timed(Sketch(**full.settings, threads=threads)), timed(sketches[threads - 1]))
            for threads in (1, 2)
        ]
        for _ in range(THREAD_REPEATS)
    ]
    one, two = (tuple(rates) for rates in (len(points) / np.median(times, axis=0)).tolist())
    return _row("2-d, `threads=2`", two, "one thread, with the same bytes", one, 1.6)


def _singles(bench: Bench, full: Sketch) -> Iterator[Row]:
    points = np.concatenate(list(towns(bench.size(SINGLE_EVENTS)))).tolist()
    ours = _rates(full, len(points), lambda sketch: seconds(_each, sketch.insert, points))
    records = [dict(enumerate(point)) for point in points[: bench.size(DBSTREAM_EVENTS)]]
    for options in DBSTREAMS:
        model = DBSTREAM(*options)
        theirs = _rate(len(records), partial(seconds, _each, model.learn_one, records))
        name = f"`DBSTREAM({', '.join(map(str, options))})`, micro-clusters: {len(model.micro_clusters)}"
        yield _row("2-d, one point a call", ours, name, theirs, 20)


def _wide(bench: Bench) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    count = -(-bench.size(WIDE_EVENTS) // WIDE_BATCH)
    batches = np.split(shapes.clustered(rng, count * WIDE_BATCH, WIDE_DIM), count)
    events, products = count * WIDE_BATCH, {}
    for width in 240, 512:
        matrix = rng.normal(size=(WIDE_DIM, width))
        products[width] = _rate(events, partial(feed, matrix.__rmatmul__, batches))
    for projection_dim in None, *products:
        full = Sketch(WIDE_DIM, WIDE_OPENING_COST, projection_dim=projection_dim)
        for index in range(-(-bench.size(WIDE_SATURATING) // WIDE_BATCH)):
            full.insert(batches[index % count] + rng.normal(0, 0.01, WIDE_DIM))
        ours = _rates(full, events, lambda sketch: feed(sketch.insert, batches))
        what = f"{WIDE_DIM}-d, " + (f"`projection_dim={projection_dim}`" if projection_dim else "default")
        for width in [projection_dim] if projection_dim else products:
            yield _row(what, ours, f"the {WIDE_DIM} by {width} product", products[width], 1 / 3)
