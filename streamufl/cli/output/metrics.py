"""A run's figures in the Prometheus text format, for node_exporter's textfile collector."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from streamufl.events import Key
from streamufl.streams.tracker import Part

# Each metric of a report: the estimate's attribute, and its help.
_ANSWERS = {
    "value": ("value", "What it costs to open the facilities and serve the live points."),
    "value_lower": ("lower", "The lower end of the value's 95% interval."),
    "value_upper": ("upper", "The upper end of the value's 95% interval."),
    "facilities": ("facility_count", "The number of facilities."),
    "live_points": ("points", "The weight of the live points."),
}
_AXES = ("opening_cost", "k")

Sample = tuple[dict[str, str], float]


def metrics_text(
    parts: Sequence[Part], estimates: Mapping[Key, Sequence[Any]], by: Sequence[str], now: float
) -> str:
    """`parts` are as they stand `now`, in seconds since 1970, and `estimates` are the last report's."""
    names = _label_names(by)
    answers = [
        (dict(zip(names, key, strict=True)) | _on_curve(estimate, curve), estimate)
        for key, curve in estimates.items()
        for estimate in curve
    ]
    streams = [(dict(zip(names, part.key.values(), strict=True)), part) for part in parts]
    times = [(labels, part.last_time / 1e9) for labels, part in streams if part.last_time is not None]
    families: list[tuple[str, str, list[Sample]]] = [
        *(
            (name, text, [(labels, getattr(estimate, attribute)) for labels, estimate in answers])
            for name, (attribute, text) in _ANSWERS.items()
        ),
        ("events_total", "The events read so far.", [(labels, part.events) for labels, part in streams]),
        ("last_event_timestamp_seconds", "The time of the latest event.", times),
        (
            "lag_seconds",
            "How long ago the latest event was.",
            [(labels, now - time) for labels, time in times],
        ),
        ("written_timestamp_seconds", "When this file was written.", [({}, now)]),
    ]
    return "".join(line + "\n" for family in families for line in _lines(*family))


def _lines(name: str, text: str, samples: list[Sample]) -> Iterator[str]:
    if samples:
        yield f"# HELP streamufl_{name} {text}"
        yield f"# TYPE streamufl_{name} {'counter' if name.endswith('_total') else 'gauge'}"
    for labels, number in samples:
        pairs = ",".join(f'{label}="{_escaped(value)}"' for label, value in labels.items())
        value = repr(float(number)).replace("inf", "+Inf")
        yield f"streamufl_{name}{{{pairs}}} {value}" if pairs else f"streamufl_{name} {value}"


def _on_curve(estimate: Any, curve: Sequence[Any]) -> dict[str, str]:
    """What tells the points of a cost curve apart."""
    varied = (axis for axis in _AXES if len({getattr(other, axis, None) for other in curve}) > 1)
    return {axis: str(getattr(estimate, axis)).removesuffix(".0") for axis in varied}


def _label_names(by: Sequence[str]) -> list[str]:
    """Prometheus takes ASCII letters, digits and underscores, and no digit first."""
    names: list[str] = []
    for column in by:
        name = re.sub(r"[^A-Za-z0-9]+", "_", column).strip("_")
        while not name[:1].isalpha() or name in (*names, *_AXES):
            name = f"group_{name}"
        names.append(name)
    return names


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
