import multiprocessing
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from replay.deliveries import deliveries
from streamufl import Sketch
from streamufl.streams import Events, LogReader, LogWriter


def sketch_of(events):
    (sketch := Sketch(2, 20, geo=True)).update(events.points, events.weights)
    return sketch.to_bytes()


def write_log(path, events, batch):
    with LogWriter(path, geo=True) as log:
        for start in range(0, len(events), batch):
            log.append(events[start : start + batch])


@pytest.fixture(scope="module")
def events(sample):
    return Events.concatenate(list(LogReader(sample)))


def test_the_generator_makes_a_valid_stream_like_the_sample(events):
    made = deliveries()
    assert len(made) == pytest.approx(len(events), rel=0.03)
    assert Sketch.from_bytes(sketch_of(made[: len(made) // 10])).estimate().points > 500


def test_whole_and_up_to_an_offset_or_a_time(cli, sample, events):
    noon = np.datetime64("2026-03-02T12:00", "ns").astype(int)
    for flags, part in [
        ("", events),
        ("--limit 77", events[:77]),
        ("--until 2026-03-02T12:00", events[events.times <= noon]),
    ]:
        cli(f"replay -f 20 --save s --no-report {flags}", sample)
        assert Path("s").read_bytes() == sketch_of(part)


def test_from_stdin_and_from_several_files(cli, sample, events):
    write_log("a", events[:500], 99)
    write_log("b", events[500:], 4000)
    cli("replay -f 20 --save s --no-report a -", stdin=Path("b").read_bytes())
    assert Path("s").read_bytes() == sketch_of(events)
    cli("record -o plain", stdin="1 1\n")
    assert "a was recorded with --geo, but plain was not" in cli("replay -f 1 a plain", status=1).stderr


def test_column_flags_are_refused_for_a_log_and_not_ignored(cli, sample):
    assert "chosen when it was recorded" in cli("estimate -f 1 --weight-column none", sample, status=2).stderr


def test_pace_and_order_do_not_change_the_reports(cli, events):
    write_log("sorted", events[:60], 7)
    write_log("shuffled", Events.concatenate([events[30:60], events[:30]]), 7)
    line = "replay -f 20 --every 2h --window 3h --json"
    expected = cli(f"{line} sorted").reports
    for flags in ("sorted --rate 500", "sorted --speed 2e5", "shuffled"):
        assert cli(f"{line} {flags}").reports == expected


def test_a_torn_tail_is_reported_and_damage_is_an_error(cli, events):
    write_log("log", events[:30], 10)
    whole = Path("log").read_bytes()
    Path("log").write_bytes(whole[:-20])
    result = cli("replay log -f 20 --json")
    assert result.reports[0]["events"] == 20
    assert "torn tail" in result.stderr
    Path("log").write_bytes(whole[:600] + b"????" + whole[604:])
    message = cli("replay log -f 20 --window 1h", status=1).stderr
    assert "log is damaged at byte" in message
    assert "the 10 events before it are intact" in message
    assert cli("replay log -f 20 --limit 10 --json").reports[0]["events"] == 10


def test_a_checkpoint_follows_a_growing_log_and_serves_as_a_sketch(cli, events):
    for start in (0, 100):
        write_log("log", events[start : start + 100], 30)
        result = cli("replay log -f 20 --checkpoint state --every 50 --no-steady --json --save s")
        assert [report["events"] for report in result.reports] == [start + 50, start + 100]
    assert Path("s").read_bytes() == sketch_of(events[:200])
    assert cli("estimate state --json").reports[0]["value"] == result.reports[-1]["value"]
    assert "20.0, but this run has 5.0" in cli("replay log -f 5 --checkpoint state", status=1).stderr


def test_a_checkpoint_refuses_other_input_unless_it_continues(cli):
    cli("estimate -f 1 --checkpoint state", stdin="1 1\n")
    assert "--continue" in cli("estimate -f 1 --checkpoint state", stdin="9 9\n", status=1).stderr
    [report] = cli("estimate --checkpoint state --continue --json", stdin="9 9\n").reports
    assert (report["events"], report["value"]) == (2, 2)


def test_a_run_stopped_by_a_bad_row_resumes_once_it_is_mended(cli):
    line = "estimate -f 1 --checkpoint state --json"
    assert "stopped after 2 events" in cli(line, stdin="1 1\n5 5\n9 oops\n", status=1).stderr
    assert cli(line, stdin="1 1\n5 5\n9 9\n").reports[0]["points"] == 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks, to spare each run the imports")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("window", ["", "--window 2d"])
def test_twenty_kills_end_with_the_bytes_of_an_unbroken_replay(cli, events, window):
    write_log("log", events, 20)
    line = f"replay log -f 20 --memory 200kB --no-report {window}"
    cli(f"{line} --save unbroken")
    line += " --checkpoint state --checkpoint-every 1 --save resumed"
    random, positions = np.random.default_rng(0), set()
    for _ in range(20):
        before = os.stat("state").st_mtime_ns if os.path.exists("state") else None
        process = multiprocessing.get_context("fork").Process(target=cli, args=[f"{line} --rate 1500"])
        process.start()
        while process.is_alive() and (not os.path.exists("state") or os.stat("state").st_mtime_ns == before):
            time.sleep(0.002)
        time.sleep(random.uniform(0, 0.07))
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        positions.add(cli("inspect state --json").reports[0]["events"])
    cli(line.replace("every 1", "every 1h"))
    assert len(positions) == 20
    assert Path("resumed").read_bytes() == Path("unbroken").read_bytes()
    assert sorted(os.listdir()) == ["log", "resumed", "state", "unbroken"]
