"""`streamufl inspect`."""

import json
from typing import Any

import click

from streamufl.cli.files import kind_of, load_sketch
from streamufl.cli.output.terminal import fields, result
from streamufl.local_time import to_datetime
from streamufl.pictures.wording import timestamp
from streamufl.streams.storage import checkpoint, log


@click.command()
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, allow_dash=True), metavar="FILE..."
)
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file.")
def inspect(files: tuple[str, ...], as_json: bool) -> None:
    """Verify sketches, tables of them, logs and checkpoints, and describe what they hold."""
    for index, path in enumerate(files):
        kind = kind_of(path) or "sketch"
        facts = {"file": path, "kind": kind, **_DESCRIBERS[kind](path)}
        result(json.dumps(facts) if as_json else "\n" * (index > 0) + fields(_rows(facts)))


def _describe_sketch(path: str) -> dict[str, Any]:
    return load_sketch(path).describe()


def _describe_table(path: str) -> dict[str, Any]:
    from streamufl.streams.storage.sketch_table import read_table

    keys: dict[str, None] = {}
    rows = stored = 0
    for _, _, columns, cells in read_table(path):
        keys |= dict.fromkeys(columns)
        rows, stored = rows + len(cells), stored + sum(len(cell or b"") for cell in cells)
    return {
        "keys": list(keys),
        "rows": rows,
        "sketch_bytes": stored,
        "sum": _describe_sketch(path) if rows else None,
    }


def _describe_log(path: str) -> dict[str, Any]:
    reader = log.LogReader(path)
    deletes = truncations = 0
    span: list[int] = []
    for events in reader:
        deletes += int((events.signed_weights < 0).sum())
        truncations += events.truncates
        if events.times is not None:
            span = [min([int(events.times.min()), *span]), max([int(events.times.max()), *span])]
    first, last = span or (None, None)
    return {
        "format_version": 1 + reader.keyed,
        **(reader.layout._asdict() if reader.layout else dict.fromkeys(log.LogColumns._fields)),
        **({"keyed": True} if reader.keyed else {}),
        "events": reader.events,
        "deletes": deletes,
        "truncations": truncations,
        "first_time": _time(first),
        "last_time": _time(last),
        "intact_bytes": reader.bytes_read,
        "torn_bytes": reader.torn_bytes,
    }


def _describe_checkpoint(path: str) -> dict[str, Any]:
    found = checkpoint.load_checkpoint(path)
    return {
        "format_version": found.version,
        "events": found.position.events,
        "time": _time(found.timeline.now),
        "window_events": found.window_events or None,
        "window_seconds": found.window_time / 1e9 or None,
        **(
            {"keyed": found.keys is not None, "bookmark": found.position.bookmark}
            if found.version > 1
            else {}
        ),
        **({"selection": found.selection} if found.selection else {}),
        **({"keys": list(found.groups.by), "groups": len(found.groups.parts())} if found.groups else {}),
        "sketch": found.sketch.describe(),
    }


_DESCRIBERS = {
    "sketch": _describe_sketch,
    "table": _describe_table,
    "log": _describe_log,
    "checkpoint": _describe_checkpoint,
}


def _time(nanoseconds: int | None) -> str | None:
    return None if nanoseconds is None else timestamp(to_datetime(nanoseconds))


def _rows(facts: dict[str, Any]) -> dict[str, str]:
    """Nested facts as one list, without those that do not apply."""
    rows: dict[str, str] = {}
    for name, value in facts.items():
        if isinstance(value, dict):
            rows |= {key: text for key, text in _rows(value).items() if key not in rows}
        elif name == "tables":
            rows |= {f"table {table['name']}": _occupancy(table) for table in value}
        elif value is not None:
            rows[name.replace("_", " ")] = _text(value)
    return rows


def _occupancy(table: dict[str, Any]) -> str:
    count = table["entries"]
    entries = "overfull" if count is None else "1 entry" if count == 1 else f"{count:,} entries"
    return f"{entries} in {table['slots']:,} slots"


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.15g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
