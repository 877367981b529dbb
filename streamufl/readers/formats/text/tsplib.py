"""TSPLIB instances that list coordinates. Their distance function is not used."""

import re
from collections.abc import Iterable, Iterator

from streamufl.errors import InputError
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Fault, Frame
from streamufl.readers.sources.text import TextBlock, is_remark
from streamufl.readers.state import FileState

_KEYWORD = re.compile(
    r"\s*(?:(NAME|TYPE|COMMENT|DIMENSION|CAPACITY|[A-Z_]+_(?:TYPE|FORMAT))\s*:(.*)|([A-Z_]+_SECTION|EOF)[\s:]*)"
)
_COORDINATES = "NODE_COORD_SECTION"


def recognises(head: TextBlock) -> bool:
    keywords = [_KEYWORD.fullmatch(line.upper()) is not None for line in head.opening()]
    return any(keywords[:1]) and (sum(keywords) > 2 or b"_SECTION" in head.data)


def frames(blocks: Iterable[TextBlock], state: FileState) -> Iterator[Frame]:
    facts: dict[str, str] = {}
    names: list[str] = []
    section, count = None, 0
    for block in blocks:
        rows, lines, faults = [], [], []
        for number, line in enumerate(block.lines(), block.start):
            if keyword := _KEYWORD.fullmatch(line.upper()):
                section = keyword[3]
                facts[keyword[1] or keyword[3]] = (keyword[2] or "").strip()
            elif section == _COORDINATES and not is_remark(line):
                fields = line.split()[1:]
                names = names or list("xyz" if len(fields) == 3 else "xy")
                count += 1
                if len(fields) == len(names):
                    rows.append(fields)
                    lines.append(number)
                else:
                    faults.append(Fault(number, f"not a node's number and {len(names)} coordinates"))
        frame = Frame.of_rows(names, rows, lines, faults)
        if rows and facts.get("EDGE_WEIGHT_TYPE") == "GEO":
            frame = Frame.of_rows(names, [list(map(_degrees, row)) for row in rows], lines, faults)
        if rows and state.roles is None:
            if (
                state.options.geo
                and not state.options.selectors
                and facts.get("EDGE_WEIGHT_TYPE") not in ("GEO", "GEOM")
            ):
                raise InputError(
                    f"{state.name}: --geo needs EDGE_WEIGHT_TYPE GEO, or --columns with latitude first"
                )
            state.settle(frame, Roles(Coordinates(tuple(names))))
        yield frame
    if _COORDINATES not in facts:
        raise InputError(f"{state.name} has no {_COORDINATES}, so it holds no points")
    if facts.get("DIMENSION", str(count)).lstrip("0") != str(count).lstrip("0"):
        raise InputError(
            f"{state.name} lists {count} nodes, but its DIMENSION is {facts['DIMENSION'][:20]!r}"
        )


def _degrees(text: str) -> float | str:
    """GEO instances write 16 degrees and 47 minutes as 16.47."""
    try:
        whole = int(float(text))
    except (ValueError, OverflowError):
        return text
    return whole + (float(text) - whole) * 100 / 60
