"""The panels of `streamufl plot`, and the figure that holds them."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamufl.arrays import Floats
from streamufl.pictures import sheets
from streamufl.pictures.areas import service_areas
from streamufl.pictures.demand import Demand
from streamufl.pictures.maps import MOST_LETTERS, around, first_view, middle_longitude
from streamufl.pictures.wording import (
    BLUE,
    DEMAND_COLOURS,
    GREY,
    INK,
    RED,
    Units,
    counted,
    heading,
    printable,
    readable,
)
from streamufl.streams.tracker import Moment

if TYPE_CHECKING:
    from streamufl import Estimate

# More demand points than this are thinned evenly: drawing time, against detail that no pixel shows.
MAX_DOTS = 200_000
# More sites than this go without their labels.
MAX_LABELS = 60

_MARKERS: dict[str, Any] = {
    "keep": {"marker": "s", "c": INK, "edgecolors": "white"},
    "close": {"marker": "X", "c": RED, "edgecolors": "white"},
    "open": {"marker": "o", "c": BLUE, "edgecolors": "white"},
    "not chosen": {"marker": "o", "c": "white", "edgecolors": GREY},
}
_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "#b8bec6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "xtick.color": "#5c636b",
    "ytick.color": "#5c636b",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "streamufl",
}


class History(NamedTuple):
    """The value and its interval at each report."""

    reports: "dict[Moment, Estimate]"
    units: Units

    def draw(self, axes: Axes) -> None:
        times = [moment.time for moment in self.reports]
        by_time, zone = None not in times, times[-1].tzinfo if times[-1] else None
        x = dates.date2num(times) if by_time else [moment.events for moment in self.reports]
        estimates = list(self.reports.values())
        _value_with_interval(axes, x, estimates, self.units)
        if by_time:
            locator = dates.AutoDateLocator(zone, maxticks=9)
            axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone))
        else:
            axes.xaxis.set_major_formatter(_plain)
        axes.set_xlabel(f"time ({zone})" if by_time else "events")
        cost = estimates[0].opening_cost
        axes.set_title("Total cost over time" + (f", at f = {self.units.of_cost(cost)}" if cost else ""))
        axes.set_ylim(0, 1.18 * max(estimate.upper for estimate in estimates) or 1)
        axes.legend(loc="upper left", ncols=3)


class Curve(NamedTuple):
    """The value and the number of facilities over a range of opening costs, with `chosen` marked."""

    estimates: "Sequence[Estimate]"
    chosen: "Estimate"
    units: Units

    def draw(self, axes: Axes) -> None:
        costs = [estimate.opening_cost or 0.0 for estimate in self.estimates]
        _value_with_interval(axes, costs, self.estimates, self.units)
        if self.chosen.opening_cost and costs[0] <= self.chosen.opening_cost <= costs[-1]:
            axes.plot(self.chosen.opening_cost, self.chosen.value, "o", color=BLUE, mec="white", ms=8)
        axes.set(
            xscale="log",
            xlabel=heading("opening cost f", self.units.cost),
            title="Total cost by the opening cost",
            ylim=0,
        )
        axes.xaxis.set_major_formatter(_plain)
        if 4 * costs[0] <= costs[-1] <= 300 * costs[0]:
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter() if costs[-1] >= 4 * costs[0] else _plain)
        counts = axes.twinx()
        line = counts.plot(costs, [e.facility_count for e in self.estimates], color=RED, label="facilities")
        counts.spines["right"].set_visible(True)
        counts.set_ylabel("facilities", color=RED)
        counts.set_ylim(0)
        counts.yaxis.set(major_locator=ticker.MaxNLocator("auto", integer=True), major_formatter=_plain)
        axes.legend(handles=[*axes.get_legend_handles_labels()[0], *line], loc="upper center")


class Counts(NamedTuple):
    """The page's curve: the total cost by the number of facilities."""

    curve: sheets.Curve

    def draw(self, axes: Axes) -> None:
        across, up, line, band, dots = self.curve.chart
        axes.fill(*band.T, color=BLUE, alpha=0.22, lw=0)
        axes.plot(*line.T, color=BLUE, lw=1.5, marker=".", clip_on=False)
        for x, y, kind, label in (dot for dot in dots if dot.label):
            colour, shape, rise = (INK, "s", 7) if kind == "today" else (BLUE, "o", -14)
            axes.plot(x, y, shape, color=colour, mec="white", ms=8, clip_on=False)
            axes.annotate(
                label, (x, y), (4 - 44 * x, rise), textcoords="offset points", color=colour, weight="bold"
            )
        for axis, scale in (axes.xaxis, across), (axes.yaxis, up):
            places, texts = zip(*scale.ticks, strict=True)
            axis.set_ticks(scale.shares(places), texts)
        axes.set(
            xlim=(-0.02, 1.02), ylim=(0, 1), xlabel=self.curve.across, title=self.curve.title, axisbelow=True
        )
        axes.grid(axis="y")


