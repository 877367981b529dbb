"""What a job shows while its stream is still open."""

import csv
import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from streamufl.cli.output import live

RELOADS = 'data-state="running"'


@pytest.fixture
def metrics(require):
    parser = require("prometheus_client") and require("prometheus_client.parser")

    def read():
        families = parser.text_string_to_metric_families(Path("job.prom").read_text())
        return {
            (s.name.removeprefix("streamufl_"), *s.labels.values()): s.value
            for f in families
            for s in f.samples
        }

    return read


def send(job, *rows):
    job.stdin.write("".join(f"{row}\n" for row in rows))
    job.stdin.flush()


def next_report(job, wanted=lambda report: True):
    return next(filter(wanted, map(json.loads, job.stdout)))


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def loads():
    rows = list(csv.DictReader(Path("depots.csv").read_text().splitlines()))
    return sorted((row["city"], float(row["weight"])) for row in rows)


def test_the_page_the_facilities_the_metrics_and_the_checkpoint_are_live(spawn, cli, metrics, require):
    require("jinja2")
    files = (
        "--html page.html --facilities depots.csv --metrics job.prom --checkpoint job --checkpoint-every 1"
    )
    job = spawn(f"estimate -f 5 --by city --every 1m --window 2m --json {files}")
    send(job, "time,x,y,city", *(f"2026-03-02 10:00:{s},{x},0,Leeds" for s, x in [(10, 0), (20, 50)]))
    send(job, "2026-03-02 10:01:30,0,0,York")
    first = next_report(job)
    assert (first["group"], first["time"], first["points"]) == ({"city": "Leeds"}, "2026-03-02T10:01:00Z", 2)
    assert loads() == [("Leeds", 1), ("Leeds", 1)]
    shown, running = metrics(), Path("page.html").read_text()
    names = {"value": "value", "value_lower": "lower", "value_upper": "upper", "facilities": "facility_count"}
    assert {key: shown[name, "Leeds"] for name, key in names.items()} == {
        key: first[key] for key in names.values()
    }
    assert shown["events_total", "Leeds"] == shown["live_points", "Leeds"] == 2
    assert shown["last_event_timestamp_seconds", "Leeds"] == 1772445620
    assert shown["lag_seconds", "Leeds"] == pytest.approx(shown["written_timestamp_seconds",] - 1772445620)
    assert "Leeds" in running and "York" not in running and running.rstrip().endswith("</html>")

    send(job, "2026-03-02 10:03:10,0,0,York")
    next_report(job, lambda report: not report["points"])
    soon(lambda: loads() == [("York", 1)])
    assert (metrics()["live_points", "Leeds"], metrics()["live_points", "York"]) == (0, 1)
    assert "York" in (running := Path("page.html").read_text())

    soon(lambda: cli("inspect job --json").reports[0]["events"] == 4)
    [what_if] = cli("estimate job --by city -f 80 --json").reports
    assert (what_if["group"], what_if["value"]) == ({"city": "York"}, pytest.approx(80, rel=0.02))
    assert job.poll() is None
    job.send_signal(signal.SIGTERM)
    assert job.wait() == -signal.SIGTERM
    assert RELOADS in running and RELOADS not in Path("page.html").read_text()


def test_a_stalled_feed_has_a_heartbeat_and_its_clock_stands(spawn, metrics):
    job = spawn("estimate -f 5 --every 1s --window 1s --heartbeat 100ms --json --metrics job.prom")
    send(job, "time,x,y", "2026-03-02 10:00:00.5,0,0")
    first, lag = next_report(job), metrics()["lag_seconds",]
    second = next_report(job, lambda report: report["silent_seconds"] > first["silent_seconds"] + 0.6)
    assert (second["time"], second["points"]) == ("2026-03-02T10:00:00.500000Z", 1)
    assert metrics()["lag_seconds",] > lag


def test_the_clock_runs_on_and_the_window_empties(spawn):
    job = spawn("estimate -f 5 --every 100ms --window 250ms --run-on 100ms --json")
    send(job, "time,x,y", "2026-03-02 10:00:00,0,0")
    assert [next_report(job)["points"] for _ in range(4)] == [1, 1, 1, 0]


def test_a_stall_is_mentioned_without_being_asked(spawn):
    quick = "from streamufl.cli.output import heartbeat; heartbeat.PATIENCE /= 600"
    Path("sitecustomize.py").write_text(quick)
    job = spawn("estimate -f 5 --every 100ms", env={"PYTHONPATH": os.pathsep.join([".", *sys.path])})
    send(job, "time,x,y", "2026-03-02 10:00:00,0,0")
    assert "the clock stands at 2026-03-02T10:00:00Z, and --run-on" in next(
        n for n in job.stderr if "clock" in n
    )


def test_odd_names_and_curves_make_valid_metrics(cli, metrics):
    text = '{"x": 0, "y": 0, "1st name": "a\\"b\\\\c\\nd"}\n'
    cli("estimate --curve 1,2 --metrics job.prom --by", "1st name", stdin=text)
    assert {key for key in metrics() if key[0] == "value"} == {("value", 'a"b\\c\nd', cost) for cost in "12"}
    assert "group_1st_name=" in Path("job.prom").read_text()


def test_files_that_cannot_keep_up_still_end_with_the_last_report(cli, metrics, monkeypatch):
    monkeypatch.setattr(live, "ALLOWANCE", -1e9)
    cli("estimate -f 5 --every 1 --metrics job.prom", stdin="0 0\n9 9\n")
    assert metrics()["live_points",] == 2
    cli("estimate -f 5 --every 1 --metrics job.prom", stdin="0 0\n9 9\n7 7\nbad row\n", status=1)
    assert metrics()["live_points",] == 3
