"""How long a tiny job takes in a new process, and its memory, beside importing numpy."""

import subprocess
import sys
from functools import partial

from replay.markdown import table
from replay.speed.meters import python_seconds
from replay.speed.report import Bench, in_turns, judged

REPEATS = 15
THREE_LINES = "0 0\n0 1\n9 9\n"
LIBRARY = """from streamufl import Sketch
sketch = Sketch(2, 2, layout={!r})
sketch.insert([[0, 0], [0, 1], [9, 9]])
sketch.estimate()"""
COMMAND = "from streamufl.cli import main; import sys; sys.argv[1:] = {!r}.split(); main()"
# The command leaves by `os._exit`, which would skip the handler.
PEAK_AT_EXIT = """import atexit, os, sys
os._exit = sys.exit
atexit.register(lambda: print(open("/proc/self/status").read()))
"""
JOBS = {
    "`import numpy`": "import numpy",
    **{f"three points in a {name} `Sketch`": LIBRARY.format(name) for name in ("grid", "classic", "compact")},
    **{f"`streamufl {words}`": COMMAND.format(words) for words in ("--help", "estimate -f 2")},
}


def measure(_: Bench) -> str:
    times = in_turns(
        [partial(python_seconds, "-c", job, stdin=THREE_LINES) for job in JOBS.values()], REPEATS
    )
    rows = []
    for (name, job), spent in zip(JOBS.items(), times, strict=True):
        rows.append(
            [name, f"{spent:.2f} s", f"{spent / times[0]:.1f}", f"{(peak := _peak_mib(job)):.0f} MiB"]
        )
        if "Sketch" in name:
            judged(f"{name}, time", spent / times[0], most=4)
            judged(f"{name}, MiB", peak, most=80)
    return table(["a new process", "wall time", "over numpy's", "peak memory"], rows)


def _peak_mib(job: str) -> float:
    command = [sys.executable, "-c", PEAK_AT_EXIT + job]
    status = subprocess.run(command, input=THREE_LINES, text=True, capture_output=True, check=True).stdout
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024
