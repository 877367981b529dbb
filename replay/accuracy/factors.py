"""Shows what each factor in streamufl/factors.py does, by halving and doubling it on small sketches."""

import click

from replay.accuracy.runs import FIGURES, figures, judged, sketched
from replay.accuracy.scenarios import SMALL
from replay.markdown import table
from streamufl import factors


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([name for name in vars(factors) if name.isupper()]))
@click.option("--seeds", default=2, show_default=True)
def main(names: tuple[str, ...], seeds: int) -> None:
    """Vary the factors of these NAMES, or all. A row counts only the runs that the change affects."""
    cases = [(each, sketched(each, seed)) for each in SMALL if each.is_at_hand for seed in range(seeds)]
    usual, rows = [judged(each, sketch.estimate()) for each, sketch in cases], []
    for name in names or filter(str.isupper, vars(factors)):
        value = getattr(factors, name)
        for changed in type(value)(value / 2), value * 2:
            setattr(factors, name, changed)
            outcomes = [judged(each, sketch.estimate()) for each, sketch in cases]
            if pairs := [pair for pair in zip(usual, outcomes, strict=True) if pair[0] != pair[1]]:
                before, after = (figures(list(side)) for side in zip(*pairs, strict=True))
                rows.append([f"{name} = {changed}", *map(" to ".join, zip(before, after, strict=True))])
        setattr(factors, name, value)
    click.echo(table(["change", *FIGURES], rows))


if __name__ == "__main__":
    main()
