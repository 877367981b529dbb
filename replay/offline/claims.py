"""The paper's two claims, measured and drawn: python -m replay.offline.claims [--into docs/img]

Theorem 1.1: a projection keeps the value, in a number of dimensions that the doubling dimension sets.
The decomposition: the parts' values add up to the whole's, ever more closely as kappa grows.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamufl.arrays import Floats
from streamufl.geometry.doubling import doubling_dimension
from streamufl.solver import Placement, solve_weighted
from streamufl.solver.paper.ambient import projected
from streamufl.solver.paper.partition import decompose
from streamufl.solver.spaces import Euclidean

DIM = 512
TARGET_DIMS = (4, 8, 16, 32, 64, 128, 256)
PROJECTION_POINTS, PROJECTION_SEEDS = 3000, 10
KAPPAS = (2, 8, 32, 128, 512)
PARTS_POINTS, PARTS_SEEDS = 30_000, 3
COLOURS = ("#1f6fb2", "#2e9457", "#d9730d", "#b8323f")


class Case(NamedTuple):
    name: str
    points: Floats
    opening_cost: float


def projection_cases(rng: np.random.Generator) -> Iterator[Case]:
    """Each lies in DIM dimensions. The last can need only a few facilities, or one for every point."""
    count = PROJECTION_POINTS
    angles = np.outer(rng.random(count), rng.normal(size=DIM)) * 6 + rng.random(DIM) * 2 * np.pi
    yield Case("a winding curve", np.cos(angles), 29.0)
    for name, dim, opening_cost in (
        ("a 3-d cube", 3, 2.6),
        ("a 16-d cube", 16, 4.0),
        ("a 512-d cube", DIM, 7.0),
    ):
        yield Case(
            name, rng.random((count, dim)) @ np.linalg.qr(rng.normal(size=(DIM, dim)))[0].T, opening_cost
        )


def parts_cases(rng: np.random.Generator) -> Iterator[Case]:
    """Each needs about 1,000 facilities."""
    count = PARTS_POINTS
    sizes = rng.pareto(1.5, 300) + 1
    towns = rng.choice(300, count, p=sizes / sizes.sum())
    yield Case("towns in a plane", rng.random((300, 2))[towns] + rng.normal(size=(count, 2)) * 0.005, 0.06)
    for name, dim, opening_cost in (("a square", 2, 0.18), ("a 3-d cube", 3, 0.5), ("an 8-d cube", 8, 1.5)):
        yield Case(name, rng.random((count, dim)), opening_cost)


def solved(points: Floats, opening_cost: float) -> Placement:
    return solve_weighted(points, np.ones(len(points)), opening_cost)


def projection_ratios(case: Case, whole: float) -> Floats:
    """The value after projection over the value before, by seed and target dimension."""
    images = (projected(case.points, dim, seed) for seed in range(PROJECTION_SEEDS) for dim in TARGET_DIMS)
    return np.reshape(
        [solved(image, case.opening_cost).cost / whole for image in images], (-1, len(TARGET_DIMS))
    )


def parts_ratios(case: Case, whole: float) -> Floats:
    """The sum of the parts' values over the value of the whole, by seed and kappa."""
    _, points, opening_cost = case
    space = Euclidean(points, np.ones(len(points)))
    ratios = np.empty((PARTS_SEEDS, len(KAPPAS)))
    for seed, column in np.ndindex(ratios.shape):
        parts = decompose(space, opening_cost, kappa=KAPPAS[column], seed=seed).parts
        ratios[seed, column] = sum(solved(points[rows], opening_cost).cost for rows in parts) / whole
    return ratios


def chart(title: str, across: str, steps: tuple[int, ...]) -> Axes:
    print(f"\n{title}\n{across:58}", *(f"{step:6}" for step in steps))
    axes = Figure(figsize=(6.4, 3.8), layout="constrained").subplots()
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    axes.set_xscale("log", base=2)
    axes.set_xticks(steps, [str(step) for step in steps])
    axes.set_xlabel(across)
    axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%.2f"))
    axes.axhline(1, color="#22262b", linewidth=0.8)
    axes.grid(color="#e8ebef")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def add_curve(axes: Axes, label: str, ratios: Floats, colour: str) -> None:
    """The mean over the seeds, in a band from the least to the most."""
    steps = axes.get_xticks()
    axes.fill_between(steps, ratios.min(axis=0), ratios.max(axis=0), color=colour, alpha=0.15, linewidth=0)
    axes.plot(steps, ratios.mean(axis=0), "o-", color=colour, label=label, markersize=4)
    axes.legend(frameon=False, fontsize=9)
    print(f"{label:58}", *(f"{ratio:6.3f}" for ratio in ratios.mean(axis=0)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--into", type=Path, help="the folder for projection.png and parts.png")
    folder = parser.parse_args().into
    rng = np.random.default_rng(0)

    projection = chart("Value after projection / value before", f"dimensions kept, of {DIM}", TARGET_DIMS)
    for case, colour in zip(projection_cases(rng), COLOURS, strict=True):
        whole = solved(case.points, case.opening_cost)
        label = f"{case.name}: doubling dimension {doubling_dimension(case.points):.1f}"
        add_curve(
            projection,
            f"{label}, {len(whole.facilities)} facilities",
            projection_ratios(case, whole.cost),
            colour,
        )

    parts = chart("Sum over the parts / value of the whole", "kappa, in opening costs", KAPPAS)
    for case, colour in zip(parts_cases(rng), COLOURS, strict=True):
        whole = solved(case.points, case.opening_cost)
        label = f"{case.name}, {len(whole.facilities):,} facilities"
        add_curve(parts, label, parts_ratios(case, whole.cost), colour)

    if folder is not None:
        for name, axes in (("projection", projection), ("parts", parts)):
            axes.figure.savefig(folder / f"{name}.png", dpi=110)


if __name__ == "__main__":
    main()
