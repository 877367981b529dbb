"""This tree beside an installed release: whether sketches have the same bytes, and how fast each is.

python -m replay.beside VENV [bytes] [speed]

Each side runs this file in a process of its own, so it uses the public interface alone.
"""

import hashlib
import itertools
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from streamufl import Sketch

ROUNDS = 3
Results = Iterator[tuple[str, Any]]


def digests() -> Results:
    shapes: list[dict[str, Any]] = [{"dim": dim} for dim in (1, 2, 3, 4, 9, 17, 64, 100, 768, 1500)]
    shapes += [{"dim": 2, "geo": True}, {"dim": 2, "weight_step": 0.25}, {"dim": 40, "projection_dim": 3}]
    shapes += [{"dim": dim, "normalize": True} for dim in (3, 70, 1100)]
    for shape, compact, is_small in itertools.product(shapes, (False, True), (False, True)):
        dim, rng = shape["dim"], np.random.default_rng(0)
        count = (600_000 if dim <= 3 and not (is_small or compact) else 100_000) // (1 + dim // 8)
        points = rng.normal(size=(count, dim)) * 10.0 ** rng.integers(-3, 7, (count, 1))
        points = points % 180 - 90 if shape.get("geo") else points
        size = max(200_000, 2048 * (dim + 12)) if is_small else None
        sketch, tenth = Sketch(opening_cost=3, max_bytes=size, compact=compact, **shape), count // 10
        sketch.insert(points)
        sketch.update(points[:tenth].astype(np.float32), rng.integers(-9, 10**6, tenth))
        sketch.insert(points[-tenth:], rng.integers(1, 1000, tenth), ids=np.arange(tenth))
        yield str(sketch.settings), hashlib.sha256(sketch.to_bytes()).hexdigest()


def _towns(count: int, dim: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    homes = rng.random((200, dim))[rng.integers(200, size=count)]
    return (homes + rng.normal(0, 0.01, (count, dim))).astype(np.float32 if dim > 16 else np.float64)


def _least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _one_by_one(sketch: Sketch, points: list[list[float]]) -> None:
    for point in points:
        sketch.insert(point)


def timings() -> Results:
    """Each case starts from tables that have overflowed."""
    for dim, count, compact in [
        *((dim, 1 << 20, False) for dim in (1, 2, 3)),
        *((16, 1 << 18, False), (768, 1 << 13, False)),
        *((2, 1 << 18, True), (16, 1 << 18, True), (768, 1 << 15, True)),
    ]:
        points, sketch = _towns(count, dim), Sketch(dim, 20.0, compact=compact)
        name = f"{'compact' if compact else 'classic'}, {dim}-d"
        sketch.insert(points)
        if dim <= 3:
            yield f"{name}: query", _least_seconds(sketch.estimate)
        yield f"{name}: ingest", _least_seconds(partial(sketch.insert, points))
    points = _towns(1 << 20, 2)
    yield "classic, geo: ingest", _least_seconds(partial(Sketch(2, 2000.0, geo=True).insert, points))
    plane = Sketch(2, 20.0)
    yield (
        "classic, 2-d: heavy points",
        _least_seconds(partial(plane.insert, points, 1 + np.arange(1 << 20) % 9)),
    )
    yield (
        "classic, 2-d: one point a call",
        _least_seconds(partial(_one_by_one, plane, points[: 1 << 19].tolist())),
    )
    yield "classic, 2-d: merge", _least_seconds(partial(plane.copy().merge, plane))


def _in_process(python: str, part: str, simd: str = "") -> dict[str, Any]:
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)  # Or the release's Python might import this tree.
    command = [python, "-P", __file__, "--child", part, simd]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main(venv: str, *parts: str) -> None:
    release = os.path.join(venv, "bin", "python")
    if "bytes" in parts or not parts:
        theirs = _in_process(release, "digests")
        for simd, name in enumerate(("plain", "AVX2", "AVX-512")):
            ours = _in_process(sys.executable, "digests", str(simd))
            different = [case for case in theirs if ours[case] != theirs[case]]
            print(f"up to {name}: {len(different)} of {len(theirs)} sketches differ", *different, sep="\n")
    if "speed" in parts or not parts:
        runs = [_in_process(python, "timings") for _ in range(ROUNDS) for python in (release, sys.executable)]
        theirs, ours = (
            {case: min(run[case] for run in runs[side::2]) for case in runs[0]} for side in (0, 1)
        )
        print("| case | the release | this tree | times as fast |\n|---|---|---|---|")
        for case, seconds in theirs.items():
            print(f"| {case} | {seconds:.3f} s | {ours[case]:.3f} s | {seconds / ours[case]:.2f} |")


if __name__ == "__main__":
    if sys.argv[1:2] != ["--child"]:
        main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
    else:
        if sys.argv[3]:
            from streamufl.native._core import limit_simd

            limit_simd(int(sys.argv[3]))
        print(json.dumps(dict({"digests": digests, "timings": timings}[sys.argv[2]]())))
