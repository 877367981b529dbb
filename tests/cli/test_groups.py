"""--by, --where, --since and --time-zone; tables of sketches; sketches through pipes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from streamufl import Sketch

SMALL = "-f 5 --memory 32KiB"
RELEASED = Path(__file__).parents[1] / "streams" / "version-3"


@pytest.fixture
def orders():
    """One each hour for ten days, around the night when Berlin's clocks go forward."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2026-03-24", periods=240, freq="h", tz="UTC")
    x, y = rng.integers(0, 4, (2, 240)) * 7.0
    frame = pd.DataFrame({"time": times, "x": x, "y": y, "city": rng.choice(["Leeds", "York"], 240)})
    frame.to_csv("orders.csv", index=False)
    return frame


def sketch_of(rows):
    sketch = Sketch(2, 5, max_bytes=32 << 10, layout="auto")
    sketch.insert(rows[["x", "y"]])
    return sketch.to_bytes()


def stored(path):
    return {row[:-1]: row[-1] for row in pd.read_parquet(path).itertuples(index=False, name=None)}


def points(result):
    return {tuple(report.get("group", {}).values()): report["points"] for report in result.reports}


def test_a_table_by_local_days_rolls_up_to_the_bytes_of_any_part(cli, orders):
    cli(
        f"estimate orders.csv {SMALL} --by city,day --time-zone Europe/Berlin --save days.parquet --no-report"
    )
    orders["day"] = orders.time.dt.tz_convert("Europe/Berlin").dt.strftime("%F")
    assert stored("days.parquet") == {key: sketch_of(rows) for key, rows in orders.groupby(["city", "day"])}
    cli("estimate days.parquet --by week --where city=York --where day>=2026-03-26 --save weeks.parquet")
    york = orders[(orders.city == "York") & (orders.day >= "2026-03-26")]
    weeks = york.groupby(np.where(york.day < "2026-03-30", "2026-03-23", "2026-03-30"))
    assert stored("weeks.parquet") == {(week,): sketch_of(rows) for week, rows in weeks}
    assert cli("estimate days.parquet --save -").stdout_bytes == sketch_of(orders)
    assert cli("merge days.parquet -o -").stdout_bytes == sketch_of(orders)
    assert points(cli("estimate days.parquet --by day --where day=2026-03-29 --json")) == {
        ("2026-03-29",): 23
    }
    described = cli("inspect days.parquet --json").reports[0]
    assert (described["keys"], described["sum"]["points"]) == (["city", "day"], 240)


def test_a_table_takes_more_events_and_a_folder_has_keys_in_its_names(cli, orders):
    orders[:100].to_csv("early.csv", index=False)
    orders[100:].to_csv("late.csv", index=False)
    cli(f"estimate early.csv {SMALL} --by city --save t.parquet --no-report")
    cli("estimate t.parquet late.csv --by city --save t.parquet --no-report")
    assert stored("t.parquet") == {key: sketch_of(rows) for key, rows in orders.groupby(["city"])}
    pd.read_parquet("t.parquet").to_parquet("lake", partition_cols=["city"])
    assert cli("estimate lake --where city=York --save -").stdout_bytes == sketch_of(
        orders[orders.city == "York"]
    )


def test_each_group_is_reported_and_has_its_facilities(cli, orders):
    result = cli(f"estimate orders.csv {SMALL} --by city --json --facilities depots.csv --html page.html")
    assert points(result) == orders.groupby(["city"]).size().rename(lambda city: (city,)).to_dict()
    loads = pd.read_csv("depots.csv").groupby("city").weight.sum()
    assert loads.to_dict() == pytest.approx(orders.city.value_counts().to_dict())
    assert "York" in Path("page.html").read_text()
    rows = cli(f"estimate orders.csv {SMALL} --by city").stdout.splitlines()
    assert [row.split()[0] for row in rows] == ["city", "Leeds", "York"]


