import csv
import json
import os
import threading
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from streamufl import Sketch
from streamufl.cli.output import printer

TWO_TOWNS = "0 0\n+ 3 4\n100 0\n200 0\n- 200 0\n"
TRIPS = """\
x,y,start,end
0,0,2026-01-01 10:40,2026-01-01 12:30
90,0,2026-01-01 09:30,2026-01-01 11:00
5,5,2026-01-01 10:00,2026-01-01 09:00
"""


def column(result, name):
    return [report[name] for report in result.reports]


def test_the_short_report(cli):
    lines = cli("estimate -f 10", stdin=TWO_TOWNS).stdout.splitlines()
    assert [line[:12].strip() for line in lines] == [
        "value",
        "95% interval",
        "facilities",
        "made up of",
        "distance",
        "live points",
        "method",
    ]
    assert float(lines[0].split()[1]) == pytest.approx(25, rel=1e-3)
    assert lines[2].endswith("2 at 10 each")


def test_json_is_the_librarys_estimate_with_the_position(cli):
    [report] = cli("estimate -f 10 --json -", stdin=TWO_TOWNS).reports
    (sketch := Sketch(2, 10)).insert([[0, 0], [3, 4], [100, 0]])
    assert sorted(row["weight"] for row in report.pop("facilities")) == [1, 2]
    assert report.pop("units") == {"cost": None, "distance": None}
    assert report == {**sketch.estimate().to_dict(), "events": 5, "time": None}


@pytest.mark.parametrize("text", ["", "\n", "x,y\n", "1 2\n- 1 2\n", "0.0 -15.361\n- -0.0 -15.361000\n"])
@pytest.mark.parametrize("flags", ["", "--geo", "--every 1h --window 5", "--curve 1:4:2"])
def test_no_live_point_has_the_value_zero(cli, text, flags):
    last = cli(f"estimate -f 1 --json {flags}", stdin=text).reports[-1]
    assert (last["value"], last["points"], last["meets_epsilon"]) == (0, 0, True)


def test_an_insert_by_csv_cancels_a_delete_by_json(cli):
    Path("in.csv").write_text("x,y\n-15.361,0.1\n")
    Path("out.jsonl").write_text('{"op": "-", "x": -15.361000, "y": 1e-1}\n')
    assert column(cli("estimate -f 1 --json in.csv out.jsonl"), "value") == [0]


def test_the_column_choice_and_skipped_rows_go_to_stderr(cli):
    text = "name,lat,lon,weight\na,1,2,1\nb,north,2,1\nc,1,2,0.5\n"
    assert "line 3" in cli("estimate -f 1 --geo", stdin=text, status=1).stderr
    result = cli("estimate -f 1 --geo --skip-bad --json", stdin=text)
    assert column(result, "points") == [1]
    assert all(part in result.stderr for part in ("lat, lon", "line 3", "line 4", "skipped 1 bad row"))


def test_a_row_that_the_sketch_refuses_is_named_with_the_flag_that_helps(cli):
    Path("w.csv").write_text("x,y,weight\n1,2,1\n1,2,0.5\n")
    message = cli("estimate -f 1 w.csv", status=1).stderr
    assert "w.csv, line 3" in message
    assert "--weight-step" in message
    assert column(cli("estimate -f 1 w.csv --weight-step 0.5 --json"), "points") == [1.5]


def test_an_unmatched_delete_is_an_error_and_no_report(cli):
    result = cli("estimate -f 1", stdin="1 1\n- 2 2\n", status=1)
    assert "delete" in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "Missing option '-f'"),
        ("-f nan", 2, "not a positive number"),
        ("-f 1 --epsilon 5", 1, "epsilon must be"),
        ("-f 1 --memory 1kB", 1, "--memory"),
        ("-f 1 absent.csv", 1, "absent.csv"),
        ("-f 1 --save absent/s", 2, "no folder absent"),
        ("-f 1 --facilities f.geojson", 1, "needs --geo"),
        ("-f 1 --facilities f.csv --curve 1,2", 2, "one opening cost"),
        ("-f 1 --dim 3", 1, "3 are expected"),
        ("-f 1 --continue", 2, "need --checkpoint"),
        ("-f 1 --until soon", 2, "soon"),
        ("-f 1 --geo", 1, "swapped"),
    ],
)
def test_mistakes_get_a_message(cli, line, status, message):
    assert message in cli(f"estimate {line}", stdin="120 1\n", status=status).stderr


