"""The panels of `streamufl plot`, and the page that holds them."""

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamufl.arrays import Floats
from streamufl.geometry.earth import to_cartesian
from streamufl.pictures.maps import around, first_view, middle_longitude
from streamufl.pictures.wording import BLUE, DEMAND_COLOURS, INK, RED, printable, readable
from streamufl.solver import assign
from streamufl.streams.tracker import Moment

if TYPE_CHECKING:
    from streamufl import Estimate

# More demand points than this are thinned evenly: drawing time, against detail that no pixel shows.
MAX_DOTS = 200_000
# More facilities than this go without their numbers.
MAX_NUMBERS = 60

_STYLE: Any = {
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
    geo: bool

    def draw(self, axes: Axes) -> None:
        times = [moment.time for moment in self.reports]
        by_time = None not in times
        x = dates.date2num(times) if by_time else [moment.events for moment in self.reports]
        estimates = list(self.reports.values())
        _value_with_interval(axes, x, estimates, self.geo)
        if by_time:
            locator = dates.AutoDateLocator(maxticks=9)
            axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        else:
            axes.xaxis.set_major_formatter(_plain)
        axes.set_xlabel("time (UTC)" if by_time else "events")
        cost = estimates[0].opening_cost
        axes.set_title("Value over time" + (f", at f = {readable(cost)}" if cost else ""))
        axes.set_ylim(0, 1.18 * max(estimate.upper for estimate in estimates) or 1)
        axes.legend(loc="upper left", ncols=3)


class Curve(NamedTuple):
    """The value and the number of facilities over a range of opening costs, with `chosen` marked."""

    estimates: "Sequence[Estimate]"
    chosen: "Estimate"
    geo: bool

    def draw(self, axes: Axes) -> None:
        costs = [estimate.opening_cost or 0.0 for estimate in self.estimates]
        _value_with_interval(axes, costs, self.estimates, self.geo)
        if self.chosen.opening_cost and costs[0] <= self.chosen.opening_cost <= costs[-1]:
            axes.plot(self.chosen.opening_cost, self.chosen.value, "o", color=BLUE, mec="white", ms=8)
        axes.set(xscale="log", xlabel="opening cost f" + " (km)" * self.geo, title="Cost curve", ylim=0)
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


class Map(NamedTuple):
    """The facilities over the demand that the sketch holds."""

    points: Floats
    weights: Floats
    facilities: Floats
    geo: bool
    numbers: Sequence[Any] = ()
    existing_count: int = 0

    def draw(self, axes: Axes) -> None:
        thinned = slice(None, None, math.ceil(len(self.points) / MAX_DOTS))
        points, weights = self.points[thinned], self.weights[thinned]
        measured = to_cartesian if self.geo else np.asarray
        labels = assign(measured(points), measured(self.facilities))[0]
        flat, names = self._flatten(np.vstack([points, self.facilities]))
        dots, sites = np.split(flat, [len(points)])
        area = np.clip(300 / math.sqrt(len(dots)), 1.2, 22) * np.clip(
            np.sqrt(weights / weights.mean()), 0.6, 5
        )
        colours = np.array(DEMAND_COLOURS)[labels % len(DEMAND_COLOURS)]
        axes.scatter(
            dots[:, 0], dots[:, 1], s=area, c=colours, alpha=0.7, linewidths=0, rasterized=len(dots) > 2000
        )
        size = np.clip(1500 / len(sites), 2, 42)
        old, new = np.split(sites, [self.existing_count])
        outline: Any = {"s": size, "edgecolors": "white", "linewidths": size / 45}
        axes.scatter(
            new[:, 0], new[:, 1], c="#c0392b" if len(old) else INK, marker="D", label="new", **outline
        )
        if len(old):
            axes.scatter(old[:, 0], old[:, 1], c=INK, marker="s", label="existing", **outline)
            axes.legend(loc="upper left")
        for number, site in zip(
            self.numbers, sites[: MAX_NUMBERS * (len(sites) <= MAX_NUMBERS)], strict=False
        ):
            axes.annotate(
                printable(str(number)), site, (4, 3), textcoords="offset points", size=7, parse_math=False
            )
        view = first_view(dots, weights, sites)
        low, high = view.min(axis=0), view.max(axis=0)
        axes.dataLim.set_points(np.array([low, high]))
        stretch = 1 / max(0.1, math.cos(math.radians((low[1] + high[1]) / 2))) if self.geo else 1
        axes.set_aspect(stretch, adjustable="datalim")
        axes.locator_params(nbins=6)
        cropped = ((dots < low) | (dots > high)).any()
        count = f"{len(sites):,} {'facility' if len(sites) == 1 else 'facilities'}"
        title = f"{count} for {readable(self.weights.sum())} points" + " (strays cropped)" * bool(cropped)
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


Panel = History | Curve | Map


def draw(panels: Sequence[Panel], file: BinaryIO, format: str, title: str | None) -> None:
    """The map on the left, and the other panels above each other on its right."""
    named = {type(panel).__name__: panel for panel in panels}
    beside = ["Map"] if "Map" in named else []
    grid: Any = [[*beside, name] for name in ("History", "Curve") if name in named] or [beside]
    size = (
        (11, 5.6 if len(grid) > 1 else 4.8) if len(grid[0]) > 1 else (7.5, 6.5 if beside else 3.6 * len(grid))
    )
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        for name, axes in figure.subplot_mosaic(grid).items():
            named[str(name)].draw(axes)
        if title:
            figure.suptitle(
                "\n".join(map(printable, title.split("\n"))), size=13, weight="bold", parse_math=False
            )
        figure.savefig(file, format=format, metadata={"Date": None} if format == "svg" else None)


def _value_with_interval(axes: Axes, x: Any, estimates: "Sequence[Estimate]", geo: bool) -> None:
    value, lower, upper = np.array([(e.value, e.lower, e.upper) for e in estimates]).T
    axes.plot(
        x,
        value,
        color=BLUE,
        lw=1.5 if len(x) < 200 else 0.9,
        marker="." if len(x) < 20 else "",
        label="value",
    )
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.22, lw=0, label="95% interval")
    if (wide := np.array([not estimate.meets_epsilon for estimate in estimates])).any():
        axes.plot(np.asarray(x)[wide], value[wide], "x", color="#c0392b", ms=4, label="epsilon not met")
    axes.set_ylabel("value" + " (km)" * geo)
    axes.yaxis.set_major_formatter(_plain)
    axes.grid(axis="y")
    axes.set_axisbelow(True)
    axes.margins(x=0.02)


def _plain(number: float, _position: Any) -> str:
    return readable(number)
