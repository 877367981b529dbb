"""Numbers, times and colours, alike in pictures and on the terminal."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

BLUE, RED, INK, GREY = "#0a5fb4", "#bd3116", "#1d2329", "#5a626b"
# Demand takes the colour of the facility that serves it.
DEMAND_COLOURS = ("#4e94d0", "#f0a04b", "#5db878", "#e06c75", "#a183d1", "#45bfc4", "#c9b83e", "#d98cc0")


class Units(NamedTuple):
    """The names of the units of distance and of cost. An unknown one is empty."""

    distance: str = ""
    cost: str = ""

    def of_cost(self, cost: float) -> str:
        return f"{readable(cost)} {self.cost}".rstrip()

    def of_distance(self, distance: float) -> str:
        return f"{readable(distance)} {self.distance}".rstrip()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


def heading(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def printable(text: str) -> str:
    """With a space for each control character, which a terminal would obey and XML cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def readable(number: float) -> str:
    """At least five significant digits, with an exponent only for the very large and the very small."""
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e13 else f"{number:,.5g}"


def rounded(number: float, digits: int = 3) -> str:
    """With so many significant digits, but never fewer than its whole part has."""
    if not 1e-4 <= abs(number) < 1e13:
        return f"{number:.{digits}g}"
    return f"{number:,.{max(0, digits - 1 - math.floor(math.log10(abs(number))))}f}"


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    digits = next((digits for digits in range(2, 9) if f"{share:.{digits}g}" != "1"), 2)
    return f"{float(f'{100 * share:.{digits}g}'):,.10g}%"


def signed(number: float, form: str) -> str:
    return f"{number:+{form}}".replace("-", "\N{MINUS SIGN}")


def counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("ity") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def place(coordinates: Iterable[float], geo: bool) -> str:
    return ",\N{NO-BREAK SPACE}".join(f"{value:.4f}" if geo else f"{value:.7g}" for value in coordinates)


def span(length: int | timedelta) -> str:
    if not isinstance(length, timedelta):
        return counted(length, "event")
    for unit in "day", "hour", "minute", "second":
        count, rest = divmod(length, timedelta(**{f"{unit}s": 1}))
        if not rest:
            return counted(count, unit)
    return f"{length.total_seconds():g} seconds"


def when(time: datetime) -> str:
    """For people to read, with seconds only if there are any."""
    clock = time.time().isoformat("auto" if time.second or time.microsecond else "minutes")
    return f"{time:%a} {time.day} {time:%b %Y}, {clock} {time:%Z}"


def readable_alike(first: float, *others: float) -> list[str]:
    """Numbers of about one size, all with the decimals that five digits of the first one need."""
    if not 1e-3 <= first < 1e4:
        return [readable(number) for number in (first, *others)]
    return [f"{number:,.{4 - math.floor(math.log10(first))}f}" for number in (first, *others)]


def timestamp(time: datetime) -> str:
    """ISO 8601, with a fraction of a second only if there is one."""
    return time.isoformat().replace("+00:00", "Z")
