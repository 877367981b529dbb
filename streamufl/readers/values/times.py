"""Dates, times and epoch counts as nanoseconds since 1970 in UTC."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError, option
from streamufl.local_time import DAY, SECOND, instant_of, instants_of
from streamufl.readers.frames import Column, shown

LATEST = 2**63 - 1

_TICKS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1, "days": DAY, "excel": DAY}
_EXCEL_1970 = 25_569
_EXCEL_DAYS = (20_000, 80_000)  # 1954 to 2119
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: month for month, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, len(name))}

_COUNT = re.compile(r"[-+]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})(e[-+]?\d{1,2})?", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:T?([0-2]\d)([0-5]\d)([0-5]\d)(Z?))?")
_NUMERIC_DATE = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/.]? ?)\b"
    r"(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/.,]? ?\b(\d{1,4})"
    r"(?:(?:t|,? +|[_:])(.+))?",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)?(?:([-+])([01]?\d|2[0-3])(?::?([0-5]\d))?)?( utc)?",
    re.IGNORECASE,
)


class Clock:
    """How one file writes times.

    Attributes:
        order: "dmy" or "mdy", or None until a date has shown it.
        unit: of times that are plain numbers, or None until the size of the first has shown it.
        zone: of the times that are written without an offset.
    """

    def __init__(
        self, order: str | None = None, unit: str | None = None, zone: datetime.tzinfo = datetime.UTC
    ) -> None:
        self.zone = zone
        self.order = order
        self.unit = unit

    def learn(self, texts: Iterable[str]) -> bool:
        """Settle the order if a date shows it. Returns whether all these dates can be read now."""
        clear = True
        for text in texts if self.order is None else ():
            if date := _NUMERIC_DATE.match(text):
                first, second = int(date[1]), int(date[3])
                if min(first, second) <= 12 < max(first, second) <= 31:
                    self.order = "dmy" if first > 12 else "mdy"
                    return True
                clear &= first == second or date[2] == "."
        return clear

    def parse(self, text: str) -> int:
        """May lie outside the range of int64. Raises InputError with a reason that follows the text."""
        if self.unit is None and (compact := _COMPACT.fullmatch(text)):
            text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + (compact[7] or "")
        if _COUNT.fullmatch(text):
            return self._count(Decimal(text.replace(",", ".")))
        if date := _DATE.fullmatch(text.replace("\u202f", " ")):
            try:
                day = _day(date[1], date[2], date[3], date[4], self.order)
                time, is_utc = _time_of_day(date[5] or "0")
                return day + time if is_utc else self._instant(day + time)
            except InputError:
                raise
            except (ValueError, KeyError):
                pass
        order = f" in {self.order} order" if self.order and _NUMERIC_DATE.match(text) else ""
        raise InputError(f"not a date and time{order}, such as 2024-01-31 17:30:00+01:00")

    def scaled(self, counts: np.ndarray) -> Ints | None:
        """Whole counts at once, where the unit is settled and all are in range."""
        if self.unit in (None, "excel"):
            return None
        tick = _TICKS[str(self.unit)]
        in_range = max(-int(counts.min()), int(counts.max())) * tick < LATEST
        return counts.astype(np.int64) * tick if in_range else None

    def joined(self, dates: Column, seconds: Ints) -> Ints | None:
        """Dates plus seconds since midnight at once, if all the dates are good."""
        texts, codes = dates.distinct()
        found = [date for text in texts if (date := _DATE.fullmatch(text)) and not date[5]]
        try:
            days = [_day(date[1], date[2], date[3], date[4], self.order) for date in found]
        except (ValueError, KeyError):
            return None
        if len(found) < len(texts) or max(map(abs, days)) > LATEST - 3 * DAY:
            return None
        return instants_of(np.array(days)[codes] + seconds * SECOND, self.zone)

    def _instant(self, wall_time: int) -> int:
        return instant_of(wall_time, self.zone) if abs(wall_time) < LATEST else wall_time

    def _count(self, count: Decimal) -> int:
        if self.unit is None:
            if _EXCEL_DAYS[0] <= count <= _EXCEL_DAYS[1]:
                raise InputError(
                    "which may be seconds, days since 1970 (Debezium's dates) or a spreadsheet's days; "
                    f"give {option('time_unit', 's')}, days or excel"
                )
            sizes = (("s", 10**10), ("ms", 10**13), ("us", 10**16))
            self.unit = next((unit for unit, limit in sizes if abs(count) < limit), "ns")
        if self.unit == "excel":  # Spreadsheets keep milliseconds, so what lies below is rounding.
            return self._instant(round((count - _EXCEL_1970) * 86_400_000) * _TICKS["ms"])
        return round(count * _TICKS[self.unit])


def parse_time(text: str, zone: datetime.tzinfo = datetime.UTC) -> int:
    """One moment, written in any way that a time column may have it."""
    clock = Clock(zone=zone)
    if not clock.learn([text.strip()]):
        raise InputError(
            f"the time is {shown(text)}, whose day may be either number; write it as in 2024-01-31"
        )
    try:
        moment = clock.parse(text.strip())
    except InputError as error:
        raise InputError(f"the time is {shown(text)}, {error}") from None
    if abs(moment) >= LATEST:
        raise InputError(f"the time is {shown(text)}, outside the years 1678 to 2261")
    return moment


def is_date(text: str) -> bool:
    date = _DATE.fullmatch(text)
    if date is None or (words := [part.lower() for part in date.group(1, 3) if part.isalpha()]):
        return date is not None and all(word in _MONTH for word in words)
    return bool(date[2].strip()) and text[date.end(3)] == date[2][0]


def is_time_of_day(text: str) -> bool:
    return ":" in text and _CLOCK.fullmatch(text) is not None


@lru_cache(1024)
def _day(first: str, separator: str, second: str, third: str, order: str | None) -> int:
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha():
        month, day, year = first, second, third
    elif second.isalpha() or first == second or (order or ("dmy" if "." in separator else None)) == "dmy":
        day, month, year = first, second, third
    elif order == "mdy" or max(int(first), int(second)) > 12 or int(first) == int(second):
        month, day, year = first, second, third
    else:
        raise InputError(f"whose day may come first or second; give {option('date_order', 'dmy')} or mdy")
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    date = datetime.date(century + int(year), int(_MONTH.get(month.lower(), month)), int(day))
    return (date - datetime.date(1970, 1, 1)).days * DAY


@lru_cache(4096)
def _time_of_day(text: str) -> tuple[int, bool]:
    """Nanoseconds since midnight, and whether the text has a zone, so that they count from that of UTC."""
    if not (clock := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hours, minutes, seconds, fraction, half, utc, sign, zone_hours, zone_minutes, suffix = clock.groups("0")
    hour, minute, second = int(hours), int(minutes), int(seconds)
    if (hour, minute, second) > (24 if half == "0" else 12, 0 if half == "0" else 60, 0):
        raise ValueError(text)
    if minute > 59 or second > 60:
        raise ValueError(text)
    if half != "0":
        hour = hour % 12 + 12 * (half.lower() == "p")
    zone = (int(zone_hours) * 60 + int(zone_minutes)) * (-1 if sign == "-" else 1)
    time = ((hour * 60 + minute - zone) * 60 + second) * SECOND + int(fraction[:9].ljust(9, "0"))
    return time, (utc, sign, suffix) != ("0", "0", "0")
