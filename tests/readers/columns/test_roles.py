import pytest

from streamufl.errors import InputError
from streamufl.geometry.ids import id_numbers
from streamufl.readers.options import kept
from streamufl.streams import read_events

pytestmark = pytest.mark.usefixtures("flags")


def table(header):
    """One row in which column n holds n."""
    return f"{header}\n{','.join(str(n + 1) for n in range(header.count(',') + 1))}\n"


@pytest.mark.parametrize(
    ("header", "options", "point"),
    [
        ("price,Y,X", {}, [3, 2]),
        ("z,y,x,id,time", {}, [3, 2, 1]),
        ("Northing,Easting,people", {}, [2, 1]),
        ("pos_x,pos_y,speed", {}, [1, 2]),
        ("x1,x0,x2,y", {}, [2, 1, 3]),
        (",a,b", {}, [2, 3]),
        ("a,,c", {}, [1, 2, 3]),
        ("userId,created_at,year,width,height,label", {}, [4, 5]),
        ("customerid,timestamp,a,b", {"id": False}, [3, 4]),
        ("a,b,weight", {"weight": "none"}, [1, 2]),
        ("Longitude,Latitude,depth", {"geo": True}, [2, 1]),
        ("lng,lat,x,y", {"geo": True}, [2, 1]),
        ("lat,lon,x,y", {}, [3, 4]),
        ("lat_error,lon_error,lat,lon", {"geo": True}, [3, 4]),
        ("endLat,endLng,startLat,startLng", {"geo": True}, [3, 4]),
        ("a,b,c,d", {"columns": "D, a"}, [4, 1]),
        ("a,b,c,d", {"columns": "2-4"}, [2, 3, 4]),
        ("a,b,c,d", {"columns": "a:c"}, [1, 2, 3]),
        ("a,b,c,d", {"columns": [3, "b"]}, [3, 2]),
        ("a,b,c,d", {"weight": "a", "id": 2}, [3, 4]),
        ("id,time,c", {"columns": "id,time"}, [1, 2]),
    ],
)
def test_coordinates(read, header, options, point):
    assert read(table(header), **options).points.tolist() == [point]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("x1,y1,x2,y2"), {}, r"could be \(x1, y1\) or \(x2, y2\)"),
        (table("home_lat,home_lon,work_lat,work_lon"), {"geo": True}, "choose with --columns"),
        (table("x,y,x"), {}, "name an axis twice"),
        (table("x,y"), {"geo": True}, "no latitude and longitude among x, y"),
        (table("id,time"), {}, "no coordinates among id, time"),
        (table("x,y,weight,wt"), {}, "choose with --weight-column"),
        (table("x,y"), {"time": True}, "no time column among x, y"),
        (table("x,y,travel_time"), {"time": True}, "no time column"),
        (table("x,y,__deleted"), {}, "flattened change events"),
        ("x,action\n1,update\n1,update\n1,delete\n", {}, "line 2: action is 'update'"),
        ("x,paid_at,sent_at\n1,2024-01-01,2024-01-02\n", {"time": True}, "any of paid_at, sent_at"),
        (table("x,y"), {"columns": "x,w"}, "--columns names 'w', but the columns are x, y"),
        (table("x,y"), {"columns": "1-999999999"}, "--columns names '3'"),
        (table("x,y"), {"columns": "x,y", "weight": "x"}, "another role"),
        ("1,2,3\n", {"geo": True}, "there are 3 numbers"),
        ("1,0.5,0.7\n2,0.1,0.2\n3,0.9,0.4\n", {}, "column 1 counts the rows"),
        ("1700000000,0.5,0.7\n", {}, "column 1 looks like a time"),
        ("lat,lon\n120,30\n", {"geo": True}, "line 2: latitude 120 .* swapped"),
    ],
)
def test_doubt_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        (",0,1\n0,1.5,2\n", [[1.5, 2]]),
        ("0,1,label\n1.5,2,a\n", [[1.5, 2]]),
        ("a,b,c,d\n1.5,2,X,Y\n", [[1.5, 2]]),
        ("2024-01-01,1.5,2,A\n", [[1.5, 2]]),
        ("# id x y\n7 1.5 2\n", [[1.5, 2]]),
        ("a\tb\tnote\n1.5\t2\t\n3\t4\tRoute 66\n", [[1.5, 2], [3, 4]]),
        ('id,embedding\n7,"[1.5, 2]"\n', [[1.5, 2]]),
        ("1.5, 2\n", [[1.5, 2]]),
        ("x\n1.5\n", [[1.5]]),
    ],
)
def test_odd_tables(read, text, points):
    assert read(text).points.tolist() == points