def test_every_setting_reaches_the_saved_sketch(cli):
    flags = "-f 3 --epsilon 0.2 --seed 9 --memory 1MB --projection-dim 2 --weight-step 0.25 --threads 2"
    assert not cli(f"estimate {flags} --save s --no-report", stdin="1 2 3\n").stdout
    (expected := Sketch(3, 3, 0.2, 9, 1 << 20, projection_dim=2, weight_step=0.25)).insert([1, 2, 3])
    assert Path("s").read_bytes() == expected.to_bytes()


def test_a_saved_sketch_answers_for_any_f_and_takes_more_events(cli):
    cli("estimate -f 10 --seed 4 --save s", stdin=TWO_TOWNS)
    assert column(cli("estimate s --json"), "opening_cost") == [10]
    assert column(cli("estimate s -f 1000 --json"), "facility_count") == [1]
    assert column(cli("estimate s - --save s --json", stdin="- 3 4\n"), "value") == [20]
    assert Sketch.from_bytes(Path("s").read_bytes()).points == 2
    assert "seed 4, but this run has 5" in cli("estimate s --seed 5", status=1).stderr
    assert "--window" in cli("estimate s --window 5", status=2).stderr


def test_a_failed_run_leaves_the_saved_sketch_alone(cli):
    cli("estimate -f 10 --save s", stdin=TWO_TOWNS)
    before = Path("s").read_bytes()
    cli("estimate s - --save s", stdin="1 1\n2 oops\n", status=1)
    assert Path("s").read_bytes() == before


def test_no_result_is_written_over_the_input(cli):
    Path("p.csv").write_text("x,y\n1,2\n")
    for line in (
        "estimate p.csv --save p.csv",
        "estimate p.csv --facilities ./p.csv",
        "record -o a --save a",
    ):
        assert "would be overwritten" in cli(f"{line} -f 1", status=2).stderr
    assert Path("p.csv").read_text() == "x,y\n1,2\n"


def test_an_empty_shard_is_saved(cli):
    assert "--dim" in cli("estimate -f 1 --save s").stderr
    assert Sketch.from_bytes(Path("s").read_bytes()) == Sketch(2, 1)
    cli("estimate -f 1 --save s --dim 3")
    assert Sketch.from_bytes(Path("s").read_bytes()) == Sketch(3, 1)
    cli("estimate -f 1 --save s", stdin="x,y\n")
    assert Sketch.from_bytes(Path("s").read_bytes()) == Sketch(2, 1)


def test_the_cost_curve(cli):
    result = cli("estimate --curve 1:1000:4 --json", stdin=TWO_TOWNS)
    assert column(result, "opening_cost") == [1, 10, 100, 1000]
    assert column(result, "facility_count") == [3, 2, 1, 1]
    heading, *rows = cli("estimate --curve 10,1", stdin=TWO_TOWNS).stdout.splitlines()
    assert heading.split() == ["f", "points", "value", "lower", "upper", "facilities", "method"]
    assert [row.split()[0] for row in rows] == ["1", "10"]


def test_an_interval_wider_than_epsilon_comes_with_advice_in_flags(cli):
    np.save("cloud.npy", np.random.default_rng(0).random((20_000, 2)))
    line = "estimate cloud.npy -f 0.002 --memory 32kB --epsilon 0.01"
    report = cli(line).stdout
    assert "NOT within 1%" in report
    assert "--memory" in report
    table = cli(f"{line} --every 20k")
    assert table.stdout.endswith("*\n")
    assert "--memory" in table.stderr


def test_facilities_as_csv_and_geojson(cli):
    for name in ("f.csv", "f.geojson"):
        cli(f"estimate -f 50 --geo --facilities {name}", stdin="52 4\n52 4\n-33 151\n")
    with open("f.csv") as file:
        heading, *rows = csv.reader(file)
    assert heading == ["latitude", "longitude", "weight", "facility", "mean_distance"]
    rows = [row[:3] for row in rows]
    np.testing.assert_allclose(sorted(np.array(rows, float).tolist()), [[-33, 151, 1], [52, 4, 2]], atol=1e-5)
    features = json.loads(Path("f.geojson").read_text())["features"]
    found = [
        [*feature["geometry"]["coordinates"][::-1], feature["properties"]["weight"]] for feature in features
    ]
    assert found == np.array(rows, float).tolist()


def test_facilities_of_nothing_and_of_a_projection(cli):
    cli("estimate -f 1 --facilities f.csv")
    assert Path("f.csv").read_text() == "x,y,weight,facility,mean_distance\n"
    failed = cli("estimate -f 1 --projection-dim 2 --facilities g.csv", stdin="1 2 3\n", status=1)
    assert "--projection-dim" in failed.stderr


