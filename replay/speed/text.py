"""The command's CPU time on the same events in each kind of text, and its memory under many keys."""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from replay.markdown import table
from replay.speed.meters import apart
from replay.speed.report import Bench, judged, mib

EVENTS, KEYS = 2_000_000, (2_500_000, 5_000_000, 10_000_000)
# Every fourth event deletes the insert that came this many events before it.
LIFE = 1001

_DEBEZIUM = (
    '{{"before":{before},"after":{after},"source":{{"connector":"postgresql","ts_ms":{time},'
    '"schema":"public","table":"orders","lsn":{time}}},"op":"{change}","ts_ms":{time}}}'
)
# The header, a line, the flags and the target.
CASES = {
    "plain CSV": ("op,x,y", "{op},{x},{y}", "", 1),
    "JSON Lines": (None, '{{"op":"{op}","x":{x},"y":{y}}}', "", 2.5),
    "string ids": ("op,id,x,y", "{op},order-{id},{x},{y}", "", 2.5),
    "a window with deletes": ("op,x,y", "{op},{x},{y}", "--window 500k", 2.5),
    "`--keyed`": ("op,id,x,y", "{op},{id},{x},{y}", "--keyed --id-column id", 6),
    "Debezium": (None, _DEBEZIUM, "", 6),
}


def measure(bench: Bench) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "events"), {}
        for name, (header, line, flags, _) in CASES.items():
            _write(path, header, (line.format(**event) for event in _events(bench.size(EVENTS))))
            times[name] = min(_run(path, flags)[0] for _ in range(2))
        peaks = []
        for count in map(bench.size, KEYS):
            _write(path, "id,x,y", (f"{key},{key % 1009},{key % 997}" for key in range(count)))
            peaks.append(f"{mib(_run(path, '--keyed --id-column id')[1])} at {count:,} keys")
    ratios = {name: spent / times["plain CSV"] for name, spent in times.items()}
    rows = [
        [name, f"{times[name]:.1f} s", judged(name, ratios[name], most=target)]
        for name, (*_, target) in CASES.items()
    ]
    header = [f"{bench.size(EVENTS):,} events", "CPU time", "over plain CSV's"]
    return f"{table(header, rows)}\n\nWith `--keyed`, memory peaks at {', '.join(peaks)}."


def _events(count: int) -> Iterable[dict[str, object]]:
    places = (100 * np.random.default_rng(0).random((count, 2))).round(5).tolist()
    for index in range(count):
        is_delete = index % 4 == 3 and index >= LIFE
        x, y = places[key := index - LIFE * is_delete]
        row = f'{{"id":{key},"x":{x},"y":{y}}}'
        before, after = (row, "null") if is_delete else ("null", row)
        event = {"op": "+-"[is_delete], "change": "cd"[is_delete], "before": before, "after": after}
        yield event | {"id": key, "x": x, "y": y, "time": 1_772_409_896_000 + index}


def _write(path: Path, header: str | None, lines: Iterable[str]) -> None:
    with path.open("w") as file:
        file.write(f"{header}\n" if header else "")
        file.writelines(f"{line}\n" for line in lines)


def _run(path: Path, flags: str) -> tuple[float, int]:
    """CPU seconds and peak bytes, of the whole command with its report."""
    command = [
        sys.executable,
        "-m",
        "streamufl",
        "estimate",
        "-f",
        "2000",
        "--layout",
        "auto",
        *flags.split(),
        path,
    ]
    return apart(_measured, list(map(str, command)))


def _measured(command: list[str]) -> tuple[float, int]:
    """A child's peak starts at its parent's, so this runs in a small process."""
    subprocess.run(command, capture_output=True, check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss << 10
