from pathlib import Path


def test_each_kind_of_file_is_described(cli):
    text = "op,x,time\n+,1,2026-01-02\n+,2,2026-01-01\n-,1,2026-01-03\n"
    cli("record -o log", stdin=text)
    cli("replay log -f 2 --seed 7 --window 9d --save sketch --checkpoint state")
    log, sketch, state = cli("inspect log sketch state --json").reports
    assert [facts["kind"] for facts in (log, sketch, state)] == ["log", "sketch", "checkpoint"]
    assert (log["events"], log["deletes"], log["first_time"]) == (3, 1, "2026-01-01T00:00:00Z")
    assert (sketch["settings"]["seed"], sketch["points"]) == (7, 1)
    assert (state["events"], state["window_seconds"], state["sketch"]["points"]) == (3, 9 * 86_400, 1)
    assert ["seed", "7"] in [line.split() for line in cli("inspect log sketch state").stdout.splitlines()]


def test_an_empty_log_and_a_foreign_file(cli):
    cli("record -o log")
    assert cli("inspect log --json").reports[0]["events"] == 0
    Path("data.csv").write_text("x,y\n" * 20)
    assert "data.csv: not a streamufl" in cli("inspect data.csv", status=1).stderr
