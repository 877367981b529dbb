"""What goes through pyarrow. Import this late, as pyarrow takes a while to load."""

from streamufl.readers.arrow.columns import ArrowColumn, leaves
from streamufl.readers.arrow.tables import DAMAGE, declare_geometry, frame, frames, roots, settle
from streamufl.readers.arrow.text import parse

__all__ = [
    "DAMAGE",
    "ArrowColumn",
    "declare_geometry",
    "frame",
    "frames",
    "leaves",
    "parse",
    "roots",
    "settle",
]
