"""The page, in a real browser that has no network."""

import shutil
from pathlib import Path

import numpy as np
import pytest

LOG = Path(__file__).parents[2] / "replay" / "logs" / "deliveries.ufl"
NAME = "</script><b>"
MODEL = "Bokeh.documents[0].get_model_by_name"


@pytest.fixture(scope="module")
def browser(require):
    require("bokeh")
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require("playwright", path, "needs playwright, and Chromium on the PATH")
    with require("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser):
    """Opens page.html, which may neither complain nor ask for anything."""
    with browser.new_context(offline=True, viewport={"width": 1200, "height": 900}) as context:
        page, complaints = context.new_page(), []
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url.startswith("http") and complaints.append(request.url))

        def load():
            page.goto(Path("page.html").absolute().as_uri())
            page.wait_for_selector("body[data-ready]")
            return page

        yield load
    assert not complaints


def test_the_map_zooms_the_slider_moves_it_and_names_stay_text(cli, opened):
    Path("depots.csv").write_text(f"name,lat,lon\n{NAME},52.37,4.89\n")
    cli("replay -f 100 --window 1d --every 2d --existing depots.csv --html page.html", LOG)
    page = opened()
    assert NAME in page.inner_text("#sites") and not page.query_selector("b")

    width, scale = f"{MODEL}('map').x_range.end - {MODEL}('map').x_range.start", page.inner_text("#scale")
    before = page.evaluate(width)
    page.hover(".map")
    for _ in range(12):
        page.mouse.wheel(0, -200)
    page.wait_for_function(f"{width} < {before / 3}")
    assert scale.endswith(" km") and page.inner_text("#scale") != scale

    places, when = page.evaluate(f"{MODEL}('sites').data.x"), page.inner_text("#when")
    page.fill("#slider", "0")
    assert page.evaluate(f"{MODEL}('sites').data.x") != places and page.inner_text("#when") < when

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 390")


@pytest.mark.parametrize("command", ["solve", "estimate --compact --memory 4MB"])
def test_wide_points_get_loads_and_no_map(cli, opened, command):
    np.save("vectors.npy", np.random.default_rng(0).normal(size=(200, 80)))
    cli(f"{command} vectors.npy -f 30 --html page.html")
    assert opened().locator("h2").all_inner_texts() == ["Load of each facility", "Cost curve"]


def test_the_page_of_half_a_million_pickups_is_small(cli, require, real_data):
    require("bokeh")
    cli("estimate -f 2000 --geo --html page.html", real_data / "uber-raw-data-apr14.csv.zip")
    assert Path("page.html").stat().st_size < 5_000_000
