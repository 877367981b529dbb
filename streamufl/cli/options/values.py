"""The values that flags take: sizes, lengths, times, ranges and files to write."""

import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

CURVE_POINTS = 9
# A curve that is not given reaches this factor to either side of -f. Far below it, intervals grow wide.
CURVE_REACH = 10
MAX_CURVE_POINTS = 1000
STDOUT = Path("-")  # Told from a file of that name by its identity.

_QUANTITY = re.compile(r"\s*((?:\d[\d_]{0,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,2})?)\s*([a-zA-Z]*)\s*")
_BYTES = {"": 1, "b": 1} | {
    prefix + ending: 1024**power for power, prefix in enumerate("kmgt", 1) for ending in ("", "b", "ib")
}
_SECONDS = {"ms": Fraction(1, 1000)} | {
    name: Fraction(seconds)
    for names, seconds in {
        "s sec second seconds": 1,
        "m min minute minutes": 60,
        "h hr hour hours": 3600,
        "d day days": 86_400,
        "w week weeks": 604_800,
    }.items()
    for name in names.split()
}
_COUNTS = {"": 1, "k": 1000, "K": 1000}


class Value(click.ParamType):
    """A flag's type, from a function that raises ValueError with the reason."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self.parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except (ValueError, OverflowError) as error:
            self.fail(str(error), param, ctx)


def output_file(*suffixes: str) -> Value:
    """A file to write, checked before a long run and not after it."""

    def parse(text: str) -> Path:
        path = Path(text)
        if text == "-" or path.is_dir():
            raise ValueError(f"give the name of a file, not {text!r}")
        if suffixes and path.suffix.lower() not in suffixes:
            raise ValueError(f"{text} must end in {' or '.join(suffixes)}")
        if not path.parent.is_dir():
            raise ValueError(f"there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{text} cannot be written")
        return path

    return Value("file", parse)


def _sketch_file(text: str) -> Path:
    if text == "-" and (sys.stdout is None or sys.stdout.isatty()):
        raise ValueError("a sketch is binary, so - needs stdout to be a pipe or a file")
    return STDOUT if text == "-" else output_file().parse(text)


def _positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{text!r} is not a positive number")
    return number


def _quantity(text: str) -> tuple[Fraction, str]:
    """A number and its unit; zero if the text is no such thing."""
    match = _QUANTITY.fullmatch(text)
    return (Fraction(match[1]), match[2]) if match else (Fraction(0), "?")


def _size(text: str) -> int:
    number, unit = _quantity(text)
    if not number or unit.lower() not in _BYTES:
        raise ValueError(f"{text!r} is not a size such as 512kB, 64MB or 2GB")
    return int(number * _BYTES[unit.lower()])


def _count(text: str) -> int:
    number, unit = _quantity(text)
    if unit not in _COUNTS or (number := number * _COUNTS[unit]).denominator != 1:
        raise ValueError(f"{text!r} is not a whole number such as 5000, 20k or 1e6")
    return int(number)


def _length(text: str) -> int | timedelta:
    number, unit = _quantity(text)
    if unit == "M":
        raise ValueError(
            f"{text!r} is ambiguous: write 1e6 for a million events, 1m for a minute, 30d for a month"
        )
    if number and unit in _COUNTS:
        return _count(text)
    if span := timedelta(microseconds=int(number * _SECONDS.get(unit.lower(), 0) * 10**6)):
        return span
    raise ValueError(
        f"{text!r} is neither a number of events, such as 5000, nor a span such as 30s, 15m, 1h or 7d"
    )


def _time(text: str) -> int:
    """In the zone of --time-zone, which is read before the other flags."""
    from streamufl.local_time import zone_named
    from streamufl.readers.values.times import parse_time

    context = click.get_current_context(silent=True)
    name = context and context.params.get("time_zone")
    return parse_time(text, zone_named(name if isinstance(name, str) else None))


def _zone(text: str) -> str:
    from streamufl.local_time import zone_named

    zone_named(text)
    return text


def _span(text: str) -> timedelta:
    if not isinstance(span := _length(text), timedelta):
        raise ValueError(f"{text!r} is not a span such as 30s, 15m or 1h")
    return span


def _condition(text: str) -> str:
    from streamufl.readers.conditions import Condition

    Condition.parse(text)
    return text


def geometric_range(low: float, high: float, count: int) -> tuple[float, ...]:
    """Even steps on a logarithmic scale, rounded to read well."""
    inner = (float(f"{low * (high / low) ** (i / (count - 1)):.4g}") for i in range(1, count - 1))
    return tuple(sorted({low, high, *(cost for cost in inner if low < cost < high)}))


def costs_around(opening_cost: float, count: int = CURVE_POINTS) -> tuple[float, ...]:
    return geometric_range(opening_cost / CURVE_REACH, opening_cost * CURVE_REACH, count)


def _counts(text: str) -> tuple[int | str, ...]:
    if text == "fewest":
        return (text,)
    try:
        if ":" not in text:
            counts: Sequence[int] = sorted({int(part) for part in text.split(",")})
        else:
            low, high, step = map(int, [*text.split(":"), "1"][: max(3, text.count(":") + 1)])
            counts = range(low, high + 1, step) if step > 0 else ()
    except ValueError:
        counts = ()
    if not 0 < len(counts) <= MAX_CURVE_POINTS or counts[0] < 0:
        raise ValueError(
            f"{text!r} is not a count such as 12, a list such as 5,10,20, or a range such as 1:20"
        )
    return tuple(counts)


def _limit(text: str) -> float:
    if text != "inf" and _quantity(text)[1].isalpha():
        raise ValueError(
            f"give {text!r} as a bare number: in km with --geo, and otherwise in the points' unit"
        )
    return math.inf if text == "inf" else _positive(text)


def _opening_costs(text: str) -> tuple[float, ...]:
    """Empty if the command is to choose them."""
    if text == "auto":
        return ()
    if ":" not in text:
        return tuple(sorted({_positive(part) for part in text.split(",")}))
    first, last, *rest = text.split(":", 2)
    low, high, count = _positive(first), _positive(last), _count(rest[0]) if rest else CURVE_POINTS
    if low >= high or not 2 <= count <= MAX_CURVE_POINTS:
        raise ValueError(
            f"{text!r} is not LOW:HIGH[:COUNT] with LOW below HIGH and 2 to {MAX_CURVE_POINTS} values"
        )
    return geometric_range(low, high, count)


POSITIVE = Value("number", _positive)
COUNT = Value("n", _count)
SIZE = Value("size", _size)
LENGTH = Value("n|span", _length)
SPAN = Value("span", _span)
TIME = Value("time", _time)
ZONE = Value("zone", _zone)
CONDITION = Value("condition", _condition)
SKETCH_FILE = Value("file", _sketch_file)
COUNTS = Value("n", _counts)
LIMIT = Value("distance", _limit)
DISTANCES = Value("a,b", lambda text: tuple(map(_positive, text.split(","))))
OPENING_COSTS = Value("low:high[:count]", _opening_costs)
