"""Speed and memory, beside what people use instead. Prints Markdown tables, and which targets are met."""

import argparse
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from replay.markdown import write_into_docs
from replay.speed.report import Bench

SECTIONS = ("rivals", "window", "ingest", "query", "wide", "solver", "text", "long", "cluster", "start")
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# A load average above this shows other work, which unsettles times and spoils the comparison of threads.
BUSY_LOAD = 1.5
BICO_REQUIREMENT = "bico==0.1.5"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m replay.speed", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default all"
    )
    parser.add_argument("--bico", type=Path, metavar="VENV", help="a virtual environment that has bico")
    parser.add_argument("--build-bico", action="store_true", help="first create VENV and install bico there")
    parser.add_argument("--scale", type=float, default=1, help="shrink the streams, for a trial run")
    parser.add_argument("--write", action="store_true", help="also put the tables into docs/")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    if not 0.01 <= arguments.scale <= 1 or (arguments.write and arguments.scale != 1):
        parser.error("--scale is from 0.01 to 1, and --write needs 1")
    if arguments.build_bico and not arguments.bico:
        parser.error("--build-bico needs --bico, to say where")
    if arguments.bico and not arguments.build_bico and not (arguments.bico / "bin/python").exists():
        parser.error(f"{arguments.bico} is not a virtual environment; --build-bico creates it")
    return arguments


def main() -> None:
    arguments = parse()
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))  # Before numpy loads, which the sections do.
    bico = arguments.bico and arguments.bico.absolute() / "bin/python"
    if arguments.build_bico:
        subprocess.run([sys.executable, "-m", "venv", arguments.bico], check=True)
        subprocess.run([bico, "-m", "pip", "install", "--quiet", BICO_REQUIREMENT], check=True)
    if not bico:
        print("BICO is left out; add --bico VENV --build-bico to include it.", file=sys.stderr)
    for section in arguments.sections or SECTIONS:
        tables = import_module(f"replay.speed.{section}").measure(Bench(arguments.scale, bico))
        if (load := os.getloadavg()[0]) > BUSY_LOAD:
            tables += f"\n\nThe machine was busy during this run, with a load average of {load:.1f}."
        print(f"## {section}\n\n{tables}\n", flush=True)
        if arguments.write and section != "rivals":  # The manual has only its sibling with deletes.
            write_into_docs(f"replay.speed {section}", tables)


if __name__ == "__main__":
    main()
