"""Numbers, times and colours, alike in pictures and on the terminal."""

import math
from datetime import datetime

BLUE, ORANGE, INK = "#1f6fb2", "#d9730d", "#22262b"
# Demand takes the colour of the facility that serves it.
DEMAND_COLOURS = ("#4e94d0", "#f0a04b", "#5db878", "#e06c75", "#a183d1", "#45bfc4", "#c9b83e", "#d98cc0")


def printable(text: str) -> str:
    """With a space for each control character, which a terminal would obey and XML cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def readable(number: float) -> str:
    """At least five significant digits, with an exponent only for the very large and the very small."""
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e13 else f"{number:,.5g}"


def readable_alike(first: float, *others: float) -> list[str]:
    """Numbers of about one size, all with the decimals that five digits of the first one need."""
    if not 1e-3 <= first < 1e4:
        return [readable(number) for number in (first, *others)]
    return [f"{number:,.{4 - math.floor(math.log10(first))}f}" for number in (first, *others)]


def timestamp(time: datetime) -> str:
    """ISO 8601, with a fraction of a second only if there is one."""
    return time.isoformat().removesuffix("+00:00") + "Z"
