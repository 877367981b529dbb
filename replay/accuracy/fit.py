"""Derives the widths in streamufl/estimate/factors.py from the fitted scenarios, and from nothing else.

A method's widths are those with the best interval score (Gneiting and Raftery, 2007): an interval pays its
length, and a multiple of the distance by which it misses. Each run counts by its relative length, so that the
hopeless ones do not drown the rest.
"""

import math

import click
import numpy as np

from replay.accuracy.runs import run
from replay.accuracy.scenarios import FITTED
from streamufl.estimate.finding import Cause, Finding, calibrated

CHOICES = (0.3, 0.4, 0.5, 0.7, 1.0, 1.4, 2.0)
# The share of runs that the intervals aim to miss. It is under 5%, since new kinds of data will be harder.
MISSES = 0.04
# Wider doubts than this, relative to the value, count for less and less.
SCALE = 0.05

Widths = dict[tuple[str, str], float]


def score(findings: list[Finding], widths: Widths) -> float:
    total = 0.0
    for finding in findings:
        lower, upper = calibrated(finding, widths).interval()
        missed = max(lower - 1, 1 - upper, 0)
        total += (upper - lower + 2 / MISSES * missed) / math.hypot(SCALE, finding.error() * finding.value)
    return total


def fitted(findings: list[Finding]) -> Widths:
    """One cause at a time, until none gains. The solver's slack is no matter of the sketch, and stays."""
    method = findings[0].method
    causes = {doubt.cause.name for finding in findings for doubt in finding.doubts} - {Cause.SOLVER.name}
    widths = {(method, cause): 1.0 for cause in sorted(causes - {Cause.ROUNDING.name})}
    before = None
    while widths != before:
        before = dict(widths)
        for key in widths:
            widths[key] = CHOICES[np.argmin([score(findings, widths | {key: choice}) for choice in CHOICES])]
    return widths


@click.command()
@click.option("--seeds", default=3, show_default=True)
def main(seeds: int) -> None:
    findings = [finding for scenario in FITTED for each in run(scenario, seeds) for finding in each.findings]
    for method in sorted({finding.method for finding in findings} - {"exact"}):
        for key, width in fitted([finding for finding in findings if finding.method == method]).items():
            click.echo(f"    {key}: {width},".replace("'", '"'))


if __name__ == "__main__":
    main()
