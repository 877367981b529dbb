"""Clocks and calendars in a time zone. Instants and wall times are both nanoseconds since 1970."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np

from streamufl.arrays import Ints, distinct
from streamufl.errors import InputError

SECOND = 10**9
HOUR, DAY = 3600 * SECOND, 86_400 * SECOND
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Spans are counted from a Monday midnight, so that weeks start on Mondays.
FIRST_MONDAY = 4 * DAY
PERIODS = ("hour", "day", "week", "month")

_OFFSET = re.compile(r"([-+])([01]\d|2[0-3]):?([0-5]\d)?")


@lru_cache
def zone_named(name: str | None) -> tzinfo:
    """From a name in the tz database or a fixed offset such as +02:00. None is UTC."""
    if name is None or name.upper() in ("UTC", "Z"):
        return UTC
    if fixed := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-size if fixed[1] == "-" else size)
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone that this machine knows, such as Europe/Berlin, UTC or +02:00"
        ) from None


def nanoseconds(span: timedelta) -> int:
    return span // timedelta(microseconds=1) * 1000


def to_datetime(instant: int, zone: tzinfo = UTC) -> datetime:
    """With a fixed offset, as Python takes the two 01:30 of an autumn night in one zone to be equal."""
    moment = EPOCH + timedelta(microseconds=instant // 1000)
    return (
        moment
        if zone is UTC
        else moment.astimezone(timezone(moment.astimezone(zone).utcoffset() or timedelta()))
    )


def instant_of(wall_time: int, zone: tzinfo) -> int:
    """A time that the clocks show twice is the first. One that they skip is read by the offset before."""
    return wall_time if zone is UTC else wall_time - _wall_offset(wall_time // SECOND, zone)


def instants_of(wall_times: Ints, zone: tzinfo) -> Ints:
    """`instant_of` for each."""
    if zone is UTC:
        return wall_times
    return wall_times - _by_day(wall_times, zone, is_wall_time=True)


def next_multiple(instant: int, span: int, zone: tzinfo) -> int:
    """The first instant, from this one on, at which the zone's clocks reach a multiple of the span."""
    offset = 0 if zone is UTC else _offset(instant // SECOND, zone)
    if zone is UTC or span <= HOUR:  # An hour that the clocks repeat has its own reports.
        return instant + (FIRST_MONDAY - instant - offset) % span
    wall_time = instant + offset - HOUR  # A multiple that the clocks have just skipped may still be due.
    wall_time += (FIRST_MONDAY - wall_time) % span
    while (due := instant_of(wall_time, zone)) < instant:
        wall_time += span
    return due


def periods_of(instants: Ints, period: str, zone: tzinfo) -> tuple[list[str], Ints]:
    """The names of the hours, days, weeks or months of some instants, and each one's index among them."""
    offsets = 0 if zone is UTC else _by_day(instants, zone, is_wall_time=False)
    if period == "hour":
        starts, codes = distinct((instants - (instants + offsets) % HOUR) // SECOND)
        hours = (to_datetime(start * SECOND, zone).isoformat(timespec="minutes") for start in starts)
        return [hour.replace("+00:00", "Z") for hour in hours], codes
    days, codes = distinct((instants + offsets) // DAY)
    return [period_of_date(EPOCH.date() + timedelta(day), period) for day in days], codes


def period_of_date(day: date, period: str) -> str:
    """A week goes by the date of its Monday."""
    text = (day - timedelta(day.weekday() if period == "week" else 0)).isoformat()
    return text[:7] if period == "month" else text


def _offset(second: int, zone: tzinfo) -> int:
    return nanoseconds((EPOCH + timedelta(seconds=second)).astimezone(zone).utcoffset() or timedelta())


def _wall_offset(second: int, zone: tzinfo) -> int:
    return nanoseconds((EPOCH + timedelta(seconds=second)).replace(tzinfo=zone).utcoffset() or timedelta())


def _by_day(times: Ints, zone: tzinfo, is_wall_time: bool) -> Ints:
    """The zone's offset at each time, from a few looks at each day."""
    days, codes = distinct(times // DAY)
    before, change, after = np.array([_changes_on(day, zone, is_wall_time) for day in days]).T
    if (before == after).all():
        return before[codes]
    return np.where(times // SECOND < change[codes], before[codes], after[codes])


@lru_cache(4096)
def _changes_on(day: int, zone: tzinfo, is_wall_time: bool) -> tuple[int, int, int]:
    """The offset at a day's start, the second from which its last offset holds, and that offset."""
    offset_at = _wall_offset if is_wall_time else _offset
    early, late = day * 86_400, (day + 1) * 86_400
    before, after = offset_at(early, zone), offset_at(late, zone)
    while before != after and late - early > 1:
        middle = (early + late) // 2
        early, late = (middle, late) if offset_at(middle, zone) == before else (early, middle)
    return before, late, after
