"""One HTML page that needs no network: headline figures, a map, the value over time and the cost curve."""

import html
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from bokeh.embed import components
from bokeh.models import ColumnDataSource, HoverTool, NumeralTickFormatter, Span, WheelZoomTool
from bokeh.plotting import figure
from bokeh.resources import Resources

from streamufl.arrays import Floats
from streamufl.pictures.scenes import Scene, drawn, flattening
from streamufl.pictures.wording import BLUE, DEMAND_COLOURS, INK, ORANGE, readable, timestamp
from streamufl.streams.tracker import Moment

# Dots of demand on the whole page, and in one scene: detail, against the size of the file.
ALL_DOTS, SCENE_DOTS = 120_000, 25_000
_STYLE: dict[str, Any] = {
    "sizing_mode": "stretch_width",
    "height": 240,
    "toolbar_location": None,
    "outline_line_color": None,
}


def page(
    title: str,
    scenes: Sequence[Scene],
    history: Sequence[tuple[Moment, float, float, float]],
    curve: Sequence[tuple[float, float, float, float, int]],
    *,
    geo: bool,
    tiles: bool,
) -> str:
    """`history` has each report's value and interval, and `curve` each opening cost's, with its count."""
    placed = [scene for scene in scenes if scene.is_map]
    flatten = flattening(placed[-1], geo) if placed else None
    dots = min(SCENE_DOTS, ALL_DOTS // len(scenes))
    frames: list[Any] = [drawn(scene, flatten, dots) | {"at": _place(scene.moment)} for scene in scenes]
    plots = {"Facilities and demand": _map(flatten.box, tiles and geo)} if flatten else {}
    if not flatten and any(frame["sites"]["load"] for frame in frames):
        plots["Load of each facility"] = _loads()
    if len(history) > 1:
        plots["Value over time"] = _history(history)
    if len({value for _, value, *_ in curve}) > 1:  # It is flat if every site has a price of its own.
        plots["Cost curve"] = _curve(curve)
    script, divs = components(plots) if plots else ("", plots)
    data = {
        "frames": frames,
        "geo": geo,
        "colours": DEMAND_COLOURS,
        "origin": flatten and flatten.origin,
        "step": flatten and flatten.step,
    }
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(title),
        library=Resources("inline", components=["bokeh"], log_level="warn").render_js(),
        plots="".join(
            f'<section class="{"map" * (plot.name == "map")}"><h2>{name}</h2>{divs[name]}</section>'
            for name, plot in plots.items()
        ),
        script=script,
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _place(moment: Moment | None) -> list[Any] | None:
    """On the history's axis, and in words."""
    if moment is None:
        return None
    if moment.time is None:
        return [moment.events, f"after {moment.events:,} events"]
    return [moment.time.timestamp() * 1000, timestamp(moment.time)]


def _source(name: str, *columns: str) -> ColumnDataSource:
    """The page's own script fills it."""
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _sites() -> ColumnDataSource:
    return _source(
        "sites", "x", "y", "number", "name", "status", "load", "distance", "colour", "marker", "rank"
    )


def _hover(marks: Any) -> HoverTool:
    details = [
        ("facility", "@number @name"),
        ("status", "@status"),
        ("load", "@load{0,0.[00]}"),
        ("mean distance", "@distance"),
    ]
    return HoverTool(renderers=[marks], tooltips=details, visible=False)


def _map(box: Floats, tiles: bool) -> Any:
    zoom = WheelZoomTool()
    plot = figure(
        name="map",
        tools=["pan", zoom, "zoom_in", "zoom_out", "reset"],
        active_scroll=zoom,
        match_aspect=True,
        **_STYLE | {"height": 540, "toolbar_location": "above"},
    )
    plot.axis.visible = plot.grid.visible = False
    plot.toolbar.logo = None
    if tiles:
        plot.add_tile("OpenStreetMap Mapnik")
    # Only this box decides the first view, and it stays the same from one moment to the next.
    frame = plot.scatter(*box.T, alpha=0)
    plot.x_range.renderers = plot.y_range.renderers = [frame]
    plot.patches(
        "xs",
        "ys",
        source=_source("areas", "xs", "ys", "colour"),
        fill_color="colour",
        fill_alpha=0.13,
        line_color="#aab1ba",
        line_width=0.6,
    )
    plot.scatter(
        "x",
        "y",
        source=_source("dots", "x", "y", "colour", "size"),
        marker="square",
        size="size",
        color="colour",
        alpha=0.65,
        line_color=None,
    )
    sites = _sites()
    marks = plot.scatter(
        "x", "y", source=sites, marker="marker", size=11, fill_color="colour", line_color="white"
    )
    plot.text(
        "x",
        "y",
        text="number",
        source=sites,
        x_offset=6,
        y_offset=-3,
        text_font_size="10px",
        text_color=INK,
        name="numbers",
    )
    plot.add_tools(_hover(marks))
    return plot


def _loads() -> Any:
    plot = figure(x_axis_label="facilities, busiest first", y_axis_label="load", tools="", **_STYLE)
    plot.add_tools(_hover(plot.vbar("rank", top="load", source=_sites(), width=0.9, color=BLUE)))
    plot.y_range.start, plot.xgrid.visible = 0, False
    return plot


def _history(history: Sequence[tuple[Moment, float, float, float]]) -> Any:
    moments, *values = zip(*history, strict=True)
    by_time = all(moment.time for moment in moments)
    plot = figure(
        x_axis_type="datetime" if by_time else "linear",
        x_axis_label="time (UTC)" if by_time else "events",
        tools="",
        **_STYLE,
    )
    places = [_place(moment) or [] for moment in moments]
    _value_with_interval(plot, [place[0] for place in places], *values, words=[place[1] for place in places])
    plot.add_layout(Span(dimension="height", line_color=ORANGE, line_width=2, name="now"))
    return plot


def _curve(curve: Sequence[tuple[float, float, float, float, int]]) -> Any:
    plot = figure(x_axis_type="log", x_axis_label="opening cost", tools="", **_STYLE)
    costs, values, lower, upper, counts = zip(*curve, strict=True)
    words = [f"{count:,} facilities at {readable(cost)}" for cost, count in zip(costs, counts, strict=True)]
    plot.scatter(
        "x",
        "value",
        source=_value_with_interval(plot, costs, values, lower, upper, words=words),
        color=BLUE,
        size=6,
    )
    plot.xaxis.formatter = NumeralTickFormatter(format="0,0.[0000]")
    return plot


def _value_with_interval(
    plot: Any, x: Sequence[float], *values: Sequence[float], words: list[str]
) -> ColumnDataSource:
    columns = dict(zip(("x", "value", "lower", "upper"), np.array([x, *values], np.float64), strict=True))
    source = ColumnDataSource(columns | {"words": words})
    plot.varea("x", "lower", "upper", source=source, color=BLUE, alpha=0.22)
    line = plot.line("x", "value", source=source, color=BLUE, line_width=2)
    details = [
        ("", "@words"),
        ("value", "@value{0,0.[00]}"),
        ("interval", "@lower{0,0.[00]} to @upper{0,0.[00]}"),
    ]
    plot.add_tools(HoverTool(renderers=[line], tooltips=details, mode="vline"))
    plot.y_range.start, plot.xgrid.visible = 0, False
    plot.yaxis.update(axis_label="value", formatter=NumeralTickFormatter(format="0,0.[0000]"))
    return source
