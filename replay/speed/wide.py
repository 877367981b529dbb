"""The compact layout and the solver on embeddings, each beside its yardstick. Needs `glosses.npy`."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
from pyarrow import parquet
from sklearn.cluster import KMeans, MiniBatchKMeans

from replay import datasets, startup
from replay.markdown import table
from replay.speed.loads import WIDE_BATCH, embeddings, feed
from replay.speed.meters import apart, peak_bytes, resident_bytes, seconds
from replay.speed.report import Bench, compared, judged
from streamufl import Sketch, solve

DIM, EVENTS, SATURATING, REPEATS = 768, 1 << 16, 1 << 20, 5
FILE_DIM, FILE_ROWS = 384, 1 << 20
# The best known values of the glosses, by opening cost.
BEST_KNOWN = {1.5: 86_050.5, 5: 93_728.5, 50: 104_490.1}

Row = list[str]


def measure(bench: Bench) -> str:
    rates = table(
        ["compact ingest", "events/s", "yardstick", "events/s", "ratio", "target"],
        [*_ingest(bench), *_files(bench)],
    )
    if not datasets.is_at_hand("glosses"):
        return rates
    header = ["glosses, f", "facilities", "`KMeans`", "query", "times as fast (10)", "memory / cap (4)"]
    header += ["`solve`", "times as fast (5)", "over the best known"]
    return f"{rates}\n\n{table(header, map(_answers, BEST_KNOWN))}"


def _ingest(bench: Bench) -> Iterator[Row]:
    full, batches = Sketch(DIM, 5, compact=True), list(embeddings(bench.size(EVENTS), DIM))
    feed(full.insert, embeddings(bench.size(SATURATING), DIM, seed=1))
    matrix = np.random.default_rng(0).normal(size=(DIM, 64)).astype(np.float32)
    model = MiniBatchKMeans(400, compute_labels=False, random_state=0).partial_fit(batches[0])
    twin, whole = Sketch(**full.settings, threads=2).merge(full), np.concatenate(batches)
    runs = [
        *(partial(feed, call, batches) for call in (full.insert, matrix.__rmatmul__, model.partial_fit)),
        *(partial(seconds, sketch.insert, whole, clock=time.perf_counter) for sketch in (full, twin)),
    ]
    # In turns, so that a change in the machine's speed falls on all.
    times = zip(*([run() for run in runs] for _ in range(REPEATS)), strict=True)
    ours, product, kmeans, one, two = (len(whole) / median(each) for each in times)
    yield compared(f"{DIM}-d float32", [ours], f"a {DIM} by 64 product", product, 0.7)
    yield compared("the same", [ours], "`MiniBatchKMeans(400, compute_labels=False)`", kmeans, 5)
    yield compared("`threads=2`", [two], "one thread", one, 1)


def _files(bench: Bench) -> Iterator[Row]:
    """The command's start, which is the same for any file, is taken off."""
    batches = list(embeddings(bench.size(FILE_ROWS), FILE_DIM))
    library = WIDE_BATCH * len(batches) / feed(Sketch(FILE_DIM, 5, compact=True).insert, batches)
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in (".npy", np.save), (".parquet", _write_parquet):
            times = []
            for points in batches[0], batches[0], np.concatenate(batches):
                write(path := Path(folder, "vectors" + suffix), points)
                flags = (
                    "-m",
                    "streamufl",
                    "estimate",
                    "-f5",
                    "--compact",
                    "--no-report",
                    f"--save={path}.sketch",
                )
                times.append(startup.seconds(*flags, str(path)))
            ours = len(points) / (times[2] - times[1])
            yield compared(f"the command, {FILE_DIM}-d `{suffix}`", [ours], "the library", library, 0.5)


def _write_parquet(path: Path, points: np.ndarray) -> None:
    vectors = pa.FixedSizeListArray.from_arrays(points.ravel(), points.shape[1])
    parquet.write_table(pa.table({"embedding": vectors}), path, row_group_size=1 << 16)


def _answers(opening_cost: float) -> Row:
    points, found = datasets.load("glosses"), []
    solve(points[:20_000], opening_cost, certify=False)
    solving = seconds(lambda: found.append(solve(points, opening_cost, certify=False)))
    kmeans = seconds(KMeans(found[0].facility_count, n_init=1, random_state=0).fit, points)
    query, growth = apart(_query, opening_cost)
    return [
        *(f"{opening_cost:g}", f"{found[0].facility_count:,}", f"{kmeans:.0f} s"),
        *(f"{query:.1f} s", judged(kmeans / query, kmeans >= 10 * query), judged(growth, growth <= 4)),
        *(f"{solving:.1f} s", judged(kmeans / solving, kmeans >= 5 * solving)),
        f"{found[0].cost / BEST_KNOWN[opening_cost] - 1:+.2%}",
    ]


def _query(opening_cost: float) -> tuple[float, float]:
    points = datasets.load("glosses")
    small, sketch = (Sketch(points.shape[1], opening_cost, compact=True) for _ in range(2))
    small.insert(points[:20_000])
    small.estimate()
    base = resident_bytes()
    sketch.insert(points)
    return seconds(sketch.estimate), (peak_bytes() - base) / sketch.max_bytes
