import numpy as np
import pytest

from streamufl.errors import InputError
from streamufl.geometry.ids import id_numbers

pytestmark = pytest.mark.usefixtures("flags")

FEEDS = {
    "csv": "op,id,lat,lon\ninsert,a,1,2\nupdate,a,3,4\ndelete,a,,\ninsert,b,,\n",
    "short rows": "op,id,lat,lon\n+,a,1,2\nu,a,3,4\n-,a\n+,b,NULL,NULL\n",
    "flag": "id,lat,lon,is_deleted\na,1,2,false\na,3,4,\na,x,y,true\nb,91,181,0\n",
    "action": "action,id,lat,lon\nupsert,a,1,2\nupsert,a,3,4\nremove,a,3,4\nupsert,b,nan,nan\n",
    "weights": "id,lat,lon,weight\na,1,2,1\na,3,4,1\na,3,4,0\nb,,,\n",
    "json": '{"id":"a","lat":1,"lon":2}\n{"id":"a","lat":3,"lon":4}\n{"op":"delete","id":"a"}\n{"id":"b"}\n',
}


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("feed", FEEDS)
def test_deletes_and_rows_without_a_place_come_as_bare_keys(read, feed, step):
    events = read(FEEDS[feed], step, keyed=True, geo=True)
    assert events.points.tolist() == [[1, 2], [3, 4], [0, 0], [0, 0]]
    assert events.weights.tolist() == [1, 1, -1, -1]
    assert events.ids.tolist() == id_numbers(list("aaab")).tolist()


def test_a_key_of_several_columns(read):
    ids = read("a,b,x,y\n1,2,0,0\n2,1,0,0\n1,2,5,5\n12,,0,0\n", keyed=True, id="a,b").ids.tolist()
    assert ids[0] == ids[2] == 0x910A2DEC89025CC1 + 2
    assert len(set(ids)) == 3


def test_a_bare_delete_takes_the_time_before_it(read):
    events = read("op,id,x,time\n+,1,5,2024-01-01\n-,1,,\n+,2,5,2024-01-02\n", step=1, keyed=True, time=True)
    assert events.times[0] == events.times[1] < events.times[2]


def test_the_line_protocol_deletes_by_key(read):
    events = read("+ 7 1.5 2\n- 7\n", keyed=True, id=1)
    assert (events.points.tolist(), events.ids.tolist()) == ([[1.5, 2], [0, 0]], [7, 7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n", "no id column among x, y"),
        ("id,x,y\n,1,2\n", "line 2: id is empty"),
        ("id,x,y\n1,1,\n", "line 2: y is empty"),
        ("id,x,y\n1,1,2\n1,a,b\n", "line 3: x is 'a'"),
        ("op,id,x,y\n+,1,1,2\n+,1\n", r"line 3: 2 field\(s\)"),
    ],
)
def test_what_is_still_bad(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, keyed=True)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("id,x,y\n1,0,0\n2,0,0\n1,5,5\n", "line 4: this id is inserted again"),
        ("vehicle_id,x,y\na,0,0\nb,0,0\na,5,5\n", "--keyed --id-column vehicle_id"),
        ("op,id,x,y\n+,1,0,0\n-,1,0,0\n+,1,5,5\n", None),
    ],
)
def test_updates_that_would_count_twice_are_pointed_out(read, text, remark):
    notes = []
    read(text, on_note=notes.append)
    assert [remark in note for note in notes if "--keyed" in note] == [True] * bool(remark)


@pytest.mark.parametrize("rows", [1, 5000])
def test_carried_columns(read, rows):
    carry = {"name": ("site", "name"), "#cost": "Rent", "absent": ("label",)}
    events = read("id;Name;rent;a;b\n" + "007;Zoë;1,5;2;3\n" * rows, carry=carry)
    assert events.dim == 2
    assert {label: set(cells) for label, cells in events.texts.items()} == {
        "name": {"Zoë"},
        "#cost": {1.5},
        "id": {"007"},
    }
    assert np.array_equal(events.places.numbers, np.arange(rows) + 2)
