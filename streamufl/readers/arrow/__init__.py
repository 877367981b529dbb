"""What goes through pyarrow. Import this late, as pyarrow takes a while to load."""

from streamufl.readers.arrow.columns import ArrowColumn, leaves
from streamufl.readers.arrow.tables import DAMAGE, frame, frames, roots, settled, with_geometry
from streamufl.readers.arrow.text import parse

__all__ = [
    "DAMAGE",
    "ArrowColumn",
    "frame",
    "frames",
    "leaves",
    "parse",
    "roots",
    "settled",
    "with_geometry",
]
