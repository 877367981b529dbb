"""What a section is given, and how it shows its figures."""

from collections.abc import Sequence
from pathlib import Path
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


def judged(ratio: float, met: bool) -> str:
    return f"{ratio:.2f}" if met else f"**{ratio:.2f}, missed**"


def compared(what: str, ours: Sequence[float], yardstick: str, theirs: float, target: float) -> list[str]:
    """A row of our rates, the yardstick's, and whether each ratio reaches the target."""
    verdicts = "; ".join(judged(mine / theirs, mine >= target * theirs) for mine in ours)
    return [what, "; ".join(map(rate, ours)), yardstick, rate(theirs), verdicts, f"{target:g}"]
