import os
import time
from pathlib import Path

from streamufl.streams import LogReader


def test_a_replay_gives_the_reports_of_the_recording(cli):
    text = "op,lat,lon,time\n" + "".join(f"+,{i},{i},2026-01-01 0{i}:30\n" for i in range(6))
    flags = "-f 300 --every 2h --window 3h --json"
    live = cli(f"record -o log --geo {flags}", stdin=text).reports
    assert len(live) == 3
    assert cli(f"replay log {flags}").reports == live == cli(f"estimate --geo {flags}", stdin=text).reports


def test_appending_estimates_the_whole_log_and_reports_only_what_is_new(cli):
    assert not cli("record -o log", stdin="1 1\n50 50\n99 99\n").stdout
    result = cli("record -o log -f 1 --every 1 --json", stdin="- 1 1\n")
    assert [(report["events"], report["value"]) for report in result.reports] == [(4, 2)]
    assert "recorded 1 event in log, which now holds 4" in result.stderr


def test_a_pipe_is_stamped_on_arrival_but_a_file_is_not(cli):
    before = time.time_ns()
    cli("record -o piped", stdin="1 1\n")
    assert before <= next(iter(LogReader("piped"))).times[0] <= time.time_ns()
    Path("points.txt").write_text("1 1\n")
    cli("record -o filed points.txt")
    cli("record -o filed", stdin="2 2\n")
    assert [events.times for events in LogReader("filed")] == [None, None]


def test_a_torn_tail_is_cut_off_before_appending(cli):
    for line in ("1 1\n", "2 2\n"):
        cli("record -o log", stdin=line)
    Path("log").write_bytes(Path("log").read_bytes()[:-5])
    assert "torn tail" in cli("record -o log", stdin="3 3\n").stderr
    assert [events.points[0, 0] for events in LogReader("log")] == [1, 3]


def test_a_bad_row_stops_the_recording_and_says_what_was_kept(cli):
    message = cli("record -o log", stdin="1 1\n2 2\n3 oops\n", status=1).stderr
    assert "recorded 2 events" in message
    assert "line 3" in message


def test_mistakes_write_nothing(cli):
    Path("data.csv").write_text("x,y\n1,2\n")
    assert "both the input and the log" in cli("record data.csv -o data.csv", status=2).stderr
    assert "not a streamufl log" in cli("record -o data.csv", stdin="1 1\n", status=1).stderr
    assert "regular file" in cli(f"record -o {os.devnull}", status=1).stderr
    assert "'-f'" in cli("record -o log --every 5", status=2).stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("data.csv", "x,y\n1,2\n")]


def test_run_again_after_a_crash_it_resumes(cli):
    lines = [f"{x} {x * x}\n" for x in range(6)]
    for count in 4, 6, 6:
        Path("points.txt").write_text("".join(lines[:count]))
        cli("record -o log points.txt")
    assert [x for events in LogReader("log") for x in events.points[:, 0]] == list(range(6))
    assert "which now holds 12" in cli("record -o log points.txt --continue").stderr
