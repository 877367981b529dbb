"""Lines of text as JSON values, within limits of size and depth."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streamufl.errors import InputError, option
from streamufl.readers.frames import Fault, readable
from streamufl.readers.sources.text import MAX_DOCUMENT_BYTES, TextBlock, is_remark

# Nested arrays and objects: above any real record, and far below Python's recursion limit.
MAX_DEPTH = 64
# A longer value is gathered a block at a time. That is faster, but cannot name the line of a flaw.
LONG_VALUE_BYTES = 1 << 16

_TORN = re.compile(rb"\n(?<=[}\]]\n)[{\[]")
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STEPS = bytes(1 if code in b"[{" else 255 if code in b"]}" else 0 for code in range(256))
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH}"
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_OUTER_ARRAY = re.compile(r"\[\s*+($|[{\[])")
_FEATURES = re.compile(r'"features" ?: ?\[$')
_COLLECTION = b'"FeatureCollection"'
_NEIGHBOURS = re.compile(r"\}[\s,]*+\{")
_GAP = re.compile(r"[\s,]++")
_DECODE = json.JSONDecoder(strict=False).raw_decode


def values(blocks: Iterable[TextBlock], faults: list[Fault]) -> Iterator[list[tuple[int, Any]]]:
    """For each block, the values that end in it, with their first lines. Bad ones are added to `faults`.

    A value is one line, or runs from a line that ends in an opening bracket or a comma until it closes.
    The items of an outermost array, and the features of a GeoJSON collection, come one by one, in any number.
    """
    scanner = Scanner(faults)
    yield from map(scanner.values_in, blocks)
    yield scanner.end()


@dataclass
class _Unfinished:
    """The lines of a value so far, and how many of its brackets are open.

    An indented object ends at its `closer` at the latest, so that a flaw in it spoils no other.
    """

    start: int
    closer: str | None
    text: bytearray = field(default_factory=bytearray)
    last: tuple[int, str] = (0, "")  # The latest line, with its number.
    depth: int = 0

    def add(self, number: int, line: str) -> None:
        self.last = number, line.strip()
        self.text += line.encode(errors="surrogateescape") + b"\n"
        self.depth += _opened(line)

    def add_whole(self, block: TextBlock) -> bool:
        """Take a block without looking at each line, if this value is long and plainly goes on past it."""
        if len(self.text) < LONG_VALUE_BYTES or _TORN.search(self.text[-2:] + block.data):
            return False
        depths = self.depth + _steps(block.data).cumsum(dtype=np.int32)
        if len(depths) and not 0 < depths.min() <= depths.max() <= MAX_DEPTH:
            return False
        self.text += block.data
        self.depth = int(depths[-1]) if len(depths) else self.depth
        line = block.data[block.data.rfind(b"\n", 0, -1) + 1 :].decode(errors="surrogateescape")
        self.last = block.start + block.size - 1, line.strip()
        return True


class Scanner:
    def __init__(self, faults: list[Fault], name: str = "input") -> None:
        self._name = name
        self.found: list[tuple[int, Any]] = []
        self._unfinished: _Unfinished | None = None
        self._faults = faults
        self._array_start = 0  # The line of the array whose items are being read, if any.
        self._collection: _Unfinished | None = None  # Set aside while its features are read.

    @property
    def is_idle(self) -> bool:
        """Whether the next line starts a value of its own."""
        return not (self._unfinished or self._array_start)

    def values_in(self, block: TextBlock) -> list[tuple[int, Any]]:
        self.found = []
        if not (self._unfinished and self._unfinished.add_whole(block)):
            for number, line in enumerate(block.lines(), block.start):
                self._read(number, line)
        if self._unfinished:
            self._check_size(self._unfinished)
        return self.found

    def _check_size(self, value: _Unfinished) -> None:
        """Stop the run at an oversized value. Skipping it would make its remaining lines pass for records."""
        if len(value.text) > MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{self._name}, line {value.start}: this object runs past the limit of "
                f"{MAX_DOCUMENT_BYTES >> 20} MiB; write each record on a line of its own, as `jq -c` can"
            )

    def _read(self, number: int, line: str) -> None:
        if not (text := line.strip()):
            return
        if self._unfinished and text[0] in "{[" and self._unfinished.last[1].endswith(("}", "]")):
            self._recover(self._unfinished)  # Two values without a comma: the enclosing one was cut short.
        if self._unfinished:
            self._extend(self._unfinished, number, line)
        elif text[0] == "{" and text[-1] == "}":
            self._decode(number, text)
        elif not is_remark(text) and text != "NULL":  # A tombstone, as `kcat -Z` prints it.
            self._begin(number, line)

    def end(self) -> list[tuple[int, Any]]:
        self.found = []
        if self._unfinished:
            self._recover(self._unfinished)
        elif self._array_start:
            self._faults.append(Fault(self._array_start, "this array is never closed"))
        return self.found

    def _give_up(self, value: _Unfinished, reason: str) -> None:
        self._unfinished = None
        self._faults.append(Fault(value.start, reason))

    def _recover(self, value: _Unfinished) -> None:
        """Report a value that was cut short. If its last line is really the next record, decode that."""
        self._give_up(value, "this object is never closed")
        if value.last[0] > value.start and value.last[1].startswith(("{", "[")):
            self._decode(*value.last)

    def _begin(self, number: int, line: str) -> None:
        text = line.strip()
        if not self._array_start and _OUTER_ARRAY.match(text) and _opened(text) > 0:
            self._array_start, text = number, text[1:]
        text = text.lstrip(", \t") if self._array_start else text
        if self._collection and text.startswith("]"):
            self._unfinished, self._collection, self._array_start = self._collection, None, 0
            self._extend(self._unfinished, number, text)
        elif text.startswith(("{", "[")) and text.endswith(("{", "[", ",")) and _opened(text) > 0:
            self._unfinished = _Unfinished(number, line.rstrip()[:-1] + "}" if text == "{" else None)
            self._extend(self._unfinished, number, text)
        else:
            self._decode(number, text)

    def _extend(self, value: _Unfinished, number: int, line: str) -> None:
        text = line.strip()
        next_opens = value.depth == 1 and _NEIGHBOURS.fullmatch(text)
        value.add(number, "}" if next_opens else line)
        if value.depth <= 0 or (value.closer and line.startswith(value.closer)):
            self._unfinished = None
            self._check_size(value)
            self._decode(value.start, value.text.decode(errors="surrogateescape").strip())
        elif value.depth > MAX_DEPTH:
            self._give_up(value, _TOO_DEEP)
        elif value.depth == 2 and _FEATURES.search(text) and _COLLECTION in value.text[:1000]:
            self._unfinished, self._collection, self._array_start = None, value, number
        if next_opens:
            self._begin(number, "{")

    def _decode(self, line: int, text: str) -> None:
        if _too_deep(text):
            self._faults.append(Fault(line, _TOO_DEEP))
            return
        try:
            value, end = _DECODE(text) if text[:1] == "{" else (None, None)
            if end == len(text):  # The usual case, in the least time.
                self.found.append((line, value))
            else:
                self.found += [(line, value) for value in self._split(text)]
        except json.JSONDecodeError as error:
            hint = f"; it is not UTF-8, so give {option('encoding')}" if readable(text) != text else ""
            self._faults.append(Fault(line, f"not JSON ({error.msg}: character {error.pos + 1}){hint}"))
        except ValueError:
            self._faults.append(Fault(line, "a number has thousands of digits"))

    def _split(self, text: str) -> Iterator[Any]:
        """The values side by side in a text, which may end the array around them."""
        at = 0
        while at < len(text):
            if self._array_start and text[at] == "]" and not text[at + 1 :].strip(", "):
                self._array_start = 0
                return
            if at and text[at] not in "{[":
                raise json.JSONDecodeError("Extra data", text, at)
            value, at = _DECODE(text, at)
            if gap := _GAP.match(text, at):
                at = gap.end()
            if value != []:
                yield value


def _opened(text: str) -> int:
    """How many more brackets a line opens than it closes."""
    bare = _STRING.sub("", text)
    return bare.count("{") + bare.count("[") - bare.count("}") - bare.count("]")


def _too_deep(line: str) -> bool:
    if len(line) <= MAX_DEPTH or line.count("[") + line.count("{") <= MAX_DEPTH:
        return False
    return bool(_steps(line.encode(errors="replace")).cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH)


def _steps(data: bytes) -> np.ndarray:
    """1 for each bracket outside a string that opens, and -1 for each that closes."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(None, _NO_STRUCTURE)
    steps = np.frombuffer(marks.translate(_STEPS), np.int8)
    return steps * ~np.logical_xor.accumulate(steps == 0)