def test_reports_follow_the_zones_midnight_and_an_emptied_group_falls_to_zero_once(cli, orders):
    line = f"estimate orders.csv {SMALL} --time-zone Europe/Berlin --every 1d --json"
    reports = cli(line).reports
    assert [report["time"] for report in reports[4:6]] == [
        "2026-03-29T00:00:00+01:00",
        "2026-03-30T00:00:00+02:00",
    ]
    assert reports[5]["events"] - reports[4]["events"] == 23
    reports = cli(f"{line} --by day --window 12h").reports
    assert [r["points"] for r in reports if r["group"] == {"day": "2026-03-25"}] == [1, 11, 0]


def test_input_times_and_since_are_in_the_zone(cli):
    text = "time,x,y\n2026-07-01 23:30,0,0\n2026-07-02 00:30,0,0\n"
    line = "estimate -f 5 --json --time-zone Europe/Berlin"
    assert points(cli(f"{line} --by day", stdin=text)) == {("2026-07-01",): 1, ("2026-07-02",): 1}
    assert points(cli(f"{line} --by day --input-zone UTC", stdin=text)) == {("2026-07-02",): 2}
    assert points(cli("estimate -f 5 --json --since 2026-07-02 --time-zone +02:00", stdin=text)) == {(): 1}


def test_a_column_with_the_name_of_a_period_is_used(cli):
    assert points(cli("estimate -f 5 --by day --json", stdin="day,x,y\nMon,0,0\nTue,1,1\n")) == {
        ("Mon",): 1,
        ("Tue",): 1,
    }


def test_a_delete_goes_by_the_day_of_its_insert(cli):
    rows = ["+,1,0", "+,1,9", "+,2,5", "-,2,0", "+,3,7", "-,3,5"]
    Path("a.csv").write_text("op,time,x\n" + "".join(f"{r[:2]}2026-03-0{r[2:]}\n" for r in rows))
    cli("record -o a.ufl a.csv")
    for command in ("estimate a.csv", "replay a.ufl"):
        due = {("2026-03-01",): 1, ("2026-03-02",): 0, ("2026-03-03",): 1}
        assert points(cli(f"{command} -f 1 --by day --json")) == due
    for command in ("estimate a.csv", "replay a.ufl", "solve a.csv"):
        assert points(cli(f"{command} -f 1 --since 2026-03-02 --json")) == {(): 1}
    cli("estimate a.csv -f 1 --by day --checkpoint run")
    late = cli("estimate --by day --checkpoint run --continue", stdin="op,time,x\n-,2026-03-04,9\n", status=1)
    assert "line 2: this deletes a point from before the checkpoint" in late.stderr


def test_a_keyed_row_that_fails_the_condition_leaves(cli):
    text = "id,x,y,state,zone\n1,0,0,free,n\n2,5,5,free,n\n3,9,9,free,n\n1,0,1,busy,n\n2,5,5,free,s\n"
    assert points(cli("estimate -f 1 --keyed --where state=free --by zone --json", stdin=text)) == {
        ("n",): 1,
        ("s",): 1,
    }
    assert points(cli("solve -f 1 --keyed --where state=free --json", stdin=text)) == {(): 2}
    bare = '{"op": "delete", "id": 7}\n{"op": "insert", "id": 1, "x": 0, "y": 0, "zone": "n"}\n'
    assert points(cli("estimate -f 1 --keyed --by zone --json", stdin=bare)) == {("n",): 1}


def test_a_grouped_run_resumes_and_its_checkpoint_is_a_table(cli, orders):
    line = f"estimate orders.csv {SMALL} --by city --window 3d --where x>0 --no-report --checkpoint"
    cli(f"{line} run --limit 100")
    cli(f"{line} run --save resumed.parquet")
    live = orders.query("x > 0")[lambda rows: rows.time > rows.time.max() - pd.Timedelta(days=3)]
    due = {key: sketch_of(rows) for key, rows in live.groupby(["city"])}
    assert stored("resumed.parquet") == due
    assert cli("estimate run --where city=York --save -").stdout_bytes == due[("York",)]
    assert cli("inspect run --json").reports[0]["groups"] == 2
    changed = cli(f"{line} run".replace("x>0", "x>7"), status=1)
    assert "run with --where 'x>0', but this is a run with --where 'x>7'" in changed.stderr


