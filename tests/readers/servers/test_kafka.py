import json
import shutil
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from streamufl import Sketch
from streamufl.streams import Tracker, read_events

FLAGS = ["-f", "5", "--memory", "1MB", "--keyed"]
RELEASED = Path(__file__).parent / "version-2"
START = 1_772_409_600_000


class Topic:
    """Four partitions on librdkafka's mock broker, each of which keeps about 5 MB."""

    def __init__(self, kafka):
        self._producer = kafka.Producer({"test.mock.num.brokers": 1, "log_level": 0})
        (broker,) = self._producer.list_topics("orders", timeout=10).brokers.values()
        self.url = f"kafka://{broker.host}:{broker.port}/orders?fetch.wait.max.ms=10"

    def send(self, messages):
        for key, value, more in messages:
            self._producer.produce(
                "orders", json.dumps(value) if isinstance(value, dict) else value, key, **more
            )
        self._producer.flush()


@pytest.fixture
def topic(require):
    return Topic(require("confluent_kafka"))


@pytest.fixture
def points(topic, cli):
    """Runs the command with a checkpoint, and gives the number of live points."""
    command = "estimate -f 5 --memory 64kB --checkpoint run.checkpoint --json"
    return lambda flags="--keyed": cli(f"{command} {topic.url} {flags}").reports[-1]["points"]


@pytest.fixture
def tamper(require, monkeypatch):
    """Passes each batch of messages through a function, for what the mock broker cannot do."""
    kafka = require("confluent_kafka")

    def install(change):
        class Consumer(kafka.Consumer):
            def consume(self, *arguments):
                return change(super().consume(*arguments))

        monkeypatch.setattr("streamufl.readers.servers.kafka.client.Consumer", Consumer)

    return install


def vans(keys, **more):
    return [(key, {"x": n, "y": 1}, {"partition": 0, **more}) for n, key in enumerate(keys)]


def logged(op, number, lsn, partition, **source):
    """A change of one transaction, so that all have the same time."""
    row = {"id": number, "x": number, "y": 0}
    change = {"op": op, "before": None, "after": row if op == "c" else None}
    change["source"] = {"table": "orders", "ts_ms": START, "lsn": lsn, **source}
    return None if op == "t" else json.dumps({"id": number}), change, {"partition": partition}


def test_kills_end_with_the_latest_row_of_each_key(topic, following):
    rng, latest, events = np.random.default_rng(0), {}, 0

    def produce():
        moves = [
            (f"van {k}", {"x": x, "y": y} if x > 20 else None)
            for k, x, y in rng.integers(100, size=(200, 3)).tolist()
        ]
        topic.send((key, value, {}) for key, value in moves)
        latest.update(moves)

    for _ in range(5):
        produce()
        with following(topic.url, *FLAGS) as until:
            events = until(lambda saved, before=events: saved.position.events > before).position.events
            produce()
    live, due = {key: value for key, value in latest.items() if value}, Sketch(2, 5, max_bytes=1 << 20)
    due.insert([[value["x"], value["y"]] for value in live.values()], ids=list(live))
    with following(topic.url, *FLAGS) as until:
        saved = until(lambda saved: saved.position.events >= 2000)
    assert (saved.position.events, saved.sketch) == (2000, due)
    assert sum(saved.position.bookmark["offsets"].values()) == 2000


def test_offsets_lost_to_retention_stop_the_run(topic, cli):
    topic.send([("a", {"x": 1, "y": 1}, {"partition": 2})])
    command = f"estimate {topic.url} -f 5 --keyed --checkpoint run.checkpoint --json"
    assert cli(command).reports[0]["points"] == 1
    for _ in range(16):
        topic.send((str(n), {"x": n, "y": 1, "note": "." * 10_000}, {"partition": 2}) for n in range(50))
    assert "partition 2: the checkpoint needs offset 1," in cli(command, status=1).output
    assert cli(f"estimate {topic.url} -f 5 --keyed --json").reports[0]["points"] == 50


@pytest.mark.parametrize("in_value", [True, False])
def test_a_backlog_is_merged_by_event_time(topic, in_value):
    for partition in range(4):
        stamps = (START + 1000 * second for second in range(1 + partition, 8001, 4))
        topic.send(
            (
                None,
                {"x": stamp % 977, "y": 1} | ({"ts": stamp} if in_value else {}),
                {"partition": partition, "timestamp": 0 if in_value else stamp},
            )
            for stamp in stamps
        )
    tracker = Tracker(Sketch(2, 5), every=timedelta(seconds=1600))
    counts = [tracker.sketch.points for _ in tracker.run(read_events(topic.url, time=True))]
    assert set(np.diff(counts[:-1])) == {1600}
    assert (counts[-1], tracker.timeline.late_events) == (8000, 0)


