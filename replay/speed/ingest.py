"""Planar ingest, each rate beside a yardstick on the same points."""

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from datasketches import hll_sketch
from sklearn.cluster import MiniBatchKMeans

from replay.markdown import table
from replay.speed import trial
from replay.speed.loads import COST_PER_EVENT, feed, towns
from replay.speed.meters import seconds
from replay.speed.report import Bench, compared, in_turns, judged
from replay.speed.tools import Bico, Problem
from streamufl import Sketch

REPEATS, THREAD_REPEATS = 5, 15
EVENTS, SINGLE_EVENTS = 1 << 22, 1 << 20
# k-means is slow and steady, so it takes only the start of the stream, at its best batch size.
KMEANS_EVENTS, KMEANS_BATCHES = 1 << 18, (1 << 12, 1 << 14, 1 << 16)
# Events that overflow the first tables of a default classic sketch many times over.
SATURATING = 1 << 23
# This share of the usual opening cost calls for tens of thousands of facilities.
MANY = 0.003
# The least multiple of k-means's rate, by layout.
TARGETS = {"grid": 15, "classic": 6}

_KEPT: list[Any] = []  # What a forked process inherits.

Row = list[str]


def measure(bench: Bench) -> str:
    batches = list(towns(bench.size(EVENTS)))
    full = [_full(bench, layout) for layout in TARGETS]
    rows = [*_batches(bench, full, batches), *_singles(bench, full)]
    rows += [row for sketch in full for row in _threads(sketch, np.concatenate(batches))]
    return table(["2-d ingest", "events/s", "yardstick", "events/s", "ratio"], rows)


def _full(bench: Bench, layout: str, share: float = 1, **settings: Any) -> Sketch:
    sketch = Sketch(2, share * COST_PER_EVENT * EVENTS, layout=layout, **settings)
    feed(sketch.insert, towns(bench.size(SATURATING), seed=1))
    return sketch


def _each(call: Callable[[Any], object], items: Sequence[Any]) -> None:
    for item in items:
        call(item)


def _batches(bench: Bench, full: list[Sketch], batches: list[np.ndarray]) -> Iterator[Row]:
    (grid, classic), points = full, np.concatenate(batches)
    weights = np.minimum(np.random.default_rng(0).zipf(1.7, len(batches[0])), 10**4)
    calls = {
        "grid": grid.insert,
        "grid, Zipf weights": partial(grid.copy().insert, weights=weights),
        "grid, `geo`": _full(bench, "grid", geo=True).insert,
        "grid in 64 KiB": _full(bench, "grid", max_bytes=64 << 10).insert,
        "grid, many facilities": _full(bench, "grid", MANY).insert,
        "classic": classic.insert,
        "classic, many facilities": _full(bench, "classic", MANY).insert,
    }
    model = MiniBatchKMeans(400, compute_labels=False, random_state=0).partial_fit(batches[0])
    start = points[:KMEANS_EVENTS]
    runs = [partial(feed, call, batches) for call in calls.values()]
    runs += [partial(feed, model.partial_fit, np.split(start, len(start) // size)) for size in KMEANS_BATCHES]
    times = in_turns(runs, REPEATS)
    theirs = len(start) / min(times[len(calls) :])
    for name, spent in zip(calls, times, strict=False):
        least = TARGETS["grid"] if name.startswith("grid") else TARGETS.get(name, 0)
        yield compared(name, len(points) / spent, "`MiniBatchKMeans`", theirs, least)
    for summary in (200, 10) if bench.bico else ():
        problem = Problem(1, 50, summary=summary)
        theirs = trial.run(bench, Bico, problem, points[: EVENTS // 2], 1, math.inf).settled_rate
        yield compared("grid", len(points) / times[0], f"`BICO(50, summary_size={50 * summary})`", theirs, 4)


def _singles(bench: Bench, full: list[Sketch]) -> Iterator[Row]:
    points = np.concatenate(list(towns(bench.size(SINGLE_EVENTS)))).tolist()
    runs = [partial(seconds, _each, sketch.insert, points) for sketch in full]
    *times, theirs = in_turns(
        [*runs, partial(seconds, _each, hll_sketch(12).update, [x for x, _ in points])], REPEATS
    )
    for sketch, spent in zip(full, times, strict=True):
        name = f"{sketch.layout}, one point a call"
        judged(f"{name}, millions a second", len(points) / spent / 1e6, 3)
        yield compared(name, len(points) / spent, "DataSketches' HLL", len(points) / theirs)


def _threads(full: Sketch, points: np.ndarray) -> Iterator[Row]:
    sketches = [Sketch(**full.settings, threads=threads).merge(full) for threads in (1, 2)]
    runs = [partial(seconds, sketch.insert, points, clock=time.perf_counter) for sketch in sketches]
    with multiprocessing.get_context("fork").Pool(
        2, _keep, (full, points, multiprocessing.Barrier(2))
    ) as pool:
        times = in_turns([*runs, lambda: max(pool.map(_insert_kept, range(2), 1)) / 2], THREAD_REPEATS)
    if sketches[0] != sketches[1]:
        raise SystemExit("two threads gave other bytes than one")
    one, two, apart = (len(points) / spent for spent in times)
    yield compared(f"{full.layout}, `threads=2`", two, "one thread", one, 1.6)
    yield compared(f"{full.layout}, `threads=2`", two, "two processes", apart, 0.9)


def _keep(*things: Any) -> None:
    _KEPT.extend(things)


def _insert_kept(_: int) -> float:
    sketch, points, barrier = _KEPT
    barrier.wait()
    return seconds(sketch.insert, points, clock=time.perf_counter)
