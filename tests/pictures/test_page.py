"""The page, in a real browser."""

from pathlib import Path

import pytest

LOG = Path(__file__).parents[2] / "replay" / "logs" / "deliveries.ufl"
NAME = "</script><b>"


@pytest.mark.parametrize("screen", ["desktop", "phone", "no scripts"])
def test_names_stay_text(cli, opened, screen):
    Path("depots.csv").write_text(f"name,lat,lon\n{NAME},52.37,4.89\n")
    cli("replay -f 100 --window 1d --every 2d --existing depots.csv --html page.html", LOG)
    assert NAME in opened("page.html", screen).inner_text(".sites")
