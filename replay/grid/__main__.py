"""How accurate the grid layout is for its size. Prints Markdown tables."""

import time
from collections.abc import Iterator

import click
import numpy as np

from replay import datasets, shapes
from replay.grid.cases import FITTED, OTHER_MAPS, UNSEEN, Case, drawn
from replay.grid.plot import draw_curves
from replay.markdown import table, write_into_docs
from streamufl import Sketch, solve
from streamufl.geometry.neighbours import assign
from streamufl.settings import LEAST_GRID_BYTES

Row = list[str]


def _size(case: Case, each: int) -> int:
    return max(LEAST_GRID_BYTES, each * case.reference[1])


def _at_hand(cases: list[Case]) -> list[Case]:
    return [case for case in cases if case.draw or datasets.is_at_hand(case.name)]


def errors(seeds: int) -> str:
    def row(case: Case) -> Row:
        cells = [case.name + " *" * (case in FITTED), f"{case.reference[1]:,}"]
        for each in 512, 2048:
            runs = np.array([case.sketched(_size(case, each), seed)[:2] for seed in range(seeds)])
            cells += [
                f"{error:.2%}"
                for error in np.sort([abs(runs[:, 0] - 1), runs[:, 1] - 1])[:, -1 - seeds // 10]
            ]
        sampled = np.median([case.sampled(_size(case, 512), seed).plan for seed in range(3)])
        return [*cells[:4], f"{sampled - 1:,.1%}", *cells[4:]]

    header = ["data", "facilities", "512 B: value", "plan", "a sample's plan", "2 KiB: value", "plan"]
    return table(header, map(row, _at_hand(FITTED + OTHER_MAPS)))


def intervals(seeds: int) -> str:
    def rows() -> Iterator[Row]:
        for each in 16, 64, 128, 512, 4096:
            runs = np.array(
                [[case.sketched(_size(case, each), seed) for seed in range(seeds)] for case in UNSEEN]
            )
            value, _, holds, meets, empty = np.moveaxis(runs, 2, 0)
            worst = int(holds.mean(axis=1).argmin())
            yield [
                *(
                    f"{each:,}",
                    f"{np.median(abs(value - 1)):.1%}",
                    f"{max((value - 1).flat, key=abs):+.1%}",
                    f"{holds.mean():.0%}",
                ),
                f"{holds[worst].mean():.0%}" + f", {UNSEEN[worst].name}" * (not holds.all()),
                *(f"{meets.mean():.0%}", f"{empty.mean():.2g}"),
            ]

    return table(
        [
            "bytes a facility",
            "median error",
            "worst",
            "holds",
            "in the worst family",
            "meets 5%",
            "unused facilities",
        ],
        rows(),
    )


def _many_facilities() -> Row:
    case = Case("many", 0.021, drawn(shapes.clustered, 6_000_000))
    start = time.process_time()
    outcome = case.sketched(64 << 20, 0)
    seconds = time.process_time() - start
    return [
        "6 million points in 64 MiB",
        f"{case.reference[1]:,}",
        f"{outcome.value - 1:+.2%}",
        f"{outcome.plan - 1:+.2%}",
        f"{seconds:.0f} s",
    ]


def _many_events(events: int = 10**9, batch: int = 1_000_000) -> Row:
    """All points differ, and a third of the events are deletes. The reference is a fresh 2 million."""
    homes, rng = shapes.clustered(np.random.default_rng(0), batch, 2), np.random.default_rng(1)

    def jittered() -> np.ndarray:
        return homes + 0.004 * (rng.random(homes.shape) - 0.5)

    live, opening_cost, seconds = -(-events // (3 * batch)) * batch, 1.2e5, 0.0
    sketch = Sketch(2, opening_cost, max_bytes=64 << 10, layout="grid")
    for _ in range(live // batch):
        kept = jittered()
        passing = kept[:, ::-1].copy()
        start = time.process_time()
        sketch.insert(passing)
        sketch.insert(kept)
        sketch.delete(passing)
        seconds += time.process_time() - start
    found, points = sketch.estimate(), np.concatenate([jittered(), jittered()])
    best = solve(
        points, opening_cost, weights=np.full(len(points), live / len(points)), certify=False, effort=0.3
    )
    plan = opening_cost * found.facility_count + live * assign(points, found.facilities)[1].mean()
    return [
        f"{3 * live:,} events in 64 KiB",
        f"{best.facility_count}",
        f"{found.value / best.cost - 1:+.2%}",
        f"{plan / best.cost - 1:+.2%}",
        f"{seconds:.0f} s",
    ]


def scale(_: int) -> str:
    return table(["stream", "facilities", "value", "plan", "CPU time"], [_many_events(), _many_facilities()])


SECTIONS = {"errors": errors, "intervals": intervals, "scale": scale, "curves": draw_curves}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--seeds", default=10, show_default=True)
@click.option("--write", is_flag=True, help="Put the tables into docs/grid.md.")
def main(sections: tuple[str, ...], seeds: int, write: bool) -> None:
    """Run the study, or some SECTIONS of it."""
    for name in sections or SECTIONS:
        text = SECTIONS[name](seeds)
        click.echo(f"## {name}\n\n{text}\n")
        if write and name != "curves":
            write_into_docs(f"replay.grid {name}", text)


if __name__ == "__main__":
    main()
