"""Columns held by pyarrow, and its CSV parser as the fast path for large blocks of regular lines.

Import this module late. It avoids `to_numpy` and `pyarrow.array`, which load pandas.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, types

from streamufl.arrays import Floats, Ints
from streamufl.readers.frames import Column, Frame, as_text
from streamufl.readers.sources.text import TextBlock
from streamufl.readers.state import FileState

_REFUSED = (pa.ArrowInvalid, pa.ArrowNotImplementedError)
_BLANK_ROW = re.compile(rb"\n[^\w\n]++\n")


class ArrowColumn(Column):
    def __init__(self, array: Any) -> None:
        super().__init__(array.dictionary_decode() if types.is_dictionary(array.type) else array)

    def values(self, limit: int | None = None) -> Sequence[Any]:
        array = self._values[:limit]
        if types.is_timestamp(array.type):
            array = array.view(pa.timestamp(array.type.unit))  # Stored as UTC, whatever the zone.
        return (array.cast(pa.string()) if types.is_temporal(array.type) else array).to_pylist()

    def distinct(self) -> tuple[list[str], Ints]:
        if not (self._is_text or types.is_integer(self._values.type)):
            return super().distinct()
        encoded = self._values.dictionary_encode(null_encoding="encode")
        return list(map(as_text, encoded.dictionary.to_pylist())), _view(encoded.indices).astype(np.int64)

    def floats(self) -> Floats | None:
        array, shape = self._values, (len(self._values),)
        if hasattr(array, "value_lengths") and not array.null_count:
            lengths = _view(array.value_lengths())
            if (lengths != lengths[0]).any():
                return None
            array, shape = array.flatten(), (len(array), int(lengths[0]))  # type: ignore[assignment]
        if not (types.is_floating(array.type) or types.is_integer(array.type)):
            return None
        with np.errstate(invalid="ignore"):  # A signalling NaN is reported as a bad row.
            numbers = _view(array).astype(np.float64, copy=False)
        if array.null_count:
            numbers = np.where(_view(array.is_null().cast(pa.uint8())), np.nan, numbers)
        return numbers.reshape(shape)

    def integers(self) -> np.ndarray | None:
        array = self._values
        if self._is_text and not array.null_count and as_text(array[0].as_py()).lstrip("-").isdigit():
            try:
                text = array.cast(pa.string())
                array = text.cast(pa.int64())
            except _REFUSED:
                return None
            if not array.cast(pa.string()).equals(text):  # 007 is another id than 7.
                return None
        return _view(array) if types.is_integer(array.type) and not array.null_count else None

    def instants(self) -> Ints | None:
        array = self._values
        if array.null_count:
            return None
        if types.is_timestamp(array.type) or types.is_date(array.type):
            zones = [getattr(array.type, "tz", None)]
        elif self._is_text and as_text(array[0].as_py())[4:5] == "-":
            zones = [None, "UTC"]
        else:
            return None
        for zone in zones:
            try:
                # By way of microseconds, as the parser may wrap around where nanoseconds overflow.
                source = array.cast(pa.string()).cast(pa.timestamp("us", zone)) if self._is_text else array
                return np.array(_view(source.cast(pa.timestamp("ns", zone)).view(pa.int64())))
            except _REFUSED:
                continue
        return None

    @property
    def _is_text(self) -> bool:
        return self._values.type in (pa.binary(), pa.string(), pa.large_string())


def leaves(name: str, array: Any) -> dict[str, Column]:
    """An array as columns: itself, or each field of a struct under a dotted name."""
    array = getattr(array, "storage", array)  # An extension type, such as a tensor, is what it stores.
    if not types.is_struct(array.type):
        return {name: ArrowColumn(array)}
    children = zip(array.type, array.flatten(), strict=True)
    return {
        key: leaf for field, child in children for key, leaf in leaves(f"{name}.{field.name}", child).items()
    }


def parse(block: TextBlock, names: list[str], delimiter: str, state: FileState, quoted: bool) -> Frame | None:
    """The columns in use, or None unless each line is empty or one record whose numbers are plain."""
    assert state.roles is not None
    wanted = dict.fromkeys(state.roles.text_columns, pa.binary())
    wanted |= dict.fromkeys(state.roles.number_columns, pa.float64())
    try:
        table = csv.read_csv(
            pa.BufferReader(block.data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block.data) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char='"' if quoted else False),
            csv.ConvertOptions(
                column_types=wanted,
                include_columns=[name for name in names if name in wanted],
                null_values=[] if delimiter == " " else [""],  # Spaces side by side enclose no field.
                decimal_point=state.numerals.mark or ".",
            ),
        )
    except _REFUSED:
        return None
    lines = np.arange(block.start, block.start + block.size)
    if table.num_rows < block.size:  # pyarrow passes over empty lines.
        lines = lines[np.diff(block.ends(), prepend=-1) > 1]
    if not 0 < table.num_rows == len(lines) or table.column(0).num_chunks != 1:
        return None
    if any(column.null_count for column in table.columns) and _BLANK_ROW.search(b"\n" + block.data):
        return None
    if state.numerals.mark is None and b"." in block.data:
        state.numerals.mark = "."
    arrays = zip(table.column_names, table.columns, strict=True)
    return Frame({name: ArrowColumn(array.chunk(0)) for name, array in arrays}, lines)


def _view(array: Any) -> np.ndarray:
    """The numbers of an array, not copied. Those of nulls are arbitrary."""
    kind = "f" if types.is_floating(array.type) else "i" if types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array), array.offset * dtype.itemsize)
