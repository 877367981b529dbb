import os
from concurrent.futures import ProcessPoolExecutor

import click

from replay.accuracy.defaults import defaults
from replay.accuracy.memory import memory
from replay.accuracy.sections import Study, handover, scenarios
from replay.markdown import write_into_docs

SECTIONS = {section.__name__: section for section in (scenarios, handover, memory, defaults)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--seeds", default=10, show_default=True)
@click.option("--only", default="", help="Run only the scenarios with this in their name.")
@click.option("--jobs", default=os.cpu_count(), help="Processes.")
@click.option("--write", is_flag=True, help="Put the tables into docs/accuracy.md.")
def main(sections: tuple[str, ...], seeds: int, only: str, jobs: int, write: bool) -> None:
    """Run the accuracy study, or some SECTIONS of it. The exit code is 1 if a target is missed."""
    missed = []
    with ProcessPoolExecutor(jobs) as pool:
        for name in sections or SECTIONS:
            text, met = SECTIONS[name](Study(seeds, pool.map, only))
            click.echo(f"## {name}\n\n{text}\n")
            missed += [] if met else [name]
            if write:
                write_into_docs(f"replay.accuracy {name}", text)
    if missed:
        raise SystemExit(f"targets missed in: {', '.join(missed)}")


if __name__ == "__main__":
    main()
