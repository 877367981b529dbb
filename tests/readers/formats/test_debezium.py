"""Change events as Debezium 3 sends them from PostgreSQL, and the JSON fast paths."""

import json
import random
import re
import shlex

import numpy as np
import pytest

from streamufl.readers.sources import text

pytestmark = pytest.mark.usefixtures("flags")

START = 1_798_039_165_538


def change(op, before=None, after=None, table="orders", schema="public"):
    source = {"connector": "postgresql", "ts_ms": START, "db": "shop", "schema": schema, "table": table}
    return {"before": before, "after": after, "source": source, "op": op, "ts_ms": START + 5}


def row(number, lat=1.0, lon=2.0, **more):
    return {"id": number, "lat": lat, "lon": lon, **more}


def lines(*values):
    return "".join((value if isinstance(value, str) else json.dumps(value)) + "\n" for value in values)


def wrapped(value, **fields):
    after = {"field": "after", "fields": [{"field": name, **about} for name, about in fields.items()]}
    return {"schema": {"type": "struct", "fields": [after]}, "payload": value}


@pytest.fixture
def live(cli):
    return lambda flags, *values: cli(f"estimate -f 50 --json {flags}", stdin=lines(*values)).reports[-1][
        "points"
    ]


DECIMAL = {"name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "6"}}
EWKB = {"wkb": "AQEAACDmEAAA8rOR66aUE0BcOuY8Yy9KQA==", "srid": 4326}


@pytest.mark.parametrize(
    "value",
    [
        change("c", after={"id": 1, "geom": EWKB}),
        change("c", after=row(1, {"scale": 6, "value": "Ax8bKA=="}, {"scale": 6, "value": "SrHA"})),
        wrapped(change("c", after=row(1, "Ax8bKA==", "SrHA")), lat=DECIMAL, lon=DECIMAL),
        change("c", after={"id": 1, "doc": '{"lat": 52.370216, "lon": 4.895168}'}),
        change("c", after='{"_id": {"$oid": "a1"}, "lat": {"$numberDouble": "52.370216"}, "lon": 4.895168}'),
        {"topic": "t", "partition": 0, "offset": 3, "payload": json.dumps(change("c", after={"geom": EWKB}))},
        {"schema": {}, "payload": row(1, 52.370216, 4.895168)},
    ],
    ids=["postgis", "numeric", "wrapped numeric", "jsonb", "mongodb", "kcat -J", "flattened"],
)
def test_encoded_places(read, value):
    assert read(lines(value, "NULL"), geo=True).points.tolist() == [pytest.approx([52.370216, 4.895168])]


def test_a_sparse_vector(read):
    sparse = {"dimensions": 4, "vector": {"1": 0.5, "4": 2}}
    assert read(lines(change("c", after={"embedding": sparse}))).points.tolist() == [[0.5, 0, 0, 2]]


def test_times_have_their_own_units(read):
    ends = read(lines(change("c", after=row(1, ended_at=1000 * START + 7))), end_time="ended_at").end_times
    assert ends.tolist() == [10**6 * START + 7000]
    dated = change("c", after=row(1, day=20_810))
    for value, unit in (wrapped(dated, day={"name": "io.debezium.time.Date"}), None), (dated, "days"):
        assert read(lines(value), time="day", time_unit=unit).times.tolist() == [20_810 * 86_400 * 10**9]


@pytest.mark.parametrize("blank", [0.0, None])
@pytest.mark.parametrize("flags", ["", "--window 1d"])
def test_a_delete_with_the_key_alone_needs_keyed(cli, live, blank, flags):
    values = change("r", after=row(1)), change("c", after=row(2)), change("d", row(1, blank, blank))
    assert "give --keyed" in cli(f"estimate -f 50 {flags}", stdin=lines(*values), status=1).stderr
    assert live(f"{flags} --keyed", *values, change("u", after=row(2, 5.0)), values[-1]) == 1


def test_rows_without_a_place_noise_and_a_column_that_is_added_later(live):
    nowhere, bound = row(1, None, None), {"status": "BEGIN", "id": "7:1", "event_count": None}
    values = [
        {"ts_ms": START},
        bound,
        change("c", after=nowhere),
        change("d", nowhere),
        change("c", after=nowhere),
    ]
    values += [change("u", nowhere, row(1)), change("c", after=row(2)), "null", change("d", row(1, weight=2))]
    assert live("--geo", *values) == 1


def test_the_advice_on_several_tables_works(cli):
    values = lines(
        change("r", after=row(1), table="part"),
        change("r", after=row(1), table="part_1"),
        change("c", after=row(2), table="part_2"),
        change("c", after=row(3), table="part", schema="tenant2"),
    )
    refusal = cli("estimate -f 50", stdin=values, status=1).stderr
    counts = [
        cli("estimate -f 50 --json", *shlex.split(advice), stdin=values).reports[0]["points"]
        for advice in re.findall(r"(?:--keyed )?--table \S+", refusal)
    ]
    assert counts == [1, 2]


@pytest.mark.parametrize(
    ("value", "flags", "advice"),
    [
        (change("c", after=row(1, "Ax8bKA==", "SrHA")), "", "decimal.handling.mode=string"),
        (change("c", after={"loc": {"x": 4, "y": 52, **EWKB}}), "--geo", "--columns loc.y,loc.x"),
        (row(1, __op="u"), "", "--keyed"),
        (row(1, __deleted="false"), "", "--keyed"),
    ],
)
def test_refusals_name_the_remedy(cli, value, flags, advice):
    refusal = cli(f"estimate -f 50 {flags}", stdin=lines(value), status=1).stderr
    assert advice in refusal
    assert "--skip-bad" not in refusal


def test_truncations_that_may_be_missing_and_repeats_are_remarked_on(cli):
    said = cli("estimate -f 50", stdin=lines(*[change("c", after=row(1))] * 2)).stderr
    assert "skipped.operations=none" in said
    assert "--keyed" in said


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("as_changes", [False, True])
def test_large_blocks_are_read_as_small_ones(read, monkeypatch, keyed, as_changes):
    rng, values = random.Random(0), []
    for number in range(3000):
        old, new = (row(f"v{number % 90}", rng.randint(1, 9), rng.random(), weight=2) for _ in range(2))
        op = rng.choice("cud")
        values.append(
            change(op, old if op != "c" else None, new if op != "d" else None)
            if as_changes
            else new | {"op": "+-"[op == "d"], "ts": START}
        )
        values += rng.choices(["", "null" * as_changes, '{"op": "x"}', "[", None], [5, 5, 0.1, 0, 200])
    monkeypatch.setattr(text, "BLOCK_BYTES", 1 << 16)
    fast, plain = (
        read(lines(*filter(lambda v: v is not None, values)), step, keyed=keyed, time=True, skip_bad=True)
        for step in (None, 5000)
    )
    for name in ("points", "weights", "ids", "times"):
        assert np.array_equal(getattr(fast, name), getattr(plain, name))
    assert np.array_equal(fast.places.numbers, plain.places.numbers)


@pytest.mark.parametrize("rows", [1, 2000], ids=["few", "many"])
def test_text_keys_are_the_same_only_if_they_are_equal(live, rows):
    keys = ["7", "7.0", "a", "a ", "", "-1", str(2**64 - 1)]
    assert live("--keyed", *[change("c", after=row(key)) for key in keys] * rows, change("d", row("a "))) == 6


@pytest.mark.parametrize("command", ["estimate", "estimate --window 1d", "solve", "record -o log"])
@pytest.mark.parametrize("rows", [4, 3000])
def test_changes_made_during_the_snapshot_come_after_it(cli, tmp_path, monkeypatch, command, rows):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1 << 16)
    during = [change("d", row(0)), change("u", row(1), row(1, 5.0))]
    for value in during:
        value["source"]["ts_ms"] -= 900
    (tmp_path / "feed").write_text(lines(*(change("r", after=row(n)) for n in range(rows)), *during))
    said = cli(f"{command} feed -f 50 --keyed --json")
    assert (said.reports[0]["points"], said.reports[0].get("value") or said.reports[0]["cost"]) == (
        rows - 1,
        54,
    )


