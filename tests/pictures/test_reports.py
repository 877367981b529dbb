"""Pages of many reports and groups, and of a run that goes on, in a real browser."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from streamufl import Sketch
from streamufl.cli.output.page import PageFlags
from streamufl.streams.tracker import Moment
from tests.pictures.reading import (
    CUT_OFF,
    HOSTILE,
    all_in_view,
    figures,
    number,
    rows,
    shown,
)


def test_the_slider_reaches_every_report_and_the_page_states_its_window(opened, made):
    path, output = made("replay -f 40 --window 1h --every 1h")
    values = [line.split()[3] for line in output.splitlines()[1:]]
    page = opened(path)
    assert int(page.get_attribute("#slider", "max")) + 1 == len(values) > 160
    page.click("text='Peak'")
    shown(page, peak := int(np.argmax(list(map(number, values)))))
    assert number(page.inner_text("h1").partition("cost of")[2]) == number(values[peak])
    time = datetime.fromisoformat(output.splitlines()[1 + peak].split()[0])
    assert (
        page.inner_text(".subject") == f"Window of 1 hour, up to {time:%a} {time.day} {time:%b %Y, %H:%M} UTC"
    )
    assert not page.query_selector(".curve") and "Only the latest report" in page.inner_text("#timeline")
    page.press("#slider", "ArrowRight")
    shown(page, peak + 1)

    page = opened(path, "no scripts")
    assert f"{time:%H:%M} UTC" in page.inner_text("#timeline") and not page.is_visible("#slider")
    assert not page.evaluate(CUT_OFF)


def test_the_map_holds_the_busy_hours_when_the_last_is_quiet(opened, made):
    page = opened(made("replay -f 10 --window 1h --every 1h --until 2026-03-04T02:00")[0], "phone")
    for index in range(0, int(page.get_attribute("#slider", "max")), 9):
        page.fill("#slider", str(index))
        shown(page, index)
        assert "no demand" in page.inner_text("h1") or all_in_view(page)


def test_a_running_page_reloads_keeps_the_readers_view_and_stops_with_the_run(opened, tmp_path):
    file = PageFlags(tmp_path / "page.html", False).page(["-"], False, window=timedelta(hours=1))
    sketch, rng = Sketch(dim=2, opening_cost=0.3, layout="grid", max_bytes=2**14), np.random.default_rng(0)

    def report(hour, **state):
        sketch.insert(rng.random((200, 2)))
        file.note(sketch, Moment(sketch.points, datetime(2026, 1, 1, hour, tzinfo=UTC)), [sketch.estimate()])
        file.write(**state)

    for hour in range(3):
        report(hour, running=True)
    page = opened(file.path, "no scripts")
    assert page.query_selector("meta[http-equiv=refresh]")
    page.goto("about:blank")
    page = opened(file.path)
    page.fill("#slider", "1")
    shown(page, 1)
    page.click("[data-do=in]")
    page.click("text=Show all")
    page.click("#site-13")
    view = "[scrollY, ...['.world', '.subject', '.card'].map(part => document.querySelector(part).outerHTML)]"
    before = page.evaluate(view)
    report(3, stopped=True)
    page.wait_for_selector("body[data-state=stopped][data-shown='1']")
    assert page.get_attribute("#slider", "max") == "3" and page.is_checked("#sites-unfolded")
    assert page.evaluate(view) == before and before[0] > 0

    page.add_init_script(
        "const real = setTimeout; timers = 0; setTimeout = (...all) => (timers++, real(...all))"
    )
    assert opened(file.path).evaluate("timers") == 0 and "stopped early" in page.inner_text(".masthead")
    assert "refresh" not in file.path.read_text(encoding="utf-8")


def test_a_page_past_its_size_keeps_the_peak_and_says_so(cli, opened, monkeypatch):
    monkeypatch.setattr("streamufl.pictures.page.MOST_BYTES", 12_000)
    points = "".join(f"{index % 2 * (900 if index == 13 else 5)} 0\n" for index in range(80))
    cli("estimate -f 1000 --window 2 --every 2 --html page.html", stdin=points)
    page = opened("page.html")
    kept = int(page.get_attribute("#slider", "max")) + 1
    assert kept < 20 and f"keeps {kept} of 40 reports" in page.inner_text("#timeline")
    assert "The peak is 1,900, at event 14" in page.inner_text("#timeline")


@pytest.mark.parametrize("screen", ["desktop", "no scripts"])
def test_groups_have_a_table_and_each_its_own_reports(cli, opened, screen):
    sizes = {"zone 10": 1, "zone 9": 3, HOSTILE: 2}
    lines = [
        json.dumps({"x": 100 * x + hour, "y": 0, "zone": zone, "time": f"2026-01-01T0{hour}:30"})
        for hour in range(2)
        for zone, size in sizes.items()
        for x in range(size)
    ]
    Path("in.jsonl").write_text("\n".join(lines))
    cli("estimate in.jsonl -f 10 --by zone --every 1h --html page.html")
    page = opened("page.html", screen)
    assert [row[:3] for row in rows(page, "#groups")] == [
        [HOSTILE, "22", "2"],
        ["zone 9", "33", "3"],
        ["zone 10", "11", "1"],
    ]
    assert "“zone 9” costs most" in page.inner_text("h1") and len(rows(page)) == 3
    assert not page.query_selector("#x") and not page.evaluate(CUT_OFF)
    if screen != "no scripts":
        page.click("#group-0 button")
        page.wait_for_selector("#group-0.picked")
        page.fill("#slider", "0")
        shown(page, 0)
        assert page.inner_text(".subject").startswith(HOSTILE) and figures(page)["Demand"] == "2"
