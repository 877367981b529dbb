"""What a reader sees of the page in a browser."""

import re

import numpy as np

SCREENS = ["desktop", "phone", "no scripts"]
HOSTILE = "</script><b id=x>\"'&amp;{{7*7}}"
# The text of whatever reaches past the screen's edge, or is cut by its own box.
CUT_OFF = """[...document.querySelectorAll("h1, h2, p, td, th, dt, dd, .chart span")].filter(element => {
    const {left, right, width} = element.getBoundingClientRect();
    const isCut = element.matches("td") && element.scrollWidth > width + 1;
    return width && (left < 0 || right > screen.width || isCut);
}).map(element => element.textContent)"""


def rows(page, table=".sites"):
    return page.eval_on_selector_all(
        f"{table} tbody tr", "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )


def figures(page):
    return dict(
        zip(*(page.locator(f".figures {part}").all_inner_texts() for part in ("dt", "b")), strict=True)
    )


def number(text):
    return float(re.search(r"[\d,.]+", text)[0].replace(",", ""))


def markers(page):
    """The pixel of each, from the corner of the map."""
    return np.array(
        page.evaluate("""() => {
            const map = document.querySelector(".map").getBoundingClientRect();
            const boxes = [...document.querySelectorAll(".world a")].map(a => a.getBoundingClientRect());
            return boxes.map(box => [box.x - map.x, box.y - map.y]);
        }""")
    )


def all_in_view(page):
    places = markers(page)
    return (
        len(places) and (places > 0).all() and (places < page.locator(".map").bounding_box()["width"]).all()
    )


def shown(page, index):
    page.wait_for_selector(f"body[data-shown='{index}']")
