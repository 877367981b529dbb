"""The accuracy study: sketches of streams whose value is known, judged family by family."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click
import numpy as np

from replay.accuracy.runs import Run, run, sample_error
from replay.accuracy.scenario import Scenario
from replay.accuracy.scenarios import SECTIONS
from replay.markdown import table, write_into_docs

HEADER = ["data", "runs", "median error", "worst", "holds", "meets ε", "uniform sample"]


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--seeds", default=3, show_default=True)
@click.option("--only", default="", help="Run only the scenarios with this in their name.")
@click.option("--each", is_flag=True, help="A row for each scenario, and not for each family.")
@click.option("--jobs", default=1, help="Processes.")
@click.option("--write", is_flag=True, help="Put the tables into docs/accuracy.md.")
def main(sections: tuple[str, ...], seeds: int, only: str, each: bool, jobs: int, write: bool) -> None:
    """Run the accuracy study, or some SECTIONS of it."""
    with ProcessPoolExecutor(jobs) as pool:
        for name in sections or SECTIONS:
            chosen = [
                scenario for scenario in SECTIONS[name] if only in scenario.name and scenario.is_at_hand
            ]
            groups = defaultdict(list)
            for runs, baseline in pool.map(partial(_measured, seeds=seeds), chosen):
                scenario = runs[0].scenario
                for key in [scenario.title] if each else _groups(name, scenario):
                    groups[key].append((runs, baseline))
            keys = sorted(groups, key=lambda key: key.startswith("all"))
            text = table(HEADER, (_row(key, groups[key]) for key in keys))
            click.echo(f"## {name}\n\n{text}\n")
            if write:
                write_into_docs(f"replay.accuracy {name}", text)


def _groups(section: str, scenario: Scenario) -> list[str]:
    """The rows that a scenario counts in."""
    layout = "compact" if scenario.compact else "classic"
    if section == "wide":
        return [scenario.name]
    if section == "weights":
        return [f"{scenario.name}, {layout}"]
    if section == "unseen" and not scenario.compact:
        return [scenario.family, f"all, {layout}"]
    return [f"all, {layout}"]


def _measured(scenario: Scenario, seeds: int) -> tuple[list[Run], float]:
    return run(scenario, seeds), sample_error(scenario)


def _row(name: str, results: list[tuple[list[Run], float]]) -> list[str]:
    outcomes = [each.outcome() for runs, _ in results for each in runs]
    errors = np.array([outcome.value - 1 for outcome in outcomes])
    baseline = np.median([baseline for _, baseline in results])
    return [
        name,
        str(len(outcomes)),
        f"{np.median(np.abs(errors)):.1%}",
        f"{max(errors, key=abs):+.1%}",
        f"{np.mean([outcome.holds for outcome in outcomes]):.0%}",
        f"{np.mean([outcome.meets_epsilon for outcome in outcomes]):.0%}",
        f"{baseline:.1%}" if baseline else "holds all",
    ]


if __name__ == "__main__":
    main()
