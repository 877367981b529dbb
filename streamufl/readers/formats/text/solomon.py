"""Solomon's vehicle routing instances, and Gehring and Homberger's: customers with their demands."""

import re
from collections.abc import Iterable, Iterator

from streamufl.readers.frames import Fault, Frame
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import TextBlock

_HEADER = re.compile(r"\s*CUST(OMER)?[ _]*NO\.?\s+XCOORD\.?\s+YCOORD\.?\s+DEMAND", re.IGNORECASE)
_NAMES = ("number", "x", "y", "demand")


def recognises(head: TextBlock) -> bool:
    return any(map(_HEADER.match, head.opening()))


def frames(blocks: Iterable[TextBlock], origin: Origin) -> Iterator[Part]:
    has_begun = False
    for block in blocks:
        rows, lines, faults = [], [], []
        for number, line in enumerate(block.lines(), block.start):
            if not has_begun:
                has_begun = bool(_HEADER.match(line))
            elif len(fields := line.split()[: len(_NAMES)]) == len(_NAMES):
                rows.append(fields)
                lines.append(number)
            elif fields:
                faults.append(Fault(number, "not a customer's number, coordinates and demand"))
        origin, frame = origin.beside(Frame.of_rows(_NAMES, rows, lines, faults))
        yield origin, frame
    if not has_begun:
        raise origin.error(1, "no line of this file heads a list of customers, as CUST NO. XCOORD. does")
