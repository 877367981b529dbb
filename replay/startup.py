"""How long the command takes to start, beside bare imports. Each time is the least of several runs."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 9
THREE_LINES = "0 0\n0 1\n9 9\n"


def seconds(*arguments: str, stdin: str = "") -> float:
    """Wall time of Python with these arguments."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], input=stdin, text=True, capture_output=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    cases = [("--help", "import numpy, pyarrow", 1), ("estimate -f 2", "import numba", 3)]
    for command, baseline, target in cases:
        pairs = [
            (seconds("-m", "streamufl", *command.split(), stdin=THREE_LINES), seconds("-c", baseline))
            for _ in range(RUNS)
        ]
        ours, theirs = map(min, zip(*pairs, strict=True))
        print(f"streamufl {command}: {ours:.3f} s; {baseline}: {theirs:.3f} s")
        print(f"  ratio {ours / theirs:.2f} (target {target})")
    sample = Path(__file__).parent / "logs" / "deliveries.ufl"
    for command in "estimate -f 2", f"replay -f 20 {sample}":
        with tempfile.TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = cache
            first, second = (seconds("-m", "streamufl", *command.split(), stdin=THREE_LINES) for _ in "12")
        print(f"streamufl {command.split()[0]}: the first run compiles for {first - second:.1f} s (target 6)")


if __name__ == "__main__":
    main()
