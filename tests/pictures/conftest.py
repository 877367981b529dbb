"""One real browser for all tests of the page. It has no network."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from streamufl.cli.group import streamufl

LOG = Path(__file__).parents[2] / "replay" / "logs" / "deliveries.ufl"
DEPOTS = "name,lat,lon\nWest,52.370,4.841\nCentre,52.368,4.905\n"
RENT = """name,lat,lon,rent
Haarlem,52.381,4.637,900
Amstelveen,52.303,4.860,1200
Zaandam,52.442,4.829,700
Bijlmer,52.315,4.955,1500
Noord,52.400,4.915,2500
"""
SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 900}},
    "phone": {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True},
    "no scripts": {"viewport": {"width": 390, "height": 800}, "java_script_enabled": False},
}


@pytest.fixture(scope="package")
def screens(require):
    """A tab for each screen, made on first use."""
    require("jinja2")
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require("playwright", path, "needs playwright, and Chromium on the PATH")
    with require("playwright.sync_api").sync_playwright() as playwright:
        browser, tabs = playwright.chromium.launch(executable_path=path), {}

        def tab(screen):
            if screen not in tabs:
                tabs[screen] = page = browser.new_context(offline=True, **SCREENS[screen]).new_page()
                page.set_default_timeout(20_000)
                page.complaints = complaints = []
                page.on(
                    "console", lambda message: message.type == "error" and complaints.append(message.text)
                )
                page.on("pageerror", lambda error: complaints.append(error))
                page.on(
                    "request", lambda request: request.url[:4] == "http" and complaints.append(request.url)
                )
            return tabs[screen]

        yield tab
        browser.close()


@pytest.fixture
def opened(screens):
    """Opens a file or an address. The page may neither complain nor ask for anything."""
    used = []

    def load(path, screen="desktop"):
        used.append(page := screens(screen))
        page.set_viewport_size(SCREENS[screen]["viewport"])
        page.goto(path if "://" in str(path) else Path(path).absolute().as_uri())
        if screen != "no scripts":
            page.wait_for_selector("body[data-shown]")
        return page

    yield load
    complaints = []
    for page in used:
        page.emulate_media(media="null", color_scheme="null")
        page.unroute_all()
        complaints += page.complaints
        page.complaints.clear()
    assert not complaints


@pytest.fixture(scope="package")
def made(tmp_path_factory, require):
    """Runs a command once for all tests, and gives its page and its output."""
    require("jinja2")
    folder, pages = tmp_path_factory.mktemp("pages"), {}
    (folder / "depots.csv").write_text(DEPOTS)
    (folder / "rent.csv").write_text(RENT)

    def make(line):
        if line not in pages:
            path = folder / f"{len(pages)}.html"
            words = [str(folder / word) if word.endswith(".csv") else word for word in line.split()]
            result = CliRunner().invoke(streamufl, [*words, str(LOG), "--html", path], catch_exceptions=False)
            assert result.exit_code == 0, result.output
            pages[line] = path, result.stdout
        return pages[line]

    return make


@pytest.fixture
def plan(made):
    return made("estimate -f 20 --existing depots.csv --candidates rent.csv")[0]
