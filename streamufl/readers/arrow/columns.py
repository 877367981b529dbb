"""Columns held by pyarrow. This avoids `to_numpy` and `pyarrow.array`, which load pandas."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
from pyarrow import types

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.geometry.ids import id_numbers, text_parts
from streamufl.local_time import instants_of
from streamufl.readers.frames import Column, as_text

REFUSED = (pa.ArrowInvalid, pa.ArrowNotImplementedError)


class ArrowColumn(Column):
    def __init__(self, array: Any) -> None:
        array = array.dictionary_decode() if types.is_dictionary(array.type) else array
        super().__init__(array.cast(pa.large_string()) if types.is_string_view(array.type) else array)

    @property
    def array(self) -> Any:
        return self._values

    def values(self, limit: int | None = None) -> Sequence[Any]:
        array = self._values[:limit]
        if types.is_timestamp(array.type):
            array = array.view(pa.timestamp(array.type.unit))  # Stored as UTC, whatever the zone.
        return (array.cast(pa.string()) if types.is_temporal(array.type) else array).to_pylist()

    def distinct(self) -> tuple[list[str], Ints]:
        if not (self._is_text or types.is_integer(self._values.type)):
            return super().distinct()
        encoded = self._values.dictionary_encode(null_encoding="encode")
        return list(map(as_text, encoded.dictionary.to_pylist())), view(encoded.indices).astype(np.int64)

    def ids(self) -> Words:
        array = self._values
        if types.is_decimal(array.type):  # 1.00 is the id 1.
            return Column(
                [cell if cell is None or cell != int(cell) else int(cell) for cell in self.values()]
            ).ids()
        if not self._is_text or array.null_count or not len(array):
            return super().ids()
        ids = id_numbers(array.view(pa.string()) if array.type == pa.binary() else array)
        if len(unusual := self._unusual_rows()):
            ids[unusual] = Column([array[row].as_py() for row in unusual.tolist()]).ids()
        return ids

    def gaps(self) -> Flags:
        array = self._values
        if types.is_integer(array.type):
            return view(array.is_null().cast(pa.uint8())).astype(np.bool_)
        if self._is_text and not array.null_count and not len(self._unusual_rows()):
            return np.zeros(len(array), np.bool_)
        return super().gaps()

    def _unusual_rows(self) -> Ints:
        """Those whose text may be blank, have white space at an end, or be a whole number with a point."""
        data, offsets = text_parts(self._values)
        data = data if len(data) else np.zeros(1, np.uint8)
        first, penultimate, last = (
            data.take(at, mode="clip").view(np.int8)
            for at in (offsets[:-1], offsets[1:] - 2, offsets[1:] - 1)
        )
        return np.flatnonzero(
            (np.diff(offsets) == 0) | (np.minimum(first, last) <= ord(" ")) | (penultimate == ord("."))
        )

    def blobs(self) -> np.ndarray | None:
        array = self._values
        if types.is_fixed_size_binary(array.type):
            array = array.cast(pa.large_binary())
        if array.type not in (pa.binary(), pa.large_binary()) or array.null_count or not len(array):
            return None
        data, offsets = text_parts(array)
        if np.ptp(np.diff(offsets)):
            return None
        return data[offsets[0] : offsets[-1]].reshape(len(array), int(offsets[1] - offsets[0]))

    def floats(self) -> Floats | None:
        array, shape = self._values, (len(self._values),)
        if hasattr(array, "value_lengths") and not array.null_count and len(array):
            lengths = view(array.value_lengths())
            if (lengths != lengths[0]).any():
                return None
            array, shape = array.flatten(), (len(array), int(lengths[0]))  # type: ignore[assignment]
        if not (types.is_floating(array.type) or types.is_integer(array.type)):
            return None
        narrow = len(shape) == 2 and array.type == pa.float32()
        with np.errstate(invalid="ignore"):  # A signalling NaN is reported as a bad row.
            numbers: np.ndarray = view(array).astype(np.float32 if narrow else np.float64, copy=False)
        if array.null_count:
            numbers = np.where(view(array.is_null().cast(pa.uint8())), np.nan, numbers)
        return numbers.reshape(shape)

    def integers(self) -> np.ndarray | None:
        array = self._values
        if self._is_text and not array.null_count and as_text(array[0].as_py()).lstrip("-").isdigit():
            try:
                text = array.cast(pa.string())
                array = text.cast(pa.int64())
            except REFUSED:
                return None
            if not array.cast(pa.string()).equals(text):  # 007 is another id than 7.
                return None
        return view(array) if types.is_integer(array.type) and not array.null_count else None

    def instants(self, zone: tzinfo = UTC) -> Ints | None:
        array = self._values
        if array.null_count:
            return None
        if types.is_timestamp(array.type) or types.is_date(array.type):
            zones = [getattr(array.type, "tz", None)]
        elif self._is_text and as_text(array[0].as_py())[4:5] == "-":
            zones = [None, "UTC"]
        else:
            return None
        for own in zones:
            try:
                # By way of microseconds, as the parser may wrap around where nanoseconds overflow.
                source = array.cast(pa.string()).cast(pa.timestamp("us", own)) if self._is_text else array
                times = np.array(view(source.cast(pa.timestamp("ns", own)).view(pa.int64())))
            except REFUSED:
                continue
            return times if own else instants_of(times, zone)
        return None

    def dates_and_seconds(self) -> tuple[Column, Ints, Ints] | None:
        from pyarrow import compute

        if not self._is_text or self._values.null_count:
            return None
        encoded = self._values.dictionary_encode()
        parts = compute.split_pattern(encoded.dictionary, " ", max_splits=1).flatten()
        if len(parts) != 2 * len(encoded.dictionary):
            return None
        data, offsets = text_parts(parts)
        ends, lengths = offsets[2::2], np.diff(offsets)[1::2]
        if lengths.min() < 7 or lengths.max() > 8:
            return None
        digits = [data[ends - back] - np.uint8(ord("0")) for back in range(8, 0, -1)]
        digits[0][lengths == 7] = 0
        hour, minute, second = (10 * digits[at].astype(np.int64) + digits[at + 1] for at in (0, 3, 6))
        is_sound = all(
            (d == 10).all() if at in (2, 5) else d.max() <= 9 for at, d in enumerate(digits)
        )  # 10 is ":".
        if not is_sound or hour.max() > 23 or max(minute.max(), second.max()) > 59:
            return None
        dates = ArrowColumn(taken(parts, np.arange(0, len(parts), 2)))
        return dates, 3600 * hour + 60 * minute + second, view(encoded.indices)

    @property
    def is_utc(self) -> bool:
        return bool(getattr(self._values.type, "tz", None))

    @property
    def _is_text(self) -> bool:
        return self._values.type in (pa.binary(), pa.string(), pa.large_string())


class UuidColumn(Column):
    """As text, so that an id is the same whichever way it was stored."""

    def values(self, limit: int | None = None) -> Sequence[Any]:
        return [cell and str(UUID(bytes=cell)) for cell in self._values[:limit].to_pylist()]


def leaves(name: str, array: Any) -> dict[str, Column]:
    """An array as columns: itself, or each field of a struct under a dotted name."""
    if getattr(array.type, "extension_name", None) == "arrow.uuid":
        return {name: UuidColumn(array.storage)}
    array = getattr(array, "storage", array)  # An extension type, such as a tensor, is what it stores.
    if not types.is_struct(array.type):
        return {name: ArrowColumn(array)}
    children = zip(array.type, array.flatten(), strict=True)
    return {
        key: leaf for field, child in children for key, leaf in leaves(f"{name}.{field.name}", child).items()
    }


def view(array: Any) -> np.ndarray:
    """The numbers of an array, not copied. Those of nulls are arbitrary."""
    kind = "f" if types.is_floating(array.type) else "i" if types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array), array.offset * dtype.itemsize)


def taken(array: Any, rows: Ints) -> Any:
    return array.take(
        pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(np.ascontiguousarray(rows))])
    )
