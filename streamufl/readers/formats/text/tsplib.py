"""TSPLIB instances that list coordinates. Their distance function is not used."""

import re
from collections.abc import Iterable, Iterator

from streamufl.errors import InputError, option
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Fault, Frame
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import TextBlock, is_remark

_KEYWORD = re.compile(
    r"\s*(?:(NAME|TYPE|COMMENT|DIMENSION|CAPACITY|VEHICLES|DISTANCE|SERVICE_TIME|[A-Z_]+_(?:TYPE|FORMAT))\s*:(.*)|([A-Z_]+_SECTION|EOF)[\s:]*)"
)
_COORDINATES, _DEMANDS = "NODE_COORD_SECTION", "DEMAND_SECTION"


def recognises(head: TextBlock) -> bool:
    keywords = [_KEYWORD.fullmatch(line.upper()) is not None for line in head.opening()]
    return any(keywords[:1]) and (sum(keywords) > 2 or b"_SECTION" in head.data)


def frames(blocks: Iterable[TextBlock], origin: Origin) -> Iterator[Part]:
    """The whole file is one frame, since demands come after all the coordinates."""
    facts: dict[str, str] = {}
    nodes: dict[int, list[str]] = {}
    demands: dict[str, str] = {}
    section = None
    for block in blocks:
        for number, line in enumerate(block.lines(), block.start):
            if keyword := _KEYWORD.fullmatch(line.upper()):
                section = keyword[3]
                facts[keyword[1] or keyword[3]] = (keyword[2] or "").strip()
            elif section == _COORDINATES and not is_remark(line):
                nodes[number] = line.split()
            elif section == _DEMANDS and len(fields := line.split()) > 1:
                demands[fields[0]] = fields[1]
    if _COORDINATES not in facts:
        raise InputError(f"{origin.name} has no {_COORDINATES}, so it holds no points")
    yield _part(nodes, demands, facts.get("EDGE_WEIGHT_TYPE"), origin)
    if facts.get("DIMENSION", str(len(nodes))).lstrip("0") != str(len(nodes)).lstrip("0"):
        raise InputError(
            f"{origin.name} lists {len(nodes)} nodes, but its DIMENSION is {facts['DIMENSION'][:20]!r}"
        )


def _part(nodes: dict[int, list[str]], demands: dict[str, str], metric: str | None, origin: Origin) -> Part:
    axes = list("xyz" if len(next(iter(nodes.values()), ())) == 4 else "xy")
    lines = [line for line, fields in nodes.items() if len(fields) == 1 + len(axes)]
    faults = [
        Fault(line, f"not a node's number and {len(axes)} coordinates") for line in nodes.keys() - set(lines)
    ]
    rows = [
        [
            *map(_degrees if metric == "GEO" else str, nodes[line][1:]),
            *[demands.get(nodes[line][0])] * bool(demands),
        ]
        for line in lines
    ]
    frame = Frame.of_rows(axes + ["demand"] * bool(demands), rows, lines, faults)
    if rows and origin.options.geo and not origin.options.selectors and metric not in ("GEO", "GEOM"):
        raise InputError(
            f"{origin.name}: {option('geo', True)} needs EDGE_WEIGHT_TYPE GEO, "
            f"or {option('columns')} with latitude first"
        )
    return origin.beside(frame, Roles(Coordinates(tuple(axes))))


def _degrees(text: str) -> float | str:
    """GEO instances write 16 degrees and 47 minutes as 16.47."""
    try:
        whole = int(float(text))
    except (ValueError, OverflowError):
        return text
    return whole + (float(text) - whole) * 100 / 60
