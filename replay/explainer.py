"""Draws how a grid sketch works, from a real one: python -m replay.explainer [-o docs/img/how.png]"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.spatial.distance import cdist

from streamufl import Sketch, solve
from streamufl.arrays import Floats, Ints
from streamufl.layouts.grid.layout import GridLayout
from streamufl.layouts.grid.reading import read
from streamufl.settings import checked_settings

POINTS, OPENING_COST, MAX_BYTES, SIDE = 200_000, 16_000.0, 8 << 10, 100.0
# Each town's centre, radius and share of the points.
TOWNS = np.array(
    [[30, 62, 7, 0.45], [68, 72, 4, 0.15], [72, 30, 5, 0.2], [24, 20, 3, 0.08], [50, 50, 22, 0.12]]
)
EVENT = np.array([76.5, 33.5])
INK, BLUE, ORANGE = "#22262b", "#1f6fb2", "#d9730d"


def towns() -> Floats:
    rng = np.random.default_rng(0)
    homes = TOWNS[rng.choice(len(TOWNS), 2 * POINTS, p=TOWNS[:, 3])]
    points = rng.normal(homes[:, :2], homes[:, 2:3])
    return points[((points > 0) & (points < SIDE)).all(axis=1)][:POINTS]


def counters_of(layout: GridLayout, points: Floats) -> Ints:
    counters = np.zeros(layout.tree.counter_count, np.int64)
    layout.add(counters, points, np.ones(1, np.int64))
    return counters


def as_map(axes: Axes) -> Axes:
    axes.set(xlim=(0, SIDE), ylim=(0, SIDE), aspect="equal", xticks=[], yticks=[])
    return axes


def draw_points(axes: Axes, points: Floats, shade: float) -> None:
    axes.scatter(*points[:30_000].T, s=0.6, color=INK, alpha=shade, linewidths=0, rasterized=True)


def draw_cells(axes: Axes, layout: GridLayout) -> None:
    """The cells that hold EVENT, on the levels that the picture can show."""
    place = layout.places_of(EVENT)
    for shift in layout.shifts[1:, 0].astype(np.uint64):
        if 2 < (side := 2.0**shift / layout.zoom) < 3 * SIDE:
            corner = layout.points_at(place >> shift << shift)
            axes.add_patch(Rectangle(corner, side, side, fill=False, color=ORANGE, linewidth=1.5))
            if side > 10:
                for step in side / 4 * np.arange(1, 4):
                    axes.vlines(corner[0] + step, corner[1], corner[1] + side, ORANGE, linewidth=0.4)
                    axes.hlines(corner[1] + step, corner[0], corner[0] + side, ORANGE, linewidth=0.4)
    axes.plot(*EVENT, "o", color=ORANGE, markeredgecolor="white")


def draw_counters(axes: Axes, counters: Ints, touched: Ints) -> None:
    width = int(np.ceil(np.sqrt(len(counters))))
    square = np.full(width * width, np.nan)
    square[: len(counters)] = np.maximum(counters, 1)
    scale = LogNorm(*np.nanquantile(square, [0.02, 0.99]))
    axes.imshow(square.reshape(width, width), cmap="Blues", norm=scale)
    axes.scatter(touched % width, touched // width, s=30, marker="s", facecolors="none", edgecolors=ORANGE)
    axes.set(xticks=[], yticks=[])


def draw_leaves(axes: Axes, lows: Floats, highs: Floats, counts: Ints) -> None:
    sides = highs - lows
    boxes = [Rectangle(low, *side) for low, side in zip(lows, sides, strict=True)]
    density = counts / sides.prod(axis=1)
    scale = LogNorm(density.min() / 3, np.quantile(density, 0.99))
    axes.add_collection(
        PatchCollection(boxes, array=density, cmap="Blues", norm=scale, edgecolor="white", linewidth=0.4)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", type=Path, default=Path("docs/img/how.png"))
    path = parser.parse_args().o

    points, settings = towns(), {"max_bytes": MAX_BYTES, "layout": "grid"}
    sketch = Sketch(2, OPENING_COST, **settings)
    sketch.insert(points)
    estimate, best = sketch.estimate(), solve(points, OPENING_COST, certify=False)
    assert estimate.facilities is not None
    true_cost = OPENING_COST * len(estimate.facilities) + cdist(points, estimate.facilities).min(axis=1).sum()
    value_error, plan_error = estimate.value / best.cost - 1, true_cost / best.cost - 1
    layout = GridLayout(checked_settings(2, OPENING_COST, **settings))
    counters, touched = counters_of(layout, points), np.flatnonzero(counters_of(layout, EVENT[None]))
    leaves = read(layout, counters, len(points), 0)

    figure = Figure(figsize=(8.4, 9.8))
    figure.subplots_adjust(0.02, 0.06, 0.98, 0.97, wspace=0.06, hspace=0.22)
    panels = figure.subplots(2, 2).ravel()
    draw_points(as_map(panels[0]), points, 0.35)
    draw_cells(panels[0], layout)
    draw_counters(panels[1], counters, touched)
    draw_leaves(as_map(panels[2]), *leaves[:3])
    draw_points(as_map(panels[3]), points, 0.15)
    panels[3].plot(
        *best.facilities.T, "o", color=BLUE, markersize=12, fillstyle="none", label="from all the points"
    )
    panels[3].plot(*estimate.facilities.T, "o", color=ORANGE, markersize=6, label="from the sketch")
    panels[3].legend(loc="upper left", fontsize=9)
    captions = {
        "1. Find the event's cells": f"{len(points):,} points. The orange one is in\none cell on each level.",
        "2. Add to their counters": f"{len(counters):,} counters fit in {MAX_BYTES >> 10} KiB.\n"
        f"That event adds to the {len(touched)} that are marked.",
        "3. Read the heavy cells back": f"{len(leaves.counts):,} cells with their weights.\n"
        "They are small where the points are dense.",
        "4. Solve on those cells": f"Against solving on all the points, the value\n"
        f"is {value_error:+.1%} and this plan's true cost {plan_error:+.1%}.",
    }
    for axes, (title, caption) in zip(panels, captions.items(), strict=True):
        axes.set_title(title, loc="left", fontsize=12, fontweight="bold", color=INK)
        axes.set_xlabel(caption, loc="left", fontsize=10.5, color=INK)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main()
