"""What a section is given, and how it shows its figures."""

import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Bench(NamedTuple):
    scale: float
    bico: Path | None  # The Python of BICO's own environment.

    def size(self, events: int) -> int:
        return round(events * self.scale)


def rate(per_second: float) -> str:
    return f"{float(f'{per_second:.3g}'):,.0f}"


def mib(count: float) -> str:
    return f"{count / 2**20:,.0f} MiB"


def judged(what: str, ratio: float, least: float = 0, most: float = math.inf) -> str:
    """The ratio, for a table. Whether it meets its target goes to the terminal, and not into the manual."""
    target = f"at least {least:g}" if least else f"at most {most:g}"
    if least or most < math.inf:
        print(
            f"{'met' if least <= ratio <= most else 'MISSED'}: {what}: {ratio:.2f}, {target}", file=sys.stderr
        )
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"


def compared(what: str, ours: float, yardstick: str, theirs: float, least: float = 0) -> list[str]:
    """A row of our rate, the yardstick's, and their ratio."""
    ratio = judged(f"{what} beside {yardstick}", ours / theirs, least)
    return [what, rate(ours), yardstick, rate(theirs), ratio]


def in_turns(runs: Sequence[Callable[[], float]], repeats: int) -> list[float]:
    """The median of what each run returns. They take turns, so a change in machine speed affects all."""
    return [median(times) for times in zip(*([run() for run in runs] for _ in range(repeats)), strict=True)]
