"""Line charts, with every place as a share of the chart's width and height, so that they fit any screen."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Floats
from streamufl.pictures.wording import readable

# An axis has at most so many labels: what fits on a phone.
MOST_TICKS = 5
# The steps of an axis of time, in seconds.
_TIME_STEPS = (1, 5, 15, 60, 300, 900, 3600, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800, 1_209_600)


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]

    @classmethod
    def of(cls, low: float, high: float, *, whole: bool = False, most: int = MOST_TICKS) -> "Axis":
        """With round numbers between the two ends."""
        high = high if high > low else low + 1
        least = max((high - low) / most, whole)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)
        ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
        return cls(low, high, [(tick, readable(tick)) for tick in ticks.tolist()])

    @classmethod
    def of_times(cls, first: datetime, last: datetime) -> "Axis":
        """In seconds since 1970, with ticks at round times of the first one's zone."""
        low, high = first.timestamp(), max(last.timestamp(), first.timestamp() + 1)
        least = (high - low) / MOST_TICKS
        step = next((step for step in _TIME_STEPS if step >= least), 604_800 * math.ceil(least / 604_800))
        form = "%H:%M:%S" if step < 60 else "%H:%M" if step < 86_400 else "%d %b"
        form = "%b %Y" if high - low > 365 * 86_400 else form
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        skipped = int((first - midnight).total_seconds() // step)
        times = (midnight + timedelta(seconds=step * (skipped + n)) for n in range(MOST_TICKS + 2))
        ticks = [(time.timestamp(), time.strftime(form)) for time in times]
        return cls(low, high, [tick for tick in ticks if low <= tick[0] <= high])

    def shares(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, np.float64) - self.low) / (self.high - self.low)


class Dot(NamedTuple):
    x: float
    y: float
    kind: str = ""
    label: str = ""


class Chart(NamedTuple):
    """A line within a band. Shares of the height count from the bottom."""

    x: Axis
    y: Axis
    line: Floats
    band: Floats
    dots: list[Dot]

    @classmethod
    def of(cls, across: Axis, x: ArrayLike, ranges: ArrayLike, dots: Sequence[Dot], ticks: int) -> "Chart":
        """`ranges` has the lower end, the value and the upper end for each x."""
        lower, value, upper = np.asarray(ranges, np.float64).T
        up = Axis.of(0, 1.12 * max([upper.max(), *(dot.y for dot in dots)]), most=ticks)

        line, top, bottom = (np.column_stack([across.shares(x), up.shares(y)]) for y in (value, upper, lower))
        placed = [dot._replace(x=float(across.shares(dot.x)), y=float(up.shares(dot.y))) for dot in dots]
        return cls(across, up, line, np.vstack([top, bottom[::-1]]), placed)
