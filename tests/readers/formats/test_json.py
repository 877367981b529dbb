import io
import json

import pytest

from streamufl.errors import InputError
from streamufl.readers.formats.json import json_values
from streamufl.streams import read_events

pytestmark = pytest.mark.usefixtures("flags")


def jsonl(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def change(op, before=None, after=None, table="orders"):
    before, after = (None if x is None else {"id": 7, "x": x, "y": 0} for x in (before, after))
    return {"before": before, "after": after, "source": {"ts_ms": 1000, "table": table}, "op": op, "ts_ms": 9}


RECORDS = [{"x": 1.5, "y": 2, "tag": "{"}, {"y": 4, "x": "3", "tag": {"a": None}}]


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(
    "text",
    [
        jsonl(*RECORDS),
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2),
        "\n".join(json.dumps(record, indent=4) for record in RECORDS),
        "// points\n" + jsonl([1.5, 2], [3, 4]),
        jsonl({"id": 1, "embedding": [1.5, 2], "score": 9}, {"id": 2, "embedding": [3, 4], "score": 8}),
        jsonl({"at": {"x": 1.5, "y": 2}}, {"at": {"x": 3, "y": 4}}),
        json.dumps([[1.5, 2], [3, 4]], indent=2),
        json.dumps([[1.5, 2], [3, 4]], indent=0),
        json.dumps({"points": [[1.5, 2], [3, 4]]}),
        json.dumps({"data": RECORDS}, indent=1),
        json.dumps({"schema": {}, "data": RECORDS}),
        json.dumps({"columns": ["y", "x"], "index": [0, 1], "data": [[2, 1.5], [4, 3]]}),
        json.dumps({"x": {"0": 1.5, "1": 3}, "y": {"0": 2, "1": 4}}),
        json.dumps(dict(enumerate(RECORDS))),
        '[{"x": 1.5, "y": 2},\n {"x": 3, "y": 4}]',
        '[{"x": 1.5, "y": 2}\n,{"x": 3, "y": 4}\n]',
        '[{"x": 1.5,\n"y": 2},\n{"x": 3,\n"y": 4}]',
        '[{\n"x": 1.5,\n"y": 2\n}, {\n"x": 3,\n"y": 4\n}]',
        "[[1.5, 2],\n [3, 4]]",
        '{"x": 1.5,\n "y": 2}\n{"x": 3,\n "y": 4}',
        '{"x": 1.5, "y": 2}{"x": 3, "y": 4}',
        jsonl({"x": 1.5, "y": 2, "items": [{"x": 9}]}, {"x": 3, "y": 4, "items": []}),
    ],
)
def test_shapes(read, text, step):
    assert read(text, step).points.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("step", [None, 1])
def test_an_op_or_weight_may_first_appear_late(read, step):
    text = jsonl({"x": 1}, {"x": 1, "op": "delete"}, {"x": 1, "weight": 3}, {"x": 1})
    assert read(text, step).weights.tolist() == [1, -1, 3, 1]


def test_a_coordinate_that_first_appears_late_is_not_overlooked(read):
    with pytest.raises(InputError, match="3 coordinates"):
        read(jsonl({"x": 1, "y": 2}, {"x": 1, "y": 2, "z": 3}), step=1)


def test_a_gap_in_the_first_record_does_not_drop_its_column(read):
    with pytest.raises(InputError, match="line 1: a is 'n/a'"):
        read(jsonl({"a": "n/a", "b": 1}, {"a": 2, "b": 1}))


@pytest.mark.parametrize("step", [None, 1])
def test_ids_count_only_if_the_first_record_has_one(read, step):
    assert read(jsonl({"x": 1}, {"x": 1, "id": 5}), step).ids is None