def test_the_choice_is_reported(read):
    notes = []
    events = read("ID,Action,x,y,Weight,price\na,add,1,2,3,9\n12.0,remove,1,2,2,9\n", on_note=notes.append)
    assert notes == [
        "input: coordinates x, y; op Action; weight Weight; id ID; other numbers not used: price"
    ]
    assert events.weights.tolist() == [3, -2]
    assert events.ids.tolist() == id_numbers(["a", 12]).tolist()


def test_weights_carry_the_sign_where_there_is_no_op(read):
    assert read("x,weight\n1,2\n1,-2\n").weights.tolist() == [2, -2]


def test_categories_are_not_operations(read):
    assert read("x,y,type,note\n1,2,d,-\n3,4,c,-\n").weights is None


@pytest.mark.parametrize(
    "text",
    ["add,1,2\nremove,1,2\n", "I,1,2\nD,1,2\n", "+1,1,2\n-1,1,2\n", "status,x,y\nadded,1,2\nremoved,1,2\n"],
)
@pytest.mark.parametrize("step", [None, 1])
def test_operations_show_by_their_values(read, text, step):
    events = read(text, step)
    assert (events.dim, events.weights.tolist()) == (2, [1, -1])


def test_an_unknown_operation_among_known_ones_is_a_bad_row(read):
    with pytest.raises(InputError, match="line 3: event is 'move'"):
        read("event,x\nadd,1\nmove,1\nremove,1\n")


@pytest.mark.parametrize(
    ("text", "options", "remark"),
    [
        ("lat,lon,count\n1,2,3\n", {"geo": True}, "--weight-column would weigh the points by count"),
        ("x,y,is_deleted\n1,2,true\n", {}, "is_deleted is ignored"),
        ("1,5,5\n2,7,1\n3,2,2\n", {}, "column 1 counts the rows"),
    ],
)
def test_columns_that_may_have_a_role_are_pointed_out(read, text, options, remark):
    notes = []
    read(text, on_note=notes.append, **options)
    assert remark in notes[0]


def test_a_long_count_from_zero_is_a_header_unless_the_rows_count_on(read):
    assert len(read("0,1,2,3,4,5,6,7\n9,0,0,255,3,1,0,0\n")) == 1
    assert len(read("0,1,2,3,4,5,6,7\n8,9,10,11,12,13,14,15\n")) == 2


def test_well_known_text_puts_the_longitude_first(read):
    assert read("name,geometry\na,POINT (4.9 52.3)\n", geo=True).points.tolist() == [[52.3, 4.9]]


def test_hints_for_choosing_columns(read):
    with pytest.raises(InputError, match="--columns Y,X"):
        read(table("X,Y"), geo=True)
    with pytest.raises(InputError, match="count from 1"):
        read("1,2\n", columns="0,1")


@pytest.mark.parametrize(
    ("header", "found"), [("doc_id,n", "doc_id"), ("DocumentId,chunk_id", "chunk_id"), ("doc_id,id", "id")]
)
def test_the_ids_of_documents_are_found_and_carried(tmp_path, header, found):
    (path := tmp_path / "docs.csv").write_text(f'{header},title,embedding\n7,7,"a, b","[1, 2, 3]"\n')
    [events] = reader = read_events(path, carry=kept("title"))
    assert reader.layouts[str(path)].id == found
    assert {label: list(texts) for label, texts in events.texts.items()} == {"id": ["7"], "=title": ["a, b"]}
