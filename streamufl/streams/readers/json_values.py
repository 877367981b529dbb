"""Lines of text as JSON values, within limits of size and depth."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from streamufl.streams.readers.frames import Fault, readable
from streamufl.streams.readers.text import MAX_LINE_BYTES, Block, is_remark

# Nested arrays and objects: above any real record, and far below Python's recursion limit.
MAX_DEPTH = 64

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_DECODE = json.JSONDecoder(strict=False).raw_decode


def values(blocks: Iterable[Block], faults: list[Fault]) -> Iterator[list[tuple[int, Any]]]:
    """For each block, the values that end in it, with their first lines. Bad ones are added to `faults`.

    A value is one line, or an indented object from a lone "{" to the "}" below it. The brackets and commas
    of an array around the values are passed over.
    """
    parts: list[str] = []
    start, size, closer = 0, 0, ""
    for block in blocks:
        found: list[tuple[int, Any]] = []
        for number, line in enumerate(block.lines(), block.start):
            text = line.strip()
            if parts:
                parts.append(text)
                size += len(text) + 1
                if line.startswith(closer):
                    _decode(start, " ".join(parts), found, faults)
                    parts = []
                elif size > MAX_LINE_BYTES:
                    faults.append(
                        Fault(start, f"this object runs past the limit of {MAX_LINE_BYTES >> 20} MiB")
                    )
                    parts = []
            elif text == "{":
                parts, start, size, closer = [text], number, 0, line.rstrip()[:-1] + "}"
            elif text.startswith("{") or not (is_remark(text) or text in ("[", "]", "[]", "],")):
                _decode(number, text, found, faults)
        yield found
    if parts:
        faults.append(Fault(start, "this object is never closed"))
        yield []


def _decode(line: int, text: str, found: list[tuple[int, Any]], faults: list[Fault]) -> None:
    if _too_deep(text):
        faults.append(Fault(line, f"nested deeper than the limit of {MAX_DEPTH}"))
        return
    try:
        value, end = _DECODE(text)
        if end < len(text) and text[end:].strip() != ",":
            raise json.JSONDecodeError("Extra data", text, end)
        found.append((line, value))
    except json.JSONDecodeError as error:
        hint = "; it is not UTF-8, so give --encoding" if readable(text) != text else ""
        faults.append(Fault(line, f"not JSON ({error.msg}: character {error.pos + 1}){hint}"))
    except ValueError:
        faults.append(Fault(line, "a number has thousands of digits"))


def _too_deep(line: str) -> bool:
    if len(line) <= MAX_DEPTH or line.count("[") + line.count("{") <= MAX_DEPTH:
        return False
    codes = np.frombuffer(_STRING.sub("", line).encode(errors="replace"), np.uint8)
    steps = np.isin(codes, list(b"[{")).astype(np.int32) - np.isin(codes, list(b"]}"))
    return bool(steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH)
