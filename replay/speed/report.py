"""What a section is given, and the Markdown that it returns."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Bench(NamedTuple):
    scale: float
    bico: Path | None  # The Python of BICO's own environment.

    def size(self, events: int) -> int:
        return round(events * self.scale)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def rate(per_second: float) -> str:
    return f"{float(f'{per_second:.3g}'):,.0f}"


def mib(count: float) -> str:
    return f"{count / 2**20:,.0f} MiB"


def judged(ratio: float, met: bool) -> str:
    return f"{ratio:.2f}" if met else f"**{ratio:.2f}, missed**"


def write_into_docs(section: str, text: str) -> None:
    """Replace what stands between the section's markers, on whichever page has them."""
    marked = re.compile(rf"(?<=<!-- replay.speed {section} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    for page in (ROOT / "docs").glob("*.md"):
        content, found = marked.subn(lambda _: f"\n{text}\n\n", page.read_text(encoding="utf-8"), count=1)
        if found:
            page.write_text(content, encoding="utf-8")
            return
    raise SystemExit(f"no page in docs/ has the marker <!-- replay.speed {section} -->")
