import json
from datetime import timedelta

import numpy as np
import pytest

from streamufl import Sketch
from streamufl.streams import Tracker, read_events

FLAGS = ["-f", "5", "--memory", "1MB", "--keyed"]
START = 1_772_409_600_000


class Topic:
    """Four partitions on librdkafka's mock broker, each of which keeps about 5 MB."""

    def __init__(self, kafka):
        self._producer = kafka.Producer({"test.mock.num.brokers": 1, "log_level": 0})
        (broker,) = self._producer.list_topics("orders", timeout=10).brokers.values()
        self.url = f"kafka://{broker.host}:{broker.port}/orders"

    def send(self, messages):
        for key, value, more in messages:
            self._producer.produce("orders", value and json.dumps(value), key, **more)
        self._producer.flush()


@pytest.fixture
def topic(require):
    return Topic(require("confluent_kafka"))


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
        times = (START + 1000 * second for second in range(1 + partition, 8001, 4))
        topic.send(
            (
                None,
                {"x": time % 977, "y": 1} | ({"ts": time} if in_value else {}),
                {"partition": partition, "timestamp": 0 if in_value else time},
            )
            for time in times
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
