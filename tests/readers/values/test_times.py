import numpy as np
import pytest

from streamufl.errors import InputError
from streamufl.readers import date_order
from streamufl.readers.values.times import LATEST, parse_time
from streamufl.streams import read_events

pytestmark = pytest.mark.usefixtures("flags")


def moments(*texts):
    return np.array(texts, "M8[ns]").astype(np.int64).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T17:30:00Z",
        "2024-01-31 17:30",
        "2024-01-31 17:30:00.000 UTC",
        "2024-01-31T18:30:00+01:00",
        "2024-01-31 09:30:00 -0800",
        "2024-01-31 23:00:00+05:30",
        "2024/1/31 17:30:00",
        "31/01/2024 17:30",
        "1/31/24 5:30:00 PM",
        "31.01.2024, 17:30",
        "31 Jan 2024 17:30",
        "31-JAN-24 17:30",
        "January 31st, 2024 5:30pm",
        "Wed, 31 Jan 2024 17:30:00 GMT",
        "31/Jan/2024:17:30:00 +0000",
        "20240131T173000Z",
        "1706722200",
        "1706722200000",
        "1.7067222e15",
        "1706722200000000000",
    ],
)
def test_spellings(text):
    assert [parse_time(text)] == moments("2024-01-31T17:30")


@pytest.mark.parametrize(
    "text",
    ["", "soon", "2024-02-30", "2024-01-31 25:00", "2024-01-31 10:00 EST", "1/2/2024", "1500-01-01", "1e99"],
)
def test_what_is_no_time(text):
    with pytest.raises(InputError, match="the time is"):
        parse_time(text)


def test_fractions_and_midnight_are_exact():
    texts = ["1706722200.123456789", "1/13/2024 12:05 AM", "1/13/2024 12:05 PM"]
    expected = moments("2024-01-31T17:30:00.123456789", "2024-01-13T00:05", "2024-01-13T12:05")
    assert list(map(parse_time, texts)) == expected


def test_times_are_not_parsed_unless_asked_for(read):
    assert read("time,x\nsoon,1\n").times is None
    assert read("x,y\n1,2\n", time=None).times is None


@pytest.mark.parametrize("step", [None, 1])
def test_a_later_date_settles_the_order(read, step):
    text = "time,x\n4/1/2014,1\n{},2\n"
    assert read(text.format("4/13/2014"), step, time=True).times.tolist() == moments(
        "2014-04-01", "2014-04-13"
    )
    assert read(text.format("13/1/2014"), step, time=True).times.tolist() == moments(
        "2014-01-04", "2014-01-13"
    )


def test_an_order_that_never_shows_is_asked_for(read, monkeypatch):
    text = "time,x\n4/1/2014,1\n4/2/2014,1\n"
    with pytest.raises(InputError, match=r"line 2: .*--date-order"):
        read(text, time=True)
    assert read(text, time=True, date_order="dmy").times.tolist() == moments("2014-01-04", "2014-02-04")
    monkeypatch.setattr(date_order, "HOLD_ROWS", 2)
    with pytest.raises(InputError, match="--date-order"):
        read(text + "4/13/2014,1\n", step=1, time=True)


def test_mixed_orders_are_bad_rows(read):
    with pytest.raises(InputError, match=r"line 3: .* in mdy order"):
        read("time,x\n4/13/2014,1\n13/4/2014,1\n", time=True)


def test_spreadsheet_days_need_their_unit(read):
    text = "time,x\n45306.4166666667,1\n"
    with pytest.raises(InputError, match="--time-unit s, days or excel"):
        read(text, time=True)
    assert read(text, time=True, time_unit="excel").times.tolist() == moments("2024-01-15T10:00")


def test_a_date_is_joined_to_its_time_of_day(read):
    assert read("Date,Time,x\n31.01.2024,17:30,1\n", time=True).times.tolist() == moments("2024-01-31T17:30")


@pytest.mark.parametrize("names", ["started_at,ended_at", "start,end", "pickup_datetime,dropoff_datetime"])
def test_start_and_end(read, names):
    rows = "2024-01-02,2024-01-01,1\n2024-01-02,,1\n2024-01-02,9999-12-31,1\n"
    events = read(f"{names},x\n{rows}", end_time=True)
    assert events.times.tolist() == moments("2024-01-02") * 3
    assert events.end_times.tolist() == [*moments("2024-01-01"), LATEST, LATEST]


@pytest.mark.parametrize(
    "odd",
    [
        "9:05:07",
        "23:59:59",
        "24:00:00",
        "9:05:60",
        "9:5:07",
        "x9:05:07",
        "9:0;:07",
        "9.05.07",
        "1:05 PM",
        "25:00:00",
    ],
)
def test_large_files_read_dates_and_clocks_as_small_ones_do(odd, tmp_path):
    found = []
    for copies in (1, 40_000):
        (path := tmp_path / "a.csv").write_text(
            "x,time\n" + "0,4/13/2014 0:11:00\n" * copies + f"0,4/14/2014 {odd}\n"
        )
        batches = read_events(path, time=True, skip_bad=True)
        found.append({time for events in batches for time in np.unique(events.times).tolist()})
    assert found[0] == found[1]
