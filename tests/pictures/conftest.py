"""One real browser for all tests of the page. It has no network."""

import shutil
from pathlib import Path

import pytest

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
