"""The study's tables. Each section returns its Markdown, and whether its targets were met."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from replay.accuracy.runs import Runs, run, sample_error, sketched
from replay.accuracy.scenario import Scenario
from replay.accuracy.scenarios import HANDOVER, MIB, SCENARIOS
from replay.markdown import table
from streamufl.query.classic.ladder import from_ladder
from streamufl.query.classic.parts import from_parts
from streamufl.query.classic.reading import Reading


class Study(NamedTuple):
    seeds: int
    map: Callable[..., Iterator[Any]]  # Like the built-in, perhaps over several processes.
    only: str = ""


def scenarios(study: Study) -> tuple[str, bool]:
    chosen = [scenario for scenario in SCENARIOS if study.only in scenario.name]
    results = list(study.map(partial(_scenario_row, seeds=study.seeds), chosen))
    header = ["scenario", "dim", "points", "facilities", "MiB", "method", "median error", "worst", "interval"]
    header += ["holds", "meets ε", "uniform sample"]
    held, total = sum(runs.held for runs, _ in results), study.seeds * len(results)
    least = min(runs.held for runs, _ in results)
    errors = [
        abs(e)
        for runs, _ in results
        for e, run in zip(runs.errors, runs.estimates, strict=True)
        if run.meets_epsilon
    ]
    summary = (
        f"The interval held the reference in {held} of {total} runs, and in at least {least} of "
        f"{study.seeds} in every scenario. In the {len(errors)} runs that claimed to meet ε = 5%, the worst "
        f"error was {max(errors, default=0):.1%}."
    )
    met = held >= 0.95 * total and least >= 0.8 * study.seeds
    return f"{summary}\n\n{table(header, (row for _, row in results))}", met


def _scenario_row(scenario: Scenario, seeds: int) -> tuple[Runs, list[str]]:
    runs = run(scenario, seeds)
    lower, upper = np.median([[e.lower / e.value, e.upper / e.value] for e in runs.estimates], axis=0) - 1
    baseline = sample_error(scenario, runs.nbytes)
    print(f"{scenario.name}: worst {runs.worst:+.1%}, held {runs.held}, met {runs.met}", file=sys.stderr)
    return runs, [
        scenario.name,
        str(scenario.dim),
        f"{len(scenario.base.points) * scenario.copies:,}",
        f"{runs.facilities:,}",
        f"{runs.nbytes / MIB:.0f}",
        runs.methods,
        f"{np.median(np.abs(runs.errors)):.1%}",
        f"{runs.worst:+.1%}",
        f"{lower:+.0%} {upper:+.0%}",
        f"{runs.held}/{seeds}",
        f"{runs.met}/{seeds}",
        f"{baseline:.1%}" if baseline else "holds all",
    ]


def handover(study: Study) -> tuple[str, bool]:
    results = list(study.map(partial(_handover_row, seeds=study.seeds), HANDOVER))
    header = ["data", "facilities", "ladder's error", "parts' error", "largest jump"]
    return table(header, (row for row, _ in results)), all(jump <= 0.05 for _, jump in results)


def _handover_row(scenario: Scenario, seeds: int) -> tuple[list[str], float]:
    """Both methods on the same sketches, with about as many copies as the coarsest rung can hold."""
    rung = next(entry for entry in sketched(scenario, 0).describe()["tables"] if entry["name"] == "rung 64")
    scenario = replace(scenario, copies=int(0.74 * rung["slots"] / rung["entries"]))
    values = []
    for seed in range(seeds):
        sketch, f = sketched(scenario, seed), scenario.opening_cost
        reading = Reading(sketch._store, sketch.points)
        values.append([from_ladder(reading, reading.cells, f).value, from_parts(reading, f).value])
    errors = np.array(values) / scenario.reference.value - 1
    jump = np.abs(np.diff(errors)).max()
    spreads = (f"{column.mean():+.1%} ± {column.std():.1%}" for column in errors.T)
    return [scenario.name, f"{scenario.reference.facilities:,}", *spreads, f"{jump:.1%}"], jump
