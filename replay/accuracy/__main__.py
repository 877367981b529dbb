"""The accuracy study: sketches of streams whose value is known, judged family by family."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click
import numpy as np

from replay.accuracy.runs import FIGURES, Outcome, figures, run, sample_error
from replay.accuracy.scenario import Scenario
from replay.accuracy.scenarios import SECTIONS
from replay.markdown import table, write_into_docs


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--seeds", default=3, show_default=True)
@click.option("--only", default="", help="Run only the scenarios with this in their name.")
@click.option("--each", is_flag=True, help="A row for each scenario, and not for each family.")
@click.option("--baseline", is_flag=True, help="Add the error of a uniform sample of equal bytes.")
@click.option("--jobs", default=1, help="Processes.")
@click.option("--write", is_flag=True, help="Put the tables into docs/accuracy.md.")
def main(
    sections: tuple[str, ...], seeds: int, only: str, each: bool, baseline: bool, jobs: int, write: bool
) -> None:
    """Run the accuracy study, or some SECTIONS of it."""
    header = ["data", *FIGURES, *["uniform sample"] * baseline]
    with ProcessPoolExecutor(jobs) as pool:
        for name in sections or SECTIONS:
            chosen = [
                scenario for scenario in SECTIONS[name] if only in scenario.name and scenario.is_at_hand
            ]
            groups = defaultdict(list)
            results = pool.map(partial(_measured, seeds=seeds, baseline=baseline), chosen)
            for scenario, result in zip(chosen, results, strict=True):
                for key in [scenario.title] if each else _groups(name, scenario):
                    groups[key].append(result)
            keys = sorted(
                groups,
                key=lambda key: (key.startswith("all"), key.startswith("compact"), "least size" in key),
            )
            text = table(header, (_row(key, groups[key], baseline) for key in keys))
            click.echo(f"## {name}\n\n{text}\n")
            if write and name not in ("fitted", "starved"):
                write_into_docs(f"replay.accuracy {name}", text)


def _groups(section: str, scenario: Scenario) -> list[str]:
    """The rows that a scenario counts in."""
    layout = "compact" if scenario.compact else "classic"
    if section in ("wide", "planes"):
        return [scenario.name]
    if section == "weights":
        return [f"{scenario.name}, {layout}"]
    if section == "held-out":
        size = (
            f"{round(scenario.max_bytes / scenario.least_bytes)} x least size" if scenario.max_bytes else ""
        )
        return [f"{layout}, {group}" for group in (scenario.name, size)] + [f"all, {layout}"]
    if section == "maps" and not scenario.compact:
        return [scenario.family, f"all, {layout}"]
    return [f"all, {layout}"]


def _measured(scenario: Scenario, seeds: int, baseline: bool) -> tuple[list[Outcome], float]:
    return run(scenario, seeds), sample_error(scenario) if baseline else 0.0


def _row(name: str, results: list[tuple[list[Outcome], float]], baseline: bool) -> list[str]:
    error = np.median([error for _, error in results])
    cells = figures([outcome for outcomes, _ in results for outcome in outcomes])
    return [name, *cells, *[f"{error:.1%}" if error else "holds all"] * baseline]


if __name__ == "__main__":
    main()