def test_a_pair_on_the_globe_needs_its_order_unless_it_is_geojson(read):
    assert read(jsonl({"geometry": {"coordinates": [10, 50]}}), geo=True).points.tolist() == [[50, 10]]
    with pytest.raises(InputError, match=r"--columns 'at\[0\],at\[1\]'"):
        read(jsonl({"at": [10, 50]}), geo=True)
    assert read(jsonl({"at": [10, 50]}), geo=True, columns="at[1],at[0]").points.tolist() == [[50, 10]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"v": [1, 2, 3]}', "v has 3 numbers, but the first row has 2"),
        ('{"v": [1, true]}', r"v\[1\] is 'True', not a number"),
        ('{"v": [1, NaN]}', r"v\[1\] is 'nan', not a finite"),
        ('{"v": [1, 1' + "0" * 400 + "]}", r"v\[1\] .* not a finite"),
        ('{"v": [1, 1' + "0" * 5000 + "]}", "a number has thousands of digits"),
        ("{}", "v is empty"),
        ('{"v": [1, 2]', "not JSON"),
        ("{", "this object is never closed"),
        ('[{"v": [1, 2]},', "this array is never closed"),
        ("5", "'5' is not an object"),
        ("[" * 100_000, "nested deeper than the limit of 64"),
    ],
    ids=range(11),
)
def test_bad_records_are_named(read, line, message):
    with pytest.raises(InputError, match="line 2: " + message):
        read('{"v": [1, 2]}\n' + line)


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("wrap", [lambda event: event, lambda event: {"schema": {}, "payload": event}])
def test_debezium_changes(read, wrap, step):
    changes = [None, change("r", after=1), change("c", after=2), change("u", 2, 3), change("d", 1), None]
    events = read(jsonl(*map(wrap, changes)), step, time=True)
    assert events.points[:, 0].tolist() == [1, 2, 2, 3, 1]
    assert events.weights.tolist() == [1, 1, -1, 1, -1]
    assert (set(events.ids.tolist()), set(events.times.tolist())) == ({7}, {10**9})


def test_debezium_truncation_is_a_batch_of_its_own():
    text = jsonl(change("t"), change("c", after=1), change("t"), change("c", after=2))
    batches = [(events.truncates, events.points.shape) for events in read_events(io.BytesIO(text.encode()))]
    assert batches == [(True, (0, 2)), (False, (1, 2))] * 2


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (change("u", None, 2), "REPLICA IDENTITY FULL"),
        (
            change("d") | {"before": {"id": 7, "x": None, "y": None}},
            "not its coordinates.*REPLICA IDENTITY FULL",
        ),
        (change("c", after=1, table="users"), "table 'users'"),
        (change("x"), "op is 'x'"),
    ],
)
def test_a_bad_change_is_refused_or_skipped_whole(read, bad, message):
    text = jsonl(change("c", after=1), bad)
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(text)
    assert len(read(text, skip_bad=True)) == 1


def test_a_skipped_update_still_leaves_its_old_place(read):
    text = jsonl(change("c", after=1), change("u", 1, "?"))
    with pytest.raises(InputError, match=r"line 2: x is '\?'"):
        read(text)
    assert read(text, skip_bad=True).weights.tolist() == [1, -1]


@pytest.mark.parametrize("indent", [None, 2])
def test_geojson_collections_and_their_weights(read, indent, monkeypatch):
    monkeypatch.setattr(json_values, "MAX_DOCUMENT_BYTES", 500)  # An indented collection may pass it.
    features = [
        {"type": "Feature", "geometry": {"coordinates": [n, 50]}, "properties": {"weight": 2}}
        for n in range(20)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features, "bbox": [0, 1]}, indent=indent)
    events = read(text, geo=True)
    assert (events.points.tolist(), set(events.weights)) == ([[50, n] for n in range(20)], {2})


@pytest.mark.parametrize(
    "text",
    [
        '{"x": 1}\n{"x": 2}\n{"x": 5,\n{"x": 3}\n',
        '[{"x": 1}, {"x": "?"}, {"x": 2}, {"x": 3}]',
        '{"x": 1}\n{"x": 5, "v": [\n{"x": 2}\n{"x": 3}\n',
        '[\n {\n  "x": 1\n },\n {\n  "x": [5\n },\n {\n  "x": 2\n },\n {\n  "x": 3\n }\n]',
    ],
)
def test_skipping_a_bad_record_loses_no_other(text):
    reader = read_events(io.BytesIO(text.encode()), skip_bad=True)
    assert [x for events in reader for x in events.points[:, 0]] == [1, 2, 3]
    assert reader.skipped == 1


def test_an_array_that_starts_with_text_is_not_taken_for_csv(read):
    with pytest.raises(InputError, match=r"array\[0\] is '\+'"):
        read(jsonl(["+", 1, 2]))


def test_a_huge_array_on_one_line_of_a_pipe_is_told_how_to_split(read):
    with pytest.raises(InputError, match="a line for each record"):
        read(json.dumps([[1, 2]] * 600_000), 1 << 16)
    assert len(read(json.dumps([{"x": 1, "y": 2, "note": "a" * 5000}] * 1000))) == 1000
