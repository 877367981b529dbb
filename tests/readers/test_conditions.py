"""`where`, `by` and `time_zone` of `read_events`, on the plain path and on pyarrow's."""

import io

import pandas as pd
import pytest

from streamufl import InputError
from streamufl.readers.values.times import parse_time
from streamufl.streams import Events, read_events

ROWS = """x,y,city,fare,zip,paid,seen
0,0,Leeds,7,01234,true,2026-03-01 23:30
1,0,"Washington, DC",12.5,1234,false,2026-03-02 00:30
2,0,York,,1234,true,2026-03-03 10:00
3,0,,100,99,false,
"""


def read(text, **options):
    return Events.concatenate(list(read_events(io.BytesIO(text.encode()), **options)))


@pytest.mark.parametrize("copies", [1, 12_000])
@pytest.mark.parametrize(
    ("where", "due"),
    [
        ("city=Leeds,York", {0, 2}),
        ("city = 'Washington, DC', York", {1, 2}),
        ("CITY!=Leeds", {1, 2, 3}),
        ("city=", {3}),
        ("city>M", {1, 2}),
        ("fare>=12.5", {1, 3}),
        ("fare<100", {0, 1}),
        ("fare=7.0", {0}),
        ("zip=01234", {0}),
        ("paid=True", {0, 2}),
        ("seen<2026-03-02", {0}),
        (["x>0", "fare<50"], {1}),
    ],
)
def test_conditions(where, due, copies):
    header, _, rows = ROWS.partition("\n")
    events = read(f"{header}\n{rows * copies}", where=where)
    assert (set(events.points[:, 0]), len(events)) == (due, len(due) * copies)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("city", "is not a condition"),
        ("fare=>3", "is not a condition"),
        ("fare>", "needs one value"),
        ("city=York and fare>3", "several conditions"),
        ("town=York", "where= names 'town', but the columns are x, y, city"),
        ("city>3", "line 2: city is 'Leeds', which cannot be compared with '3'"),
    ],
)
def test_bad_conditions(where, message):
    with pytest.raises(InputError, match=message):
        read(ROWS, where=where)


@pytest.mark.parametrize("skip_bad", [False, True])
def test_a_condition_on_dates_waits_for_their_order(skip_bad):
    early = "x,y,seen\n" + "0,0,4/3/2014 13:45\n1,0,4/9/2014 10:00\n" * 30_000  # More than one block.
    options = {"where": ["seen<2014-04-08"], "skip_bad": skip_bad}
    assert read(early + "2,0,4/13/2014 10:00\n", **options).points[:, 0].tolist() == [0] * 30_000
    assert read(early, date_order="dmy", **options).points[:, 0].tolist() == [0] * 30_000
    with pytest.raises(InputError, match="give date_order='dmy' or mdy"):
        read(early, **options)


def test_a_date_to_compare_with_must_show_its_order():
    with pytest.raises(InputError, match="write it as in 2024-01-31"):
        read(ROWS, where=["seen<4/3/2026"], date_order="dmy")


def test_a_row_that_is_left_out_may_be_bad_and_no_match_is_mentioned():
    assert len(read("x,y,city\n0,0,a\nlost,,b\n", where="city=a")) == 1
    notes = []
    assert not len(read(ROWS, where="city=Hull", on_note=notes.append))
    assert notes[-1] == "none of the 4 row(s) meets where"


@pytest.mark.parametrize("options", [{"where": "city=a"}, {"by": "city"}])
def test_a_delete_must_repeat_the_column_unless_inserts_lack_it_too(options):
    with pytest.raises(InputError, match="line 3: city is empty, but a delete must repeat it"):
        read("op,x,y,city\n+,0,0,a\n-,0,0,\n", **options)
    assert len(read("op,x,y,city\n+,0,0,a\n+,1,1,\n-,1,1,\n", **options)) in (1, 3)


def test_a_key_is_no_coordinate_and_is_the_same_in_any_format(tmp_path):
    pd.DataFrame({"a": [1.0, 2.0], "shop": [12.0, None], "b": [3.0, 4.0]}).to_parquet(
        path := tmp_path / "t.parquet"
    )
    for events in next(read_events(path, by="shop")), read("a,shop,b\n1,12,3\n2,,4\n", by="shop"):
        assert events.points.tolist() == [[1, 3], [2, 4]]
        assert [events.groups.keys[code] for code in events.groups.codes] == [("12",), ("",)]


@pytest.mark.parametrize("copies", [1, 30_000])
@pytest.mark.parametrize(
    ("text", "due"),
    [
        ("2026-07-13 12:00", "10:00"),
        ("7/13/2026 12:00:00", "10:00"),
        ("20260713T120000", "10:00"),
        ("20260713T120000Z", "12:00"),
        ("2026-07-13T12:00:00Z", "12:00"),
        ("7/13/2026 12:00+01:00", "11:00"),
        ("13 Jul 2026 12:00 UTC", "12:00"),
        ("1783944000", "12:00"),
    ],
)
def test_only_times_without_an_offset_are_in_the_zone(text, due, copies):
    events = read("x,y,time\n" + f"0,0,{text}\n" * copies, time="time", time_zone="Europe/Berlin")
    assert set(events.times.tolist()) == {parse_time(f"2026-07-13 {due}")}


def test_stored_times_with_a_zone_keep_it_beside_a_gap(tmp_path):
    times = pd.to_datetime(["2026-07-13 12:00", None])
    pd.DataFrame({"x": 0.0, "y": 0.0, "time": times[0], "end": times.tz_localize("UTC")}).to_parquet(
        tmp_path / "t"
    )
    [events] = read_events(tmp_path / "t", end_time="end", time_zone="Europe/Berlin")
    assert [events.times[0], events.end_times[0]] == [
        parse_time(f"2026-07-13 {hour}:00") for hour in (10, 12)
    ]