@pytest.mark.parametrize("flags", ["", "--keyed"])
def test_a_skipped_update_takes_the_row_from_its_old_place(live, flags):
    old, bad = row(1), row(1, "NaN")
    values = change("c", after=old), change("c", after=row(2)), change("u", None if flags else old, bad)
    assert live(f"--skip-bad {flags}", *values) == 1
    assert live(f"--skip-bad {flags}", *values, change("u", None if flags else bad, old)) == 2


@pytest.mark.parametrize("rows", [2, 3000])
@pytest.mark.parametrize(
    ("name", "value", "unsent"),
    [("embedding", [0.5] * 8, None), ("doc", '{"lat": 1, "lon": 2}', "__debezium_unavailable_value")],
)
def test_a_large_value_that_an_update_left_alone_is_no_delete(
    cli, live, monkeypatch, rows, name, value, unsent
):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1 << 16)
    values = [change("r", after={"id": n, "title": "a", name: value}) for n in range(rows)]
    edit = change("u", after={"id": 1, "title": "b", name: unsent})
    refusal = cli("estimate -f 50 --keyed", stdin=lines(*values, edit, *values[2:]), status=1).stderr
    assert f"line {rows + 1}: this update has no value for {name}" in refusal
    assert live("--keyed --skip-bad", *values, edit) == rows
    with_full_identity = change("u", values[1]["after"], {"id": 1, "title": "b", name: None})
    assert live("--keyed", *values, with_full_identity) == rows - 1


def test_a_mongodb_delete_goes_by_the_key_that_kcat_prints(live):
    def message(op, number):
        document = json.dumps({"_id": {"$oid": number}, "lat": 1, "lon": 2})
        value = {"op": op, "after": document if op == "c" else None, "source": {"collection": "orders"}}
        key = json.dumps({"id": json.dumps({"$oid": number})})
        return {"topic": "t", "offset": 0, "key": key, "payload": json.dumps(value | {"ts_ms": START})}

    assert live("--keyed", message("c", "a1"), message("c", "a2"), message("d", "a1")) == 1
