"""Every tool on the same stream of inserts, with one report at its end."""

import numpy as np

from replay.markdown import table
from replay.speed import trial
from replay.speed.loads import COST_PER_EVENT, towns
from replay.speed.report import Bench, mib, rate
from replay.speed.tools import TOOLS, Bico, Problem, Streamufl
from streamufl.arrays import Floats
from streamufl.solver import assign

EVENTS = 1 << 21
# Seconds of ingest for a tool that cannot delete: more lets a slow one see more of the stream.
ALLOWANCE = 10


def measure(bench: Bench) -> str:
    return compare(bench, np.concatenate(list(towns(bench.size(EVENTS)))), window=None, reports=1)


def compare(bench: Bench, points: Floats, window: int | None, reports: int) -> str:
    """The costs are those of each tool's last centres, on all the points that are live at the end."""
    live = points[-window:] if window else points
    problem = Problem(COST_PER_EVENT * len(live), window=window)
    rows, ours = [], 0.0
    for tool in TOOLS.values():
        if tool is Bico and not bench.bico:
            continue
        outcome = trial.run(bench, tool, problem, points, reports, ALLOWANCE * bench.scale)
        count, distances = len(outcome.centres), assign(live, np.array(outcome.centres))[1]
        cost = problem.opening_cost * count + distances.sum()
        if tool is Streamufl:
            problem, ours = problem._replace(facilities=count, mean_distance=distances.mean()), cost
        speed = [
            rate(outcome.rate),
            f"{outcome.share:.1%}".replace("100.0", "100"),
            f"{outcome.query_seconds:.2f} s",
        ]
        memory = [mib(outcome.peak_bytes), mib(outcome.peak_bytes - outcome.base_bytes)]
        rows.append([tool.name, tool.deletes, *speed, *memory, f"{count:,}", f"{cost / ours:.3f}"])
    header = ["tool", "deletes", "events/s", "seen", "query", "peak memory", "growth", "centres", "UFL cost"]
    caption = f"{len(points):,} inserts, {len(live):,} live at the end, f = {problem.opening_cost:.3g}."
    return f"{caption}\n\n{table(header, rows)}"
