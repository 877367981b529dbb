from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

pytest.importorskip("matplotlib")


def test_all_three_panels_as_svg(cli, sample):
    cli("plot -f 20 --limit 600 --every 4h --curve 10:40:3 --title $5_orders$ -o p.svg", sample)
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")
    text = Path("p.svg").read_text()
    assert all(
        words in text
        for words in ("facilities for", "cost by the opening cost", "cost over time", "$5_orders$")
    )


@pytest.mark.parametrize("counts", ["", "-k 0:2"])
def test_the_picture_says_what_the_page_says(cli, counts):
    Path("old.csv").write_text("name,x,y\nHome,0,0\n")
    Path("new.csv").write_text("name,x,y,rent\nNear,10,0,4\nFar,50,0,4\n")
    flags = f"-f 1 --existing old.csv --candidates new.csv --distance-cost 2 --currency $ {counts}"
    cli(f"plot -o p.svg {flags}", stdin="0 1\n10 1\n")
    text = Path("p.svg").read_text(encoding="utf-8")
    assert "Open Near, and keep Home, at a total cost of 8 $." in text
    assert all(words in text for words in ("Far", "not chosen", "today", "this plan", "new facilities, in $"))


@pytest.mark.parametrize("shape", [(1, 2), (30, 1), (30, 7), (1, 7)])
def test_a_map_of_any_dimension_as_png(cli, shape):
    np.save("points.npy", np.random.default_rng(0).random(shape))
    cli("plot -f 1 --show map -o p.png points.npy")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_a_map_is_whole_across_the_date_line():
    from matplotlib.figure import Figure

    from streamufl.pictures.demand import Demand
    from streamufl.pictures.panels import Map

    points = np.array([[-17, 179.5], [-17.5, -179.5]])
    panel = Map(Demand(points, np.ones(2)), points, ["open"] * 2, np.ones(2), ["0", "1"], geo=True)
    panel.draw(axes := Figure().subplots())
    assert np.ptp(axes.get_xlim()) < 5


def test_a_panel_that_cannot_be_drawn_is_left_out_unless_it_was_asked_for(cli):
    cli("estimate -f 1 --projection-dim 2 --save s", stdin="1 2 3\n")
    assert "left out the map" in cli("plot s -o p.svg").stderr
    assert "cannot draw the map" in cli("plot s -o q.svg --show map", status=1).stderr
    assert "no point is live" in cli("plot -f 1 -o q.svg", status=1).stderr
    assert "--every" in cli("plot s -o q.svg --show history", status=2).stderr
    assert ".png" in cli("plot s -o q.bmp", status=2).stderr
    assert not Path("q.svg").exists()


@pytest.mark.filterwarnings("error")
def test_a_title_of_control_characters_and_missing_glyphs_leaves_the_svg_whole(cli):
    cli("plot -f 1 -o odd.svg --show map --title", "bell\x07 倉庫 $1 and $2", stdin="0 0\n5 5\n")
    assert ElementTree.parse("odd.svg") and "$1 and $2" in Path("odd.svg").read_text(encoding="utf-8")
