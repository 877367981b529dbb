"""The compact layout on embeddings: ingest beside its yardsticks, and queries, which need `glosses.npy`."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet
from sklearn.cluster import MiniBatchKMeans

from replay import datasets
from replay.markdown import table
from replay.speed.loads import WIDE_BATCH, embeddings, feed
from replay.speed.meters import apart, peak_bytes, python_seconds, resident_bytes, seconds
from replay.speed.report import Bench, compared, in_turns, judged
from streamufl import Sketch

DIM, EVENTS, SATURATING, REPEATS = 768, 1 << 16, 1 << 20, 5
FILE_DIM, FILE_ROWS = 384, 1 << 20
OPENING_COSTS = 1.5, 5, 50

Row = list[str]


def measure(bench: Bench) -> str:
    rates = table(
        ["compact ingest", "events/s", "yardstick", "events/s", "ratio"],
        [*_ingest(bench), *_files(bench)],
    )
    if not datasets.is_at_hand("glosses"):
        return rates
    header = ["glosses, f", "facilities", "query", "peak memory over `max_bytes`"]
    return f"{rates}\n\n{table(header, map(_answers, OPENING_COSTS))}"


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
    ours, product, kmeans, one, two = (len(whole) / spent for spent in in_turns(runs, REPEATS))
    yield compared(f"{DIM}-d float32", ours, f"a {DIM} by 64 product", product, 1)
    yield compared("the same", ours, "`MiniBatchKMeans(400, compute_labels=False)`", kmeans, 5)
    yield compared("`threads=2`", two, "one thread", one, 1)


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
                times.append(python_seconds(*flags, str(path)))
            ours = len(points) / (times[2] - times[1])
            yield compared(f"the command, {FILE_DIM}-d `{suffix}`", ours, "the library", library, 0.5)


def _write_parquet(path: Path, points: np.ndarray) -> None:
    vectors = pa.FixedSizeListArray.from_arrays(points.ravel(), points.shape[1])
    parquet.write_table(pa.table({"embedding": vectors}), path, row_group_size=1 << 16)


def _answers(opening_cost: float) -> Row:
    count, spent, growth = apart(_query, opening_cost)
    return [f"{opening_cost:g}", f"{count:,}", f"{spent:.1f} s", judged("a query's memory", growth, most=4)]


def _query(opening_cost: float) -> tuple[int, float, float]:
    points = datasets.load("glosses")
    base, sketch, found = resident_bytes(), Sketch(points.shape[1], opening_cost, compact=True), []
    sketch.insert(points)
    spent = seconds(lambda: found.append(sketch.estimate()))
    return found[0].facility_count, spent, (peak_bytes() - base) / sketch.max_bytes
