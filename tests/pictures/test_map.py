"""The page's map, in a real browser."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import Voronoi

from streamufl import Sketch
from streamufl.pictures.areas import service_areas
from streamufl.pictures.demand import Demand
from tests.pictures.reading import all_in_view, markers, number, rows


def test_the_scale_is_true_after_zooming_and_resizing(opened, plan):
    def check(page):
        places = dict(zip((row[0] for row in rows(page)), markers(page), strict=True))
        pixel = number(page.inner_text(".scale")) / page.locator(".scale").bounding_box()["width"]
        for one, other, km in ("West", "Centre", 4.351), ("Zaandam", "Amstelveen", 15.599):
            assert pixel * np.linalg.norm(places[one] - places[other]) == pytest.approx(km, rel=0.01)

    check(opened(plan, "no scripts"))
    check(page := opened(plan))
    before = page.inner_text(".scale")
    for _ in range(2):
        page.click("[data-do=in]")
    assert page.inner_text(".scale") != before and "This view leaves out" in page.inner_text(".outside")
    for width in 1280, 700, 390:
        page.set_viewport_size({"width": width, "height": 500})
        check(page)
    page.click("[data-do=all]")
    assert all_in_view(page) and not page.inner_text(".outside")


def test_the_mouse_drags_and_only_ctrl_takes_the_wheel(opened, plan):
    page = opened(plan)
    before, box = markers(page), page.locator(".map").bounding_box()
    page.mouse.move(box["x"] + 50, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 90, box["y"] + 170)
    page.mouse.up()
    assert markers(page) == pytest.approx(before + np.array([40, -30]), abs=0.5)
    page.mouse.wheel(0, 60)
    page.wait_for_function("() => scrollY > 0")
    assert np.ptp(markers(page)) == pytest.approx(np.ptp(before + np.array([40, -30])), abs=0.5)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("() => parseFloat(document.querySelector('.world').style.width) > 150")


def test_on_a_phone_a_tap_describes_a_site_one_finger_scrolls_and_two_zoom(opened, plan):
    page = opened(plan, "phone")
    page.locator(".map").scroll_into_view_if_needed()
    box, before, touch = (
        page.locator(".map").bounding_box(),
        markers(page),
        page.context.new_cdp_session(page),
    )
    x, y = before[[row[0] for row in rows(page)].index("Zaandam")] + (box["x"], box["y"])
    page.touchscreen.tap(x + 9, y - 9)
    assert re.search("Zaandam.*open.*601.*700", page.inner_text(".card"), re.DOTALL)

    def stroke(*steps):
        for index, fingers in enumerate([*steps, []]):
            kind = "touchStart" if not index else "touchMove" if fingers else "touchEnd"
            points = [{"x": box["x"] + left, "y": box["y"] + top} for left, top in fingers]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    stroke(*([(180 - gap, 200), (180 + gap, 200)] for gap in (30, 45, 60)))
    assert np.ptp(zoomed := markers(page), axis=0) == pytest.approx(2 * np.ptp(before, axis=0), rel=0.02)
    scrolled = page.evaluate("scrollY")
    stroke(*([(180, top)] for top in (220, 180, 140, 100)))
    page.wait_for_function(f"() => scrollY > {scrolled + 50}")
    assert markers(page) == pytest.approx(zoomed, abs=0.5)


def test_without_scripts_a_marker_leads_to_its_row(opened, plan):
    page = opened(plan, "no scripts")
    page.locator(".world span", has_text="Bijlmer").click()
    assert page.inner_text("tr:target th") == "Bijlmer"


def test_markers_show_load(opened, plan):
    page = opened(plan)
    widths = page.eval_on_selector_all(
        ".world a:is(.keep, .open)", "all => all.map(a => parseFloat(getComputedStyle(a, '::before').width))"
    )
    assert np.argsort(widths).tolist() == np.argsort([number(row[2]) for row in rows(page)[:5]]).tolist()


def test_tiles_are_asked_for_only_from_a_server_and_with_a_referer(opened, made, screens):
    path = made("estimate -f 60 --limit 300 --tiles")[0]
    assert "opened from disk" in opened(path).inner_text(".credit")

    page, asked = screens("desktop"), []
    page.route("http://127.0.0.1/page.html", lambda route: route.fulfill(path=path))
    tile = {
        "content_type": "image/svg+xml",
        "body": '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
    }
    page.route(re.compile("^https"), lambda route: (asked.append(route.request), route.fulfill(**tile)))
    opened("http://127.0.0.1/page.html")
    page.wait_for_function("() => [...document.images].every(image => image.naturalWidth)")
    assert "OpenStreetMap contributors" in page.inner_text(".credit")
    assert {request.headers["referer"] for request in asked} == {"http://127.0.0.1/"}
    latitude, longitude = map(float, page.inner_text("#site-0 small").split(","))
    level = int(asked[0].url.split("/")[3])
    place = 2**level * np.array(
        [0.5 + longitude / 360, 0.5 - np.arcsinh(np.tan(np.radians(latitude))) / 2 / np.pi]
    )
    tile = page.locator(f"img[src$='/{level}/{int(place[0])}/{int(place[1])}.png']").bounding_box()
    marker = page.locator(".world a").first.evaluate("marker => marker.getBoundingClientRect().toJSON()")
    assert (marker["x"] - tile["x"], marker["y"] - tile["y"]) == pytest.approx(
        place % 1 * tile["width"], abs=1
    )
    page.complaints[:] = set(page.complaints) - {"http://127.0.0.1/page.html", *(each.url for each in asked)}


def test_neighbouring_areas_differ_in_colour():
    places = np.random.default_rng(0).random((400, 2))
    _, colours = service_areas(places, 1.0, np.zeros(400, int))
    cells = Voronoi(places)
    is_near = (abs(cells.vertices) < 10).all(axis=1)[cells.ridge_vertices].all(axis=1)
    one, other = cells.ridge_points[is_near].T
    assert len(one) > 1000 and (colours[one] != colours[other]).all()


@pytest.mark.parametrize(
    ("flags", "points"),
    [
        ("-f 1", "3 4"),
        ("-f 1", "0\n5\n10"),
        ("-f 1 --geo", "-17 179.9\n-17 -179.9"),
        ("-f 1 --geo", "90 0\n89 9"),
    ],
)
def test_odd_shapes_are_in_view(cli, opened, flags, points):
    cli(f"estimate {flags} --html page.html", stdin=points + "\n")
    page = opened("page.html")
    assert all_in_view(page) and len(markers(page)) == points.count("\n") + 1
    assert "179" not in points or number(page.inner_text(".scale")) == 5


def test_a_grids_weight_is_scattered_over_its_cells():
    rng = np.random.default_rng(0)
    sketch = Sketch(dim=2, opening_cost=1e9, geo=True, layout="grid", max_bytes=2**14)
    sketch.insert(rng.uniform((60, 10), (61, 12), (5000, 2)))
    cells = Demand.of(sketch)
    dots = cells.dots(2000)
    assert len(cells.points) < 2000 and len(np.unique(dots.points, axis=0)) == 2000
    assert dots.weights.sum() == pytest.approx(5000) and "not the points" in dots.remark
    assert cells.sides.prod(axis=1).sum() == pytest.approx(2, rel=0.2)  # Square degrees.
    is_inside = abs(dots.points[:, None] - cells.points) <= cells.sides / 2
    assert is_inside.all(axis=2).any(axis=1).all()


def test_all_of_ubers_depots_are_in_the_first_view_of_a_small_page(cli, opened, real_data):
    line = "estimate -f 2000 --geo --layout grid --memory 64KiB --json --html page.html"
    (report,) = cli(line, real_data / "uber-raw-data-apr14.csv.zip").reports
    page = opened("page.html")
    assert len(markers(page)) == report["facility_count"] and all_in_view(page)
    assert Path("page.html").stat().st_size < 1_000_000
    page.click("[data-do=close]")
    assert not all_in_view(page) and "This view leaves out" in page.inner_text(".outside")
