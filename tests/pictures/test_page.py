"""What the page says, in a real browser: on a desktop, on a phone and with scripts off."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.pictures.reading import (
    CUT_OFF,
    HOSTILE,
    SCREENS,
    all_in_view,
    figures,
    number,
    rows,
)


@pytest.mark.parametrize("screen", SCREENS)
def test_the_page_says_what_to_do_and_what_it_costs(opened, plan, screen):
    page = opened(plan, screen)
    assert " ".join(page.inner_text("h1").split()) == (
        "Open Amstelveen, Zaandam and Bijlmer, and keep West and Centre, at a total cost of 20,911 km."
    )
    assert figures(page) == {
        "Saving": "7,593.3",
        "Cost of facilities": "3,400",
        "Cost of travel": "17,511",
        "Demand": "7,030",
    }
    prices = page.locator(".sites td[data-name^=Price]").all_inner_texts()
    assert {row[0]: (row[1], price) for row, price in zip(rows(page), prices, strict=True)} == {
        "West": ("keep", "0"),
        "Centre": ("keep", "0"),
        "Amstelveen": ("open", "1,200"),
        "Zaandam": ("open", "700"),
        "Bijlmer": ("open", "1,500"),
        "Haarlem": ("not chosen", "900"),
        "Noord": ("not chosen", "2,500"),
    }
    labels = page.locator(".world span").all()
    assert {label.text_content() for label in labels if label.bounding_box()["height"]} == {
        row[0] for row in rows(page)
    }
    assert all_in_view(page) and not page.evaluate(CUT_OFF)


def test_the_curve_has_every_count_with_today_and_the_headlines_plan_marked(opened, plan):
    page = opened(plan, "no scripts")
    points = {int(row[0]): row[1] for row in rows(page, ".curve")}
    assert list(points) == [0, 1, 2, 3, 4, 5] and (points[0], points[3]) == ("28,505", "20,911")
    assert min(points, key=lambda count: number(points[count])) == 3
    ticks = {
        tick.inner_text(): tick.evaluate("tick => tick.offsetLeft") for tick in page.locator(".along").all()
    }
    for kind, count in ("today", "0"), ("chosen", "3"):
        dot = page.locator(f".curve b.{kind}")
        assert dot.evaluate("dot => dot.offsetLeft + dot.offsetWidth / 2") == pytest.approx(
            ticks[count], abs=1
        )


def test_the_curve_has_one_answer_for_the_headlines_count(opened, made):
    page = opened(made("estimate -f 60 --limit 1000")[0])
    count, total = re.fullmatch(r"Open (\d+) facilities, .* of (\S+)\skm\.", page.inner_text("h1")).groups()
    assert [row[1:3] for row in rows(page, ".curve") if row[0] == count] == [[total, "this plan"]]
    assert len(rows(page, ".curve")) > 4 and len(rows(page)) == int(count)


def test_money_service_and_closing(opened, made, tmp_path):
    old = tmp_path / "old.csv"
    old.write_text("name,lat,lon,running_cost\nCentre,52.368,4.905,2000\nDam,52.369,4.904,9000\n")
    flags = "--distance-cost 1.5 --currency EUR --within 2,5 --max-distance 9 --may-close -k 2"
    path, output = made(f"solve --existing {old} --candidates rent.csv {flags} --json")
    page, report = opened(path, "no scripts"), json.loads(output)
    assert "close Dam" in page.inner_text("h1") and f"{report['cost']:,.0f}\xa0EUR" in page.inner_text("h1")
    assert ["Dam", "close"] in [row[:2] for row in rows(page)]
    assert number(figures(page)["Cost of travel"]) == round(report["travel_cost"])
    names, texts = (page.locator(f".bars {part}").all_inner_texts() for part in ("dt", "dd + dd"))
    bars = dict(zip(names, map(number, texts), strict=True))
    assert bars["Longest"] == pytest.approx(report["largest_distance"], rel=0.005)
    assert bars["Within 2 km"] == pytest.approx(100 * report["within"][0]["share"], abs=0.5)
    assert f"{report['unreached']:,.0f} is out of reach" in page.inner_text(".warning")
    assert page.locator(".dots .unreached").count() and not page.evaluate(CUT_OFF)


def test_no_site_and_no_digit_is_lost_on_the_screen_or_in_print(cli, opened):
    points = [f"{x},{y},50" for x in range(0, 260, 10) for y in range(0, 200, 10)]
    Path("in.csv").write_text("\n".join(["x,y,weight", *points, "5,5,7654322", "9e4,9e4,0.004"]))
    cli("solve in.csv -f 1 --effort 0.1 --html page.html")
    page = opened("page.html", "no scripts")
    loads = [row[2] for row in rows(page)]
    assert (len(loads), loads[0], loads[-1]) == (522, "7,654,322", "0.004") and all_in_view(page)
    assert page.locator(".sites tbody tr:visible").count() == 12
    page.emulate_media(media="print")
    assert page.locator(".sites tbody tr:visible").count() == 522
    page.emulate_media(media="screen")
    page.click("text=Show all 522 rows")
    assert page.locator(".sites tbody tr:visible").count() == 522 and not page.evaluate(CUT_OFF)


def test_a_table_that_is_cut_says_so(cli, opened, monkeypatch):
    from streamufl.pictures import sheets

    monkeypatch.setattr(sheets, "FULL", sheets.Detail(dots=100, rows=3))
    cli("solve -f 1 --html page.html", stdin="".join(f"{10 * x} 0\n" for x in range(8)))
    assert "leave out the 5 least busy of 8 sites" in opened("page.html").inner_text(".sites")


@pytest.mark.parametrize(
    ("line", "headline"),
    [
        ("estimate none.csv -f 1", "There is no demand"),
        ("estimate none.csv -f 1 --by zone", "There is no demand"),
        ("solve costs.npy --metric costs -f 1", "Open sites 0 and 2, at a total cost of 4."),
        ("solve two.csv --candidates small.csv", "Open 2 facilities, at a total cost of 12."),
        ("estimate two.csv --max-distance 0.25 -k 1", "Open 1 facility, to reach 50% of the demand,"),
    ],
)
def test_other_questions_have_a_headline(cli, require, line, headline):
    require("jinja2")
    Path("none.csv").write_text("x,y,zone\n")
    Path("two.csv").write_text("x,y\n0,0\n1,0\n")
    Path("small.csv").write_text("x,y,rent,capacity\n0,0,1,1\n11,0,1,1\n")
    np.save("costs.npy", [[1, 9, 9], [9, 9, 1]])
    cli(f"{line} --html page.html")
    assert f'<h1 class="headline">{headline}' in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_has_contrast(opened, plan, scheme):
    def brightness(colour):
        levels = np.array(re.findall(r"\d+", colour)[:3], float) / 255
        return ((levels + 0.055) / 1.055) ** 2.4 @ (0.2126, 0.7152, 0.0722) + 0.05

    page = opened(plan)
    page.emulate_media(color_scheme=scheme)
    paper = brightness(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    inks = page.eval_on_selector_all("h1, p, td, th, span", "all => all.map(e => getComputedStyle(e).color)")
    assert (paper < 0.1) == (scheme == "dark")
    assert all(max(ink / paper, paper / ink) > 4.5 for ink in map(brightness, set(inks)))


@pytest.mark.parametrize("screen", ["desktop", "no scripts"])
def test_hostile_and_long_names_stay_text_and_on_the_screen(cli, opened, screen):
    quoted = HOSTILE.replace('"', '""')
    Path("sites.csv").write_text(f'name,x,y\n"{quoted}",0,0\n{"W" * 300},9,9\n\u202eabc,0,9\n')
    Path("<b id=x>.csv").write_text("x,y\n0,1\n9,8\n")
    cli("estimate -f 5 --existing sites.csv --html page.html", "<b id=x>.csv")
    page = opened("page.html", screen)
    if screen == "desktop":
        page.click("#site-0")
        assert HOSTILE in page.inner_text(".card")
    assert [row[0] for row in rows(page)] == [HOSTILE, "W" * 300, "abc"]
    assert page.inner_text(".source") == "<b id=x>.csv"
    assert not page.query_selector("#x") and not page.evaluate(CUT_OFF)


@pytest.mark.parametrize("command", ["solve", "estimate --layout compact --memory 4MB"])
def test_embeddings_get_clusters_and_no_map(cli, opened, command):
    rng = np.random.default_rng(0)
    np.save("vectors.npy", rng.normal(size=(120, 80)) + 9 * np.eye(80)[np.arange(120) % 3])
    cli(f"{command} vectors.npy -f 30 --html page.html")
    page = opened("page.html", "no scripts")
    assert page.inner_text("h1").startswith("The points form 3 clusters") and not page.query_selector(".map")
    assert [row[1] for row in rows(page)] == ["40"] * 3 and not page.evaluate(CUT_OFF)


def test_a_comparison_says_what_moved_and_where(cli, opened):
    rng = np.random.default_rng(0)
    np.save("old.npy", rng.normal(size=(400, 2)))
    np.save("new.npy", np.vstack([rng.normal(size=(300, 2)), rng.normal(30, 0.2, size=(100, 2))]))
    cli("compare old.npy new.npy -f 200 --html page.html")
    page = opened("page.html", "phone")
    assert page.inner_text("h1").startswith("25% of the demand moved between old.npy and new.npy")
    assert rows(page)[0][1:3] == ["gained", "+25.00"] and all_in_view(page) and not page.evaluate(CUT_OFF)
    cli("compare old.npy old.npy -f 200 --html page.html")
    assert opened("page.html", "no scripts").inner_text("h1").startswith("No shift beyond chance")