def test_released_tables_and_grouped_checkpoints_load_and_go_on(cli):
    shutil.copy(RELEASED / "groups.checkpoint", "run")
    text = "time,id,x,y,city\n2026-03-02 10:30,1,4,4,York\n"
    result = cli("estimate --by city --keyed --window 1h --checkpoint run --continue --json", stdin=text)
    assert points(result) == {("Leeds",): 1, ("York",): 1}
    result = cli("estimate --by city --json run -", RELEASED / "groups.parquet", stdin=text)
    assert points(result) == {("Leeds",): 3, ("York",): 2}


def test_sketches_pass_through_pipes(cli, orders, spawn):
    halves = sketch_of(orders[:100]) + sketch_of(orders[100:])
    assert cli("merge - -o -", stdin=halves).stdout_bytes == sketch_of(orders)
    assert cli("inspect - --json", stdin=halves).reports[0]["points"] == 240
    assert "stdin, sketch 2: the sketch is cut short" in cli("estimate", stdin=halves[:-9], status=1).stderr
    first = spawn(f"estimate orders.csv {SMALL} --layout auto --save -")
    second = spawn("estimate -f 80 --json", stdin=first.stdout)
    assert json.loads(second.stdout.read())["points"] == 240


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("orders.csv -f 5 --by town", "--by names 'town', but the columns are time, x, y, city"),
        ("orders.csv -f 5 --by city --save a.sketch", "must end in .parquet"),
        ("orders.csv -f 5 --by hour --max-groups 100", "--by hour makes more than 100 groups"),
        ("orders.csv -f 5 --by hour --total-memory 100KiB", "raise --total-memory"),
        ("orders.csv -f 5 --time-zone Berlin", "is not a time zone"),
        ("orders.csv -f 5 --save - --json", "no report can be printed"),
        ("t.parquet --by day", "t.parquet: --by names 'day', but the columns are city"),
        (
            "t.parquet --where city=Hull",
            "no sketch in t.parquet meets --where; the values of city are Leeds, York",
        ),
        ("t.parquet --since 2026-03-26", "--where 'day>="),
        ("t.parquet --save t.parquet", "would lose rows or keys"),
        ("t.parquet --by city --where city=York --save t.parquet", "would lose rows or keys"),
        ("orders.csv -f 5 --heartbeat 1s", "--heartbeat needs --every"),
        ("t.parquet --facilities t.parquet", "would be overwritten"),
        ("t.parquet other.sketch", "t.parquet, row 1 and other.sketch: the sketches cannot be combined"),
        ("other.sketch --by city", "other.sketch has no keys"),
        ("damaged.parquet", "damaged.parquet, row 2: the sketch is cut short"),
    ],
)
def test_refusals(cli, orders, line, message):
    table = pd.DataFrame({"city": ["Leeds", "York"], "sketch": [sketch_of(orders[:3])] * 2})
    table.to_parquet("t.parquet")
    table.assign(sketch=[table.sketch[0], table.sketch[0][:-1]]).to_parquet("damaged.parquet")
    Path("other.sketch").write_bytes(Sketch(2, 9).to_bytes())
    result = cli(f"estimate {line}", status=None)
    assert result.exit_code and message in result.stderr


def test_a_log_has_no_columns_to_pick_by(cli, sample):
    assert "--by takes only hour, day" in cli("replay -f 5 --by city", sample, status=2).stderr


def test_a_group_of_deletes_is_saved_for_merging_and_named(cli):
    text = "op,x,y,city\n+,0,0,Leeds\n-,1,1,York\n"
    assert "city='York': unmatched delete" in cli("estimate -f 5 --by city", stdin=text, status=1).stderr
    saved = cli("estimate -f 5 --by city --save t.parquet --json", stdin=text)
    assert points(saved) == {("Leeds",): 1} and "1 group with no value alone" in saved.stderr
    assert points(cli("estimate t.parquet - --by city --json", stdin="x,y,city\n1,1,York\n"))[("York",)] == 0
