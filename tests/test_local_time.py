"""Against the standard library, in zones whose clocks change at 2:00, at midnight and by half an hour."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from streamufl import InputError
from streamufl.local_time import (
    DAY,
    HOUR,
    instant_of,
    instants_of,
    next_multiple,
    periods_of,
    to_datetime,
    zone_named,
)

CHANGES = [
    ("Europe/Berlin", "2026-03-29"),
    ("Europe/Berlin", "2026-10-25"),
    ("America/Santiago", "2025-09-07"),
    ("America/Havana", "2025-11-02"),
    ("Australia/Lord_Howe", "2026-04-05"),
    ("Asia/Kathmandu", "2026-01-01"),
]


def around(day):
    middle = int(datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp()) * 10**9
    return np.arange(middle - 2 * DAY, middle + 2 * DAY, HOUR // 4)


@pytest.mark.parametrize(("name", "day"), CHANGES)
def test_periods_and_wall_times(name, day):
    zone, instants = ZoneInfo(name), around(day)
    local = [datetime.fromtimestamp(instant // 10**9, zone) for instant in instants.tolist()]
    expected = {
        "day": [f"{time:%F}" for time in local],
        "week": [f"{time - timedelta(time.weekday()):%F}" for time in local],
        "month": [f"{time:%Y-%m}" for time in local],
    }
    for period, due in expected.items():
        names, codes = periods_of(instants, period, zone)
        assert [names[code] for code in codes] == due
    walls = [datetime.fromtimestamp(wall // 10**9, UTC).replace(tzinfo=zone) for wall in instants.tolist()]
    due = [int(wall.timestamp()) * 10**9 for wall in walls]
    assert instants_of(instants, zone).tolist() == [instant_of(w, zone) for w in instants.tolist()] == due


@pytest.mark.parametrize(("name", "day"), CHANGES)
def test_a_daily_report_falls_on_each_days_first_instant(name, day):
    zone, instants = ZoneInfo(name), around(day)
    firsts = instants[1:][np.diff(periods_of(instants, "day", zone)[1]) > 0]
    for instant in instants[1:][instants[1:] <= firsts[-1]].tolist():
        assert next_multiple(instant, DAY, zone) == firsts[firsts >= instant][0]


def test_a_repeated_hour_is_two_groups_and_two_reports():
    zone, instants = ZoneInfo("Europe/Berlin"), around("2026-10-25")
    names, codes = periods_of(instants, "hour", zone)
    assert {"2026-10-25T02:00+02:00", "2026-10-25T02:00+01:00"} <= set(names)
    assert set(np.bincount(codes)) == {4}
    reports = {next_multiple(instant, HOUR, zone) for instant in instants.tolist()}
    assert set(np.diff(sorted(reports))) == {HOUR}
    assert len({to_datetime(report, zone) for report in reports}) == len(reports)


def test_zones_by_name_and_offset():
    assert zone_named("-03:30").utcoffset(None) == -timedelta(hours=3.5)
    for name in ("Mars/Olympus", "../etc", "Europe", ""):
        with pytest.raises(InputError, match="is not a time zone"):
            zone_named(name)
