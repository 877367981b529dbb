"""Shows what each factor in streamufl/factors.py does to the smallest sketches of all three layouts."""

from dataclasses import replace

import click
import numpy as np

from replay.accuracy.runs import FIGURES, figures, judged, sketched
from replay.accuracy.scenarios import STARVED
from replay.markdown import table
from streamufl import factors
from streamufl.settings import FLAT_DIMS

NAMES = [name for name in vars(factors) if name.isupper()]
# The value at which a factor has no effect. Those that have none are halved and doubled.
OFF = dict.fromkeys(["BRACKET_SHARE", "LEAST_CHILDREN", "ROUGHNESS", "FITTED_NOISE", "LEAF_VARIANCE"], 1.0)
OFF |= dict.fromkeys(["SLACK", "OPTIMISM_SHARE", "HEAVY_DISCOUNT", "BORDER_BIAS", "FAINT", "SCATTER"], 0.0)
OFF |= {"GUESS_ERROR": 0.0, "NOISE_BIAS": 0.0, "NOISE_ERROR": 0.0, "STARVING_WEIGHT": np.inf}
GRIDS = [
    replace(each, compact=False, grid=True, max_bytes=each.max_bytes // 16)
    for each in STARVED
    if each.compact and each.dim <= FLAT_DIMS and each.max_bytes and each.copies == 1
]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--seeds", default=3, show_default=True)
@click.option("--only", default="", help="Run only the scenarios with this in their name.")
def main(names: tuple[str, ...], seeds: int, only: str) -> None:
    """Vary the factors of these NAMES, or all. A row counts only the runs that the change affects."""
    chosen = [each for each in STARVED + GRIDS if only in each.name and each.is_at_hand]
    cases = [(each, sketched(each, seed)) for each in chosen for seed in range(seeds)]
    usual, rows = [judged(each, sketch.estimate()) for each, sketch in cases], []
    for name in names or NAMES:
        value = getattr(factors, name)
        for changed in [OFF[name]] if name in OFF else [type(value)(np.multiply(value, x)) for x in (0.5, 2)]:
            setattr(factors, name, changed)
            outcomes = [judged(each, sketch.estimate()) for each, sketch in cases]
            if pairs := [pair for pair in zip(usual, outcomes, strict=True) if pair[0] != pair[1]]:
                before, after = (figures(list(side)) for side in zip(*pairs, strict=True))
                rows.append(
                    [f"{name} = {np.round(changed, 3)}", *map(" to ".join, zip(before, after, strict=True))]
                )
        setattr(factors, name, value)
    click.echo(table(["change", *FIGURES], rows))


if __name__ == "__main__":
    main()
