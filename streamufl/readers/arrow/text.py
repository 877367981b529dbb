"""pyarrow's CSV parser, as the fast path for large blocks of regular lines."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv

from streamufl.readers.arrow.columns import REFUSED, ArrowColumn
from streamufl.readers.frames import Frame
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import TextBlock

_BLANK_ROW = re.compile(rb"\n[^\w\n]++\n")


def parse(block: TextBlock, names: list[str], delimiter: str, origin: Origin, quoted: bool) -> Part | None:
    """The columns in use, or None unless each line is empty or one record whose numbers are plain."""
    assert origin.roles is not None
    wanted = dict.fromkeys(origin.roles.text_columns, pa.binary())
    wanted |= dict.fromkeys(origin.roles.number_columns, pa.float64())
    try:
        table = csv.read_csv(
            pa.BufferReader(block.data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block.data) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char='"' if quoted else False),
            csv.ConvertOptions(
                column_types=wanted,
                include_columns=[name for name in names if name in wanted],
                null_values=[] if delimiter == " " else [""],  # Spaces side by side enclose no field.
                decimal_point=origin.options.decimal or origin.mark or ".",
            ),
        )
    except REFUSED:
        return None
    lines = np.arange(block.start, block.start + block.size)
    if table.num_rows < block.size:  # pyarrow passes over empty lines.
        lines = lines[np.diff(block.ends(), prepend=-1) > 1]
    if not 0 < table.num_rows == len(lines) or table.column(0).num_chunks != 1:
        return None
    if any(column.null_count for column in table.columns) and _BLANK_ROW.search(b"\n" + block.data):
        return None
    if not (origin.options.decimal or origin.mark) and b"." in block.data:
        origin = replace(origin, mark=".")
    arrays = zip(table.column_names, table.columns, strict=True)
    return origin, Frame({name: ArrowColumn(array.chunk(0)) for name, array in arrays}, lines)
