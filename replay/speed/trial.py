"""One tool's run over a file of 2-d points, in a process of its own."""

import tempfile
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

from replay.speed.meters import apart, peak_bytes, resident_bytes, seconds
from replay.speed.report import Bench
from replay.speed.tools import BATCH, TOOLS, Bico, Problem, Tool

WARM_UP_EVENTS = 4096


class Outcome(NamedTuple):
    rate: float  # Inserts and deletes in a second.
    settled_rate: float  # Inserts in a second, over the later half of the calls.
    share: float  # Of the inserts, those that the tool had time for.
    query_seconds: float
    base_bytes: int
    peak_bytes: int
    centres: list[list[float]]


def run(
    bench: Bench, tool: type[Tool], problem: Problem, points: np.ndarray, reports: int, allowance: float
) -> Outcome:
    """`points` are whole batches. A tool that cannot delete drops what takes over `allowance` seconds."""
    with tempfile.NamedTemporaryFile() as file:
        points.tofile(file.name)
        python = bench.bico if tool is Bico else None
        return Outcome(*apart(_run, tool.name, problem, file.name, reports, allowance, python=python))


def _run(name: str, fields: list, path: str, reports: int, allowance: float) -> Outcome:
    problem, batches = Problem(*fields), Path(path).stat().st_size // (16 * BATCH)

    def batch(index: int) -> np.ndarray:
        return np.fromfile(path, np.float64, 2 * BATCH, offset=16 * BATCH * index).reshape(-1, 2)

    _warm_up(TOOLS[name], problem, batch(0))
    base, tool = resident_bytes(), TOOLS[name](problem)
    exact = tool.deletes == "yes"
    spent, deletes, calls, queries, centres = 0.0, 0, [], [], []
    for index in range(batches):
        for points in batch(index).reshape(-1, tool.batch, 2):
            if exact or spent < allowance * (index + 1) / batches:
                calls.append(seconds(tool.insert, points))
                spent += calls[-1]
        if exact and problem.window and (expired := index - problem.window // BATCH) >= 0:
            spent += seconds(tool.delete, batch(expired))
            deletes += BATCH
        if (index + 1) * reports // batches > index * reports // batches:
            queries.append(seconds(lambda: centres.append(tool.centres())))
    inserts = len(calls) * tool.batch
    rates = (inserts + deletes) / spent, tool.batch / mean(calls[len(calls) // 2 :])
    return Outcome(
        *rates, inserts / (batches * BATCH), mean(queries), base, peak_bytes(), centres[-1].tolist()
    )


def _warm_up(kind: type[Tool], problem: Problem, points: np.ndarray) -> None:
    """Imports are not what is measured."""
    tool = kind(problem._replace(opening_cost=problem.opening_cost / 100, facilities=2))
    tool.insert(points[: min(tool.batch, WARM_UP_EVENTS)])
    tool.centres()