def test_debezium_with_tombstones_first_and_a_named_key(topic, cli):
    def change(op, number, x):
        row = {"id": number, "x": x, "y": 0}
        return (
            json.dumps({"id": number}),
            {"op": op, "before": None, "after": row, "source": {"ts_ms": START}},
            {},
        )

    topic.send([('{"id": 9}', None, {})])
    topic.send(
        [change("u", 1, 0), change("c", 2, 50), change("u", 1, 3), change("c", 3, 4), ('{"id": 2}', None, {})]
    )
    for flags in ("", "--id-column id"):
        assert cli(f"estimate {topic.url} -f 10 --keyed --json {flags}").reports[0]["value"] == 11


def test_messages_that_need_more_flags_say_so(topic, cli, tmp_path):
    topic.send([("a", {"x": 1, "y": 1}, {"partition": 1}), ("a", None, {"partition": 1})])
    assert (
        "partition 1, offset 1: a tombstone deletes its key, so give --keyed"
        in cli(f"estimate {topic.url} -f 1", status=1).output
    )
    (tmp_path / "client.properties").write_text("# Ours\nsasl.password=hunter2\nno.such.setting=1\n")
    refused = cli(f"estimate {topic.url} -f 1 --client-config client.properties", status=1).output
    assert "no.such.setting" in refused
    assert "hunter2" not in refused


BINARY_KEYS = [number.to_bytes(8) for number in range(100)]
TEXT_KEYS = ["7", "7.0", "a", "a ", "", " ", "-1", str(2**64 - 1), '{"id": "b"}', '{"id": " b"}']


@pytest.mark.parametrize("keys", [BINARY_KEYS, TEXT_KEYS], ids=["binary", "text"])
def test_keys_are_opaque_and_tombstones_alone_resume(topic, points, keys):
    topic.send(vans(keys))
    assert points() == len(keys)
    topic.send((key, None, {"partition": 0}) for key in keys[1::2])
    assert points() == points() == len(keys) // 2


def test_a_following_run_applies_tombstones_before_any_other_message(topic, points, following):
    topic.send(vans("abc"))
    assert points() == 3
    with following(topic.url, "-f", "5", "--memory", "64kB", "--keyed") as until:
        topic.send([("b", None, {"partition": 0})])
        until(lambda saved: saved.sketch.points == 2)


@pytest.mark.parametrize(("name", "keys"), [("text", list("abcdefghij")), ("binary", BINARY_KEYS)])
def test_a_checkpoint_of_version_1_1_goes_on_unless_it_merged_keys(topic, points, cli, name, keys):
    shutil.copy(RELEASED / f"kafka-{name}.checkpoint", "run.checkpoint")
    topic.send([*vans(keys), (keys[9], None, {"partition": 0}), *vans(keys[:2])])
    assert points() == len(keys) - 1
    saved = json.loads(cli("inspect --json run.checkpoint").stdout)
    assert saved["events"] == len(keys) + 3 + len(keys) * (name == "binary")
    assert saved["format_version"] == 3


@pytest.mark.parametrize("has_ids", [True, False])
def test_another_topic_of_the_same_name_stops_the_run(topic, points, cli, require, monkeypatch, has_ids):
    from streamufl.readers.servers.kafka.client import Client

    if not has_ids:
        monkeypatch.setattr(Client, "describe", lambda *_: ({0, 1, 2, 3}, {}))
    topic.send(vans("abc"))
    assert points() == points() == 3
    (other := Topic(require("confluent_kafka"))).send(vans("vwxyz"))
    topic.url = other.url
    refusal = cli(f"estimate {other.url} -f 5 --memory 64kB --keyed --checkpoint run.checkpoint", status=1)
    assert ("another cluster" if has_ids else "made anew") in refusal.stderr
    Path("run.checkpoint").unlink()
    assert points() == 5


@pytest.mark.parametrize(("flags", "order"), [("", [3, 2, 0, 1]), ("--keyed", [0, 1, 2, 3])])
def test_truncations_take_their_place_among_all_partitions(topic, points, flags, order):
    changes = [logged("t" if n in (18, 40) else "c", n, 100 + n, n % 4) for n in range(49)]
    for partition in order:  # Each run sees one more partition's changes.
        topic.send(change for change in changes if change[2]["partition"] == partition)
        live = points(flags)
    assert live == 8
    Path("run.checkpoint").unlink()
    assert points(flags) == 8
    topic.send([logged("t", 0, 200, 2)])
    assert points(flags) == 0


def test_reports_before_a_truncation_are_whole(topic, cli):
    topic.send(logged("t" if n == 19 else "c", n, n, n % 4, ts_ms=START + 1000 * n + 1) for n in range(27))
    reports = cli(f"estimate {topic.url} -f 5 --every 9s --no-follow --json").reports
    assert [report["points"] for report in reports] == [9, 18, 7]


def test_a_truncation_that_cannot_be_placed_stops_the_run(topic, cli):
    topic.send([logged("c", 1, None, 0), logged("t", 0, None, 1)])
    assert "a topic with one partition" in cli(f"estimate {topic.url} -f 5", status=1).stderr


