"""The picture of error against memory."""

from dataclasses import replace
from functools import partial

import numpy as np

from replay.accuracy.runs import run, sample_error
from replay.accuracy.scenario import Scenario
from replay.accuracy.scenarios import ACROSS_MEMORY, MEMORY_SIZES, MIB
from replay.accuracy.sections import Study
from replay.markdown import DOCS

PICTURE = "img/error-against-memory.png"
# Errors below this are within the reference's own, and are drawn at it.
FLOOR = 0.001


def memory(study: Study) -> tuple[str, bool]:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter

    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(ACROSS_MEMORY), sharey=True)
    sizes = np.array(MEMORY_SIZES) / MIB
    curves = study.map(partial(_curves, seeds=study.seeds), ACROSS_MEMORY)
    for panel, scenario, (facilities, errors) in zip(panels, ACROSS_MEMORY, curves, strict=True):
        sketch, interval, sample = np.maximum(errors, FLOOR).T
        panel.loglog(sizes, sketch, "o-", color="C0", label="sketch: median error")
        panel.loglog(sizes, interval, ":", color="C0", label="sketch: its interval's longer side")
        panel.loglog(sizes, sample, "s-", color="C1", markersize=4, label="uniform sample: mean error")
        panel.set(title=f"{scenario.name}\n{facilities:,} facilities", xlabel="memory (MiB)")
        panel.set_xticks(sizes[::2], [f"{size:g}" for size in sizes[::2]])
        panel.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        panel.set_ylim(0.7 * FLOOR, 3)
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(DOCS / PICTURE, dpi=90)
    return f"![Error against memory, for 4 million points]({PICTURE})", True


def _curves(scenario: Scenario, seeds: int) -> tuple[int, list[list[float]]]:
    rows = []
    for size in MEMORY_SIZES:
        sized = replace(scenario, max_bytes=size)
        vars(sized).update(base=scenario.base, reference=scenario.reference)  # Solved once for all sizes.
        runs = run(sized, seeds)
        sides = [max(e.upper - e.value, e.value - e.lower) / e.value for e in runs.estimates]
        rows.append([np.median(np.abs(runs.errors)), np.median(sides), sample_error(scenario, size)])
    return scenario.reference.facilities, rows
