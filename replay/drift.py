"""How often `compare` raises a false alarm, and how often it finds a new neighbourhood or topic.

Each trial deals one set's rows to the two sides at random. To plant a change, the rows nearest to a random
one all go to the later side, of whose weight they are a tenth. The sum of the sides is the same either way,
so the trials of one seed share a plan.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import click
import numpy as np

from replay import datasets, glosses, shapes
from replay.markdown import table, write_into_docs
from streamufl import Sketch
from streamufl.arrays import Flags, Floats
from streamufl.drift.comparison import ranked
from streamufl.drift.plan import whole_plan
from streamufl.drift.shift import SIGNIFICANT, shift

KIB, MIB = 1 << 10, 1 << 20
NEW_SHARE = 0.1
# In many dimensions a row's nearest rows have little else in common. Those nearest to their own mean do.
RECENTRINGS = 3
VENUE_DEGREES = 0.0007
WEIGHTS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "": lambda _, count: np.ones(count),
    "log-normal": lambda rng, count: np.ceil(rng.lognormal(1, 1.5, count)),
    "Pareto": lambda rng, count: np.ceil(rng.pareto(1.2, count)),
    "five heavy rows": lambda _, count: np.where(np.arange(count) < 5, count // 20, 1.0),
}


class Case(NamedTuple):
    data: str  # A real data set, or one of `shapes`.
    sizes: tuple[int, int]
    opening_cost: float  # For each unit of mean weight.
    layout: str
    max_bytes: int
    weights: str = ""
    counts: bool = False
    # The new rows may be a "venue", within about 100 m of one place, or glosses on one "subject".
    novelty: str = ""

    @property
    def is_at_hand(self) -> bool:
        if self.novelty == "subject" and not glosses.FOLDER.is_dir():
            return False
        return hasattr(shapes, self.data) or datasets.is_at_hand(self.data)

    def points(self, rng: np.random.Generator, seed: int) -> Floats:
        """With a `novelty`, its rows come first."""
        count = sum(self.sizes)
        if shape := getattr(shapes, self.data, None):
            return rng.permutation(shape(rng, count, 128 if shape is shapes.topics else 2))
        is_wide = self.data in datasets.WIDE
        every = (
            np.load(datasets.VECTORS / f"{self.data}.npy", mmap_mode="r") if is_wide else _loaded(self.data)
        )
        rows = rng.permutation(len(every))
        if self.novelty == "subject":
            subject = list(glosses.TOPICS.values())[seed % len(glosses.TOPICS)]
            is_on_it = glosses.texts_and_topics()[1][rows] == subject
            rows = np.append(rows[is_on_it][: self.novel_rows], rows[~is_on_it])
        points = np.asarray(every[rows[:count]], np.float64)
        if self.novelty == "venue":
            points[: self.novel_rows] = points[0] + VENUE_DEGREES * rng.normal(size=(self.novel_rows, 2))
        return points / np.linalg.norm(points, axis=1, keepdims=True) if is_wide else points

    @property
    def novel_rows(self) -> int:
        return round(NEW_SHARE * self.sizes[1])


_loaded = cache(datasets.load)


class Trial(NamedTuple):
    is_planted: bool
    p_value: float
    moved_share: float
    chance_share: float
    true_share: float  # What moved between the same facilities, by all the rows.
    is_first: bool  # The new rows make up most of the largest gain.
    method: str
    facilities: int


def trials(case: Case, seed: int, unchanged: int, planted: int) -> Iterator[Trial]:
    rng = np.random.default_rng(seed)
    points = case.points(rng, seed)
    weights, later = WEIGHTS[case.weights](rng, len(points)), case.sizes[1] / len(points)
    both = Sketch(
        points.shape[1],
        case.opening_cost * weights.mean(),
        seed=seed,
        max_bytes=case.max_bytes,
        geo=case.data in datasets.GEOGRAPHIC,
        layout=case.layout,
    )
    both.insert(points, weights)
    plan = whole_plan(both)
    labels, count = plan.locator.assign(points)[0], len(plan.names)
    for is_planted in [False] * unchanged + [True] * planted:
        new_share = NEW_SHARE * is_planted
        is_after = rng.random(len(points)) < (1 - new_share) * later / (1 - new_share * later)
        is_new = np.arange(len(points)) < case.novel_rows * is_planted
        if is_planted and not case.novelty:
            is_new = _neighbourhood(points[rng.integers(len(points))], points, weights, is_after)
        is_after |= is_new
        after = Sketch(**both.settings)
        after.insert(points[is_after], weights[is_after])
        found = shift(both - after, after, both, plan, case.counts)
        old, new, planted_share = (
            np.bincount(labels, weights * rows, count) / weights[side].sum()
            for rows, side in ((~is_after, ~is_after), (is_after, is_after), (is_new, is_after))
        )
        first = np.append(ranked(found.after - found.before, found.margins), 0)[0]
        yield Trial(
            is_planted,
            found.p_value,
            found.moved_share,
            found.chance_share,
            np.abs(new - old).sum() / 2,
            planted_share[first] > max(new[first] - old[first], 0) / 2,
            plan.estimate.method,
            count,
        )


def _neighbourhood(centre: Floats, points: Floats, weights: Floats, is_after: Flags) -> Flags:
    """The rows nearest to the centre, as many as make up `NEW_SHARE` of the later side with it."""
    for _ in range(1 + RECENTRINGS * (points.shape[1] > 3)):
        order = np.linalg.norm(points - centre, axis=1).argsort()
        inside = np.cumsum(weights[order])
        outside = weights @ is_after - np.cumsum((weights * is_after)[order])
        rows = order[: 1 + np.argmax(inside >= NEW_SHARE * (inside + outside))]
        centre = points[rows].mean(axis=0)
    return np.isin(np.arange(len(points)), rows)


HALVES, UNEQUAL, FEW = (30_000, 30_000), (60_000, 10_000), (6_000, 1_000)
CASES = [
    Case("uber", HALVES, 50, "classic", 16 * MIB),
    Case("uber", UNEQUAL, 50, "classic", 16 * MIB, "log-normal"),
    Case("uber", HALVES, 50, "classic", 4 * MIB),
    Case("uber", HALVES, 50, "compact", 1 * MIB),
    Case("uber", HALVES, 50, "grid", 64 * KIB),
    Case("uber", UNEQUAL, 50, "grid", 64 * KIB),
    Case("uber", HALVES, 50, "grid", 64 * KIB, "log-normal"),
    Case("uber", HALVES, 50, "grid", 64 * KIB, novelty="venue"),
    Case("divvy", HALVES, 50, "classic", 16 * MIB),
    Case("divvy", HALVES, 50, "grid", 64 * KIB, counts=True),
    Case("streets", HALVES, 5, "compact", 2 * MIB, "log-normal"),
    Case("cascade", HALVES, 5, "grid", 64 * KIB, "five heavy rows"),
    Case("clustered", HALVES, 5, "classic", 16 * MIB, "Pareto"),
    Case("tokens", FEW, 5, "compact", 8 * MIB),
    Case("tokens", (20_000, 20_000), 5, "compact", 4 * MIB),
    Case("glosses", (5_000, 5_000), 5, "compact", 8 * MIB, "log-normal"),
    Case("glosses", FEW, 5, "compact", 8 * MIB, novelty="subject"),
    Case("glosses", (10_000, 10_000), 5, "compact", 2 * MIB, novelty="subject"),
    Case("topics", FEW, 5, "classic", 64 * MIB),
    Case("topics", (10_000, 10_000), 5, "classic", 32 * MIB),
    Case("divvy", HALVES, 50, "grid", 64 * KIB),
    Case("uber", HALVES, 50, "grid", 8 * KIB),
    Case("uber", HALVES, 50, "classic", 2 * MIB),
    Case("glosses", FEW, 5, "compact", 8 * MIB, "log-normal"),
    Case("tokens", FEW, 5, "compact", 1 * MIB),
]


def row(case: Case, seeds: int, unchanged: int, planted: int) -> list[str]:
    found = [trial for seed in range(seeds) for trial in trials(case, seed, unchanged, planted)]
    same, changed = ([trial for trial in found if trial.is_planted == kind] for kind in (False, True))
    size = f"{case.max_bytes // MIB} MiB" if case.max_bytes >= MIB else f"{case.max_bytes // KIB} KiB"
    return [
        ", ".join(
            filter(
                None,
                [case.data, case.weights, "`counts`" * case.counts, case.novelty and f"one {case.novelty}"],
            )
        ),
        "{:,} : {:,}".format(*case.sizes),
        f"{case.layout}, {size}" + ", whole" * (found[0].method in ("exact", "cells")),
        f"{np.median([trial.facilities for trial in found]):,.0f}",
        f"{np.mean([trial.p_value < SIGNIFICANT for trial in same]):.1%}",
        f"{np.mean([trial.p_value < SIGNIFICANT for trial in changed]):.0%}",
        f"{np.mean([trial.is_first for trial in changed]):.0%}",
        " / ".join(
            f"{np.mean([getattr(trial, name) for trial in same]):.1%}"
            for name in ("true_share", "moved_share", "chance_share")
        ),
    ]


@click.command(help=__doc__)
@click.option("--seeds", default=7, help="Sets and sketch seeds for each case.")
@click.option("--unchanged", default=15, help="Trials without a change, for each seed.")
@click.option("--planted", default=7, help="Trials with one.")
@click.option("--write", is_flag=True, help="Put the table into the docs.")
def main(seeds: int, unchanged: int, planted: int, write: bool) -> None:
    header = ["data, weights", "rows", "sketch", "facilities", "false alarms", "found", "heads the gains"]
    rows = []
    for case in (case for case in CASES if case.is_at_hand):
        rows.append(row(case, seeds, unchanged, planted))
        click.echo(" | ".join(rows[-1]), err=True)
    text = table([*header, "no change: true / moved / chance"], rows)
    write_into_docs("replay.drift", text) if write else click.echo(text)


if __name__ == "__main__":
    main()