@pytest.mark.parametrize("first", [-1, START])
def test_messages_without_a_timestamp_stay_in_the_window(topic, points, first):
    topic.send([*vans("a", timestamp=first), *vans("bc", timestamp=-1), *vans("d", timestamp=START)])
    assert points("--window 1h") == 4


def test_an_account_needs_no_group(topic, points, tamper, require):
    kafka = require("confluent_kafka")

    class Refusal:
        def error(self):
            return kafka.KafkaError(kafka.KafkaError.GROUP_AUTHORIZATION_FAILED)

        def partition(self):
            return -1

    topic.send(vans("abc"))
    tamper(lambda messages: [Refusal(), *messages])
    assert points() == 3


@pytest.mark.parametrize(("hours", "is_read_afresh"), [(23, False), (25, True)])
def test_tombstones_that_compaction_may_have_removed(
    topic, points, cli, tamper, monkeypatch, hours, is_read_afresh
):
    topic.send(vans("abc"))
    assert points() == 3
    topic.send([*vans("c"), ("a", None, {"partition": 0}), *vans("c")])
    gone = {0, 2, 3, 4} if is_read_afresh else {0, 2, 3}
    tamper(lambda messages: [m for m in messages if m.error() or m.offset() not in gone])
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 3600 * hours)
    said = cli(f"estimate {topic.url} -f 5 --memory 64kB --keyed --checkpoint run.checkpoint --json")
    assert (said.reports[0]["points"], "read afresh" in said.stderr) == (2, is_read_afresh)


@pytest.mark.parametrize("flags", ["--keyed", "--keyed --id-column _id"])
@pytest.mark.parametrize(
    "name", [lambda n: {"$oid": f"a{n}"}, lambda n: f"van {n}", int], ids=["oid", "text", "int"]
)
def test_mongodb_deletes_go_by_the_message_key(topic, points, flags, name):
    def change(op, number):
        document = json.dumps({"_id": name(number), "x": number, "y": 0}) if op == "c" else None
        value = {
            "op": op,
            "before": None,
            "after": document,
            "source": {"collection": "vans", "ts_ms": START},
        }
        return json.dumps({"id": json.dumps(name(number))}), value, {}

    topic.send([*(change("c", number) for number in range(5)), change("d", 1)])
    assert points(flags) == 4
    topic.send([change("d", 2)])
    assert points(flags) == 3


def test_tombstones_cannot_go_by_a_column_that_is_not_the_key(topic, points, cli):
    topic.send([("a", {"van": 7, "x": 1, "y": 1}, {}), ("a", None, {})])
    assert "leave out --id" in cli(f"estimate {topic.url} -f 5 --keyed --id-column van", status=1).stderr
    assert points() == 0


@pytest.mark.parametrize(("bad", "left"), [({"x": "NaN", "y": 1}, 4), ('{"x": 1,', 5)])
def test_a_bad_message_stops_each_run_until_it_is_skipped(topic, points, cli, bad, left):
    topic.send([*vans("abc"), ("b", bad, {"partition": 0})])
    for _ in range(2):
        refusal = cli(
            f"estimate {topic.url} -f 5 --memory 64kB --keyed --checkpoint run.checkpoint", status=1
        )
        assert "partition 0, offset 3" in refusal.stderr
        topic.send(vans("de"))
    assert points("--keyed --skip-bad") == left


def test_messages_that_wait_for_the_order_of_their_dates_are_kept(topic, points, tamper):
    topic.send((None, {"x": day, "y": 1, "date": f"{day}/1/2026"}, {"partition": 0}) for day in range(1, 15))
    held = []
    tamper(lambda messages: held.extend(messages) or [held.pop(0) for _ in held[:3]])
    assert points("--window 100d") == 14


def test_recording_a_topic_again_does_not_count_it_twice(topic, cli):
    topic.send(vans("abc"))
    cli(f"record {topic.url} -o log --no-follow")
    assert "--continue" in cli(f"record {topic.url} -o log --no-follow", status=1).stderr
    assert "now holds 6" in cli(f"record {topic.url} -o log --no-follow --continue").stderr


def test_keys_change_groups_and_tombstones_need_none(topic, cli):
    def points():
        line = f"estimate -f 5 --keyed --by depot --where x<50 --checkpoint run --json {topic.url}"
        return {report["group"]["depot"]: report["points"] for report in cli(line).reports}

    topic.send((f"van {n}", {"x": n, "y": 0, "depot": "north"}, {}) for n in range(8))
    topic.send([("van 0", None, {}), ("van 1", {"x": 1, "y": 0, "depot": "south"}, {})])
    assert points() == {"north": 6, "south": 1}
    topic.send([("van 1", None, {}), ("van 2", {"x": 99, "y": 0, "depot": "north"}, {})])
    assert points() == {"north": 5}