class Map(NamedTuple):
    """Sites over the demand, drawn as on the page. The dots' homes are among the first sites."""

    dots: Demand
    sites: Floats
    decisions: Sequence[str]
    loads: Floats
    labels: Sequence[str]
    geo: bool

    def draw(self, axes: Axes) -> None:
        weights, decisions = self.dots.weights, np.array(self.decisions, object)
        flat, names = self._flatten(np.vstack([self.dots.points, self.sites]))
        dots, sites = np.split(flat, [len(weights)])
        area = np.clip(300 / math.sqrt(len(dots)), 1.2, 22) * np.clip(
            np.sqrt(weights / weights.mean()), 0.6, 5
        )
        count, colours = np.isin(decisions, ("keep", "open")).sum(), np.array([GREY])
        if self.dots.homes is not None:
            palette = service_areas(sites[:count], np.ptp(flat, axis=0).max() or 1, np.arange(count))[1]
            colours = np.append(np.array(DEMAND_COLOURS)[palette], INK)[self.dots.homes]
        axes.scatter(
            dots[:, 0], dots[:, 1], s=area, c=colours, alpha=0.7, linewidths=0, rasterized=len(dots) > 2000
        )
        sizes = np.clip(1500 / len(sites), 2, 60) * (0.5 + 1.5 * self.loads / (self.loads.max() or 1))
        for decision, style in _MARKERS.items():
            if (rows := decisions == decision).any():
                axes.scatter(
                    sites[rows, 0], sites[rows, 1], s=sizes[rows], label=decision, linewidths=0.8, **style
                )
        if len(set(decisions)) > 1:
            axes.legend(loc="best" if len(dots) < 20_000 else "upper left")
        for label, site in zip(self.labels, sites[: MAX_LABELS * (len(sites) <= MAX_LABELS)], strict=False):
            axes.annotate(printable(label)[:MOST_LETTERS], site, (5, 4), textcoords="offset points", size=7)
        view = first_view(dots, weights, sites)
        low, high = view.min(axis=0), view.max(axis=0)
        axes.dataLim.set_points(np.array([low, high]))
        stretch = 1 / max(0.1, math.cos(math.radians((low[1] + high[1]) / 2))) if self.geo else 1
        axes.set_aspect(stretch, adjustable="datalim")
        axes.locator_params(nbins=6)
        cropped = " (far points cropped)" * bool(((dots < low) | (dots > high)).any())
        title = f"{counted(int(count), 'facility')} for {readable(weights.sum())} points{cropped}"
        axes.set(xlabel=names[0], ylabel=names[1], title=title)

    def _flatten(self, points: Floats) -> tuple[Floats, tuple[str, str]]:
        """Two coordinates for each point, and their names."""
        if self.geo:
            longitudes = around(points[:, 1], middle_longitude(points))
            return np.column_stack([longitudes, points[:, 0]]), ("longitude", "latitude")
        if points.shape[1] <= 2:
            return np.pad(points, ((0, 0), (0, 2 - points.shape[1]))), ("x", "y" * (points.shape[1] - 1))
        centred = points - points.mean(axis=0)
        directions = np.linalg.svd(centred[:: 1 + len(centred) // 2000], full_matrices=False)[2][:2]
        return centred @ directions.T, ("first principal axis", "second principal axis")


Panel = History | Curve | Counts | Map


def draw(panels: Sequence[Panel], file: BinaryIO, format: str, title: str | None) -> None:
    """The map on the left, and the other panels above each other on its right."""
    named = {type(panel).__name__: panel for panel in panels}
    beside = ["Map"] if "Map" in named else []
    grid: Any = [[*beside, name] for name in ("History", "Curve", "Counts") if name in named] or [beside]
    size = (
        (11, 5.6 if len(grid) > 1 else 4.8) if len(grid[0]) > 1 else (7.5, 6.5 if beside else 3.6 * len(grid))
    )
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        for name, axes in figure.subplot_mosaic(grid).items():
            named[str(name)].draw(axes)
        if title:
            lines = (textwrap.fill(printable(line), round(9 * size[0])) for line in title.split("\n"))
            figure.suptitle("\n".join(lines), size=13, weight="bold")
        figure.savefig(file, format=format, metadata={"Date": None} if format == "svg" else None)


def _value_with_interval(axes: Axes, x: Any, estimates: "Sequence[Estimate]", units: Units) -> None:
    value, lower, upper = np.array([(e.value, e.lower, e.upper) for e in estimates]).T
    axes.plot(
        x,
        value,
        color=BLUE,
        lw=1.5 if len(x) < 200 else 0.9,
        marker="." if len(x) < 20 else "",
        label="total cost",
    )
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.22, lw=0, label="95% interval")
    if (wide := np.array([not estimate.meets_epsilon for estimate in estimates])).any():
        axes.plot(np.asarray(x)[wide], value[wide], "x", color="#c0392b", ms=4, label="epsilon not met")
    axes.set_ylabel(heading("total cost", units.cost))
    axes.yaxis.set_major_formatter(_plain)
    axes.grid(axis="y")
    axes.set_axisbelow(True)
    axes.margins(x=0.02)


def _plain(number: float, _position: Any) -> str:
    return readable(number)