def test_reports_by_count_through_a_window(cli):
    lines = "".join(f"{100 * i}\n" for i in range(7))
    result = cli("estimate -f 1 --every 2 --window 3 --json", stdin=lines)
    assert (column(result, "events"), column(result, "value")) == ([2, 4, 6, 7], [2, 3, 3, 3])
    assert column(cli("estimate -f 1 --every 2 --limit 4 --json", stdin=lines), "events") == [2, 4]


def test_an_unsorted_file_of_spans_is_reported_hour_by_hour(cli):
    Path("trips.csv").write_text(TRIPS)
    line = "estimate trips.csv -f 1 --time-column start --end-column end"
    result = cli(f"{line} --every 1h --json")
    assert [stamp[11:16] for stamp in column(result, "time")] == ["10:00", "11:00", "12:00", "12:30"]
    assert column(result, "points") == [1, 1, 1, 0]
    assert "1 row with an end before the start" in result.stderr
    assert column(cli(f"{line} --until 2026-01-01T10:45 --json"), "points") == [2]
    assert "--every or --until" in cli(line).stderr


def test_a_pipe_is_taken_as_it_comes_unless_sorted(cli):
    text = "x,time\n1,2026-01-01 00:30\n2,2026-01-01 02:30\n3,2026-01-01 00:40\n"
    unsorted = cli("estimate -f 1 --every 1h --json", stdin=text)
    assert column(unsorted, "points") == [1, 1, 3]
    assert "1 event came too late" in unsorted.stderr
    assert column(cli("estimate -f 1 --every 1h --sort --json", stdin=text), "points") == [2, 2, 3]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_slow_reports_on_the_wall_clock_drop_overdue_reports_but_no_events(cli, monkeypatch):
    def trickle():
        with open("pipe", "w", buffering=1) as pipe:
            for number in range(40):
                pipe.write(f"{10 * number} 0\n")
                time.sleep(0.02)

    def slowly(text, print_now=printer.result):
        time.sleep(0.1)
        print_now(text)

    os.mkfifo("pipe")
    monkeypatch.setattr(printer, "result", slowly)
    threading.Thread(target=trickle, daemon=True).start()
    result = cli("estimate pipe -f 1 --every 10ms --json")
    assert column(result, "points")[-1] == 40
    times = [datetime.fromisoformat(stamp).timestamp() for stamp in column(result, "time")[:-1]]
    assert (np.diff(times) > 0.05).all()


def test_a_file_without_times_cannot_have_a_time_window(cli):
    Path("p.csv").write_text("x,y\n1,2\n")
    assert "time" in cli("estimate -f 1 --window 1h p.csv", status=1).stderr


def test_ids_that_keep_a_delete_from_its_insert_are_pointed_out(cli):
    Path("in.csv").write_text("id,x,y\n7,1,2\n")
    Path("out.txt").write_text("- 1 2\n")
    message = cli("estimate -f 1 in.csv out.txt", status=1).stderr
    assert "out.txt: unlike in.csv it has no ids" in message
    assert "give --id-column none" in message
    assert column(cli("estimate -f 1 in.csv out.txt --id-column none --json"), "points") == [0]


def test_the_first_row_that_the_sketch_refuses_stops_a_run_that_can_resume(cli):
    Path("w.csv").write_text("x,weight\n0,1\n1,0.5\n1e308,1\n2,1\n")
    message = cli("estimate -f 1 w.csv --checkpoint c", status=1).stderr
    assert all(part in message for part in ("after 1 event", "line 3", "--skip-bad"))
    result = cli("estimate -f 1 w.csv --checkpoint c --skip-bad --json")
    assert (column(result, "points"), column(result, "events")) == ([2], [4])
    assert "skipped 2 rows" in result.stderr


def test_two_results_cannot_share_a_file(cli):
    assert "of their own" in cli("estimate -f 1 --checkpoint c --save ./c", status=2).stderr


def test_a_log_in_a_pipe_is_sent_to_replay(cli, sample):
    assert "streamufl replay" in cli("estimate -f 1", stdin=sample.read_bytes(), status=1).stderr


def test_exported_facilities_can_be_read_again(cli):
    cli("estimate -f 1 --geo --facilities f.geojson", stdin="1 2\n1 2\n50 60\n")
    assert column(cli("estimate -f 1 --geo f.geojson --json"), "points") == [3]


@pytest.mark.parametrize("text", ["", "lat,lon\n"])
def test_a_file_without_rows_is_mentioned(cli, tmp_path, text):
    (tmp_path / "empty.csv").write_text(text)
    result = cli("estimate empty.csv --geo -f 10 --json")
    assert "empty.csv: no rows" in result.stderr
    assert result.reports[0]["value"] == 0
