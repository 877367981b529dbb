"""Time and memory, and a process of its own for whatever has its memory measured. Needs Linux's /proc."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from replay.speed.report import ROOT


def seconds(
    work: Callable[..., object], *arguments: Any, clock: Callable[[], float] = time.process_time
) -> float:
    """CPU time by default: on one thread it equals the wall time of a quiet machine."""
    start = clock()
    work(*arguments)
    return clock() - start


def python_seconds(*arguments: str, stdin: str = "") -> float:
    """Wall time of a new Python with these arguments."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], input=stdin, text=True, capture_output=True, check=True)
    return time.perf_counter() - start


def resident_bytes() -> int:
    return _status("VmRSS")


def peak_bytes() -> int:
    """Unlike `getrusage`, this owes nothing to the parent process."""
    return _status("VmHWM")


def _status(field: str) -> int:
    (kib,) = re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())
    return int(kib) << 10


def apart(function: Callable[..., Any], *arguments: Any, python: Path | None = None) -> Any:
    """Call a function in a new interpreter. Arguments and result travel as JSON."""
    command = [python or sys.executable, "-m", __name__, function.__module__, function.__name__]
    run = subprocess.run(
        command, input=json.dumps(arguments), stdout=subprocess.PIPE, text=True, cwd=ROOT, check=True
    )
    return json.loads(run.stdout.splitlines()[-1])


if __name__ == "__main__":
    called = getattr(import_module(sys.argv[1]), sys.argv[2])
    print("\n" + json.dumps(called(*json.load(sys.stdin))))
