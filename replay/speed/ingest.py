"""The ingest targets, each as a ratio to a yardstick on the same points."""

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from river.cluster import DBSTREAM
from sklearn.cluster import MiniBatchKMeans

from replay.markdown import table
from replay.speed import trial
from replay.speed.loads import COST_PER_EVENT, feed, load_kernels, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, compared
from replay.speed.tools import BATCH, Bico, Problem
from streamufl import Sketch

REPEATS, THREAD_REPEATS = 3, 15
EVENTS, SINGLE_EVENTS = 1 << 22, 1 << 19
# The yardsticks are slow and steady, so they take only the start of the stream.
KMEANS_EVENTS, DBSTREAM_EVENTS = 1 << 18, 1 << 13
KMEANS_BATCHES = (1 << 12, 1 << 14, 1 << 16)
# Events that overflow the first tables of a default sketch many times over.
SATURATING = 1 << 23
# This share of the usual opening cost calls for tens of thousands of facilities.
MANY = 0.003
# Radius, fading and clean-up interval, for hundreds of micro-clusters, and the defaults.
DBSTREAMS = ((0.05, 1e-6, 1000), ())

_KEPT: list[Any] = []  # What a forked process inherits.

Rates = tuple[float, ...]  # Into a fresh sketch and a full one, or the latter alone.
Row = list[str]


def measure(bench: Bench) -> str:
    load_kernels()
    batches = list(towns(bench.size(EVENTS)))
    full = Sketch(2, COST_PER_EVENT * EVENTS)
    feed(full.insert, towns(bench.size(SATURATING), seed=1))
    rows = [*_batches(bench, full, batches), *_threads(full, batches), *_singles(bench, full)]
    return table(["2-d ingest", "events/s, fresh and full", "yardstick", "events/s", "ratio", "target"], rows)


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
    model = MiniBatchKMeans(400, compute_labels=False, random_state=0).partial_fit(batches[0])
    cuts = (np.split(start, len(start) // size) for size in KMEANS_BATCHES)
    theirs = max(_rate(len(start), partial(feed, model.partial_fit, cut)) for cut in cuts)
    yield compared("batches", ours, "`MiniBatchKMeans(400, compute_labels=False)`", theirs, 20)
    yield _many(bench, batches, theirs)
    for summary in (200, 10) if bench.bico else ():
        problem, points = Problem(1, 50, summary=summary), np.concatenate(batches[: len(batches) // 2 or 1])
        outcome = trial.run(bench, Bico, problem, points, reports=1, allowance=math.inf)
        yield compared("batches", ours, f"`BICO(50, summary_size={50 * summary})`", outcome.settled_rate, 4)


def _many(bench: Bench, batches: list[np.ndarray], theirs: float) -> Row:
    full = Sketch(2, MANY * COST_PER_EVENT * EVENTS)
    feed(full.insert, towns(bench.size(SATURATING), seed=1))
    ours = _rates(full, BATCH * len(batches), lambda sketch: feed(sketch.insert, batches))
    return compared(f"{full.estimate().facility_count:,} facilities", ours, "the same", theirs, 20)


def _threads(full: Sketch, batches: list[np.ndarray]) -> Iterator[Row]:
    points = np.concatenate(batches)
    sketches = [Sketch(**full.settings, threads=threads).merge(full) for threads in (1, 2)]
    # In turns, so that a change in the machine's speed falls on all.
    with multiprocessing.get_context("fork").Pool(
        2, _keep, (full, points, multiprocessing.Barrier(2))
    ) as pool:
        times = [
            [
                *(seconds(sketch.insert, points, clock=time.perf_counter) for sketch in sketches),
                max(pool.map(_insert_kept, range(2), 1)) / 2,
            ]
            for _ in range(THREAD_REPEATS)
        ]
    if sketches[0] != sketches[1]:
        raise SystemExit("two threads gave other bytes than one")
    one, two, apart = (len(points) / np.median(times, axis=0)).tolist()
    yield compared("`threads=2`", (two,), "one thread", one, 1.6)
    yield compared("`threads=2`", (two,), "two processes", apart, 0.9)


def _keep(*things: Any) -> None:
    _KEPT.extend(things)


def _insert_kept(_: int) -> float:
    sketch, points, barrier = _KEPT
    barrier.wait()
    return seconds(sketch.insert, points, clock=time.perf_counter)


def _singles(bench: Bench, full: Sketch) -> Iterator[Row]:
    points = np.concatenate(list(towns(bench.size(SINGLE_EVENTS)))).tolist()
    ours = _rates(full, len(points), lambda sketch: seconds(_each, sketch.insert, points))
    records = [dict(enumerate(point)) for point in points[: bench.size(DBSTREAM_EVENTS)]]
    for options in DBSTREAMS:
        model = DBSTREAM(*options)
        theirs = _rate(len(records), partial(seconds, _each, model.learn_one, records))
        name = f"`DBSTREAM({', '.join(map(str, options))})`, micro-clusters: {len(model.micro_clusters)}"
        yield compared("one point a call", ours, name, theirs, 20)
