"""Tables of measurements, and their places in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def write_into_docs(marker: str, text: str) -> None:
    """Replace what stands between `<!-- marker -->` and `<!-- end -->`, on whichever page has them."""
    marked = re.compile(rf"(?<=<!-- {re.escape(marker)} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    for page in DOCS.glob("*.md"):
        content, found = marked.subn(lambda _: f"\n{text}\n\n", page.read_text(encoding="utf-8"), count=1)
        if found:
            page.write_text(content, encoding="utf-8")
            return
    raise SystemExit(f"no page in docs/ has the marker <!-- {marker} -->")
