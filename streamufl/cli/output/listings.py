"""A plan's sites, and the demand that it does not reach, as tables on the terminal."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import click
import numpy as np

from streamufl.cli.output.tables import Columns
from streamufl.pictures.wording import Units, printable, readable, rounded

# The most rows of open or closing facilities, and of anything else. The rest are left to --json.
MOST_FACILITIES, MOST_OTHERS = 60, 10
_TEXTS = ("status", "name", "input")


def of(answer: Any, units: Units, place: Callable[[int], str] | None = None) -> Iterator[str]:
    """`place` names a row of the input."""
    if (table := answer.facility_table) is None:
        return
    others = answer.turned_down or {name: column[:0] for name, column in table.items()}
    shown = min(len(table["name"]), MOST_FACILITIES)
    more = min(int(others["existing"].sum()), MOST_FACILITIES) + MOST_OTHERS
    sites = {name: np.append(table[name][:shown], others[name][:more]) for name in table if name in others}
    if len(sites["name"]):
        hidden = len(table["name"]) + len(others["name"]) - len(sites["name"])
        is_unknown = "capacity" in table and np.isnan(table["loss"]).any() and table["existing"].any()
        footnote = "\nwith capacities, 'if lost' is worked out only for existing facilities" * bool(
            is_unknown
        )
        yield _table(_site_cells(sites, units), hidden) + footnote
    if answer.unreached:
        missed = answer.unreached_table
        heaviest = (-missed["weight"]).argsort(kind="stable")[:MOST_OTHERS]
        cells = {"unreached": list(map(readable, missed["weight"][heaviest]))}
        cells |= _coordinates({name: column[heaviest] for name, column in missed.items()})
        cells |= {"input": [printable(place(row)) for row in missed["row"][heaviest]]} if place else {}
        yield _table(cells, len(missed["weight"]) - len(heaviest))


def _site_cells(sites: Columns, units: Units) -> dict[str, list[str]]:
    def column(title: str, unit: str, name: str, form: Callable[[float], str]) -> dict[str, list[str]]:
        return {
            f"{title} {unit}".strip(): ["" if math.isnan(value) else form(value) for value in sites[name]]
        }

    cells = {"facility": [str(number) if number >= 0 else "" for number in sites["facility"]]}
    cells["status"] = list(sites["status"])
    cells |= _coordinates(sites) or {"site": [str(number) if number >= 0 else "" for number in sites["site"]]}
    cells["load"] = [
        readable(load) * bool(n >= 0) for load, n in zip(sites["weight"], sites["facility"], strict=True)
    ]
    if "capacity" in sites:
        cells |= column("capacity", "", "capacity", lambda value: readable(value) * bool(value < math.inf))
    cells |= column("mean", units.distance, "mean_distance", rounded)
    cells |= column("largest", units.distance, "largest_distance", rounded)
    if sites["opening_cost"].any():
        cells |= column("cost", units.cost, "opening_cost", lambda cost: readable(cost) * bool(cost))
    cells |= column(
        "if lost", units.cost, "loss", lambda loss: "essential" if loss == math.inf else "+" + rounded(loss)
    )
    return cells | {"name": list(map(printable, sites["name"]))}


def _coordinates(table: Columns) -> dict[str, list[str]]:
    forms = {"latitude": ".5f", "longitude": ".5f", "x": ".7g", "y": ".7g", "z": ".7g"}
    return {
        name: [format(value, form) for value in table[name]] for name, form in forms.items() if name in table
    }


def _table(cells: dict[str, list[str]], hidden: int) -> str:
    columns = [
        [
            (text.ljust if title in _TEXTS else text.rjust)(max(map(len, [title, *texts])))
            for text in (title, *texts)
        ]
        for title, texts in cells.items()
        if any(texts)
    ]
    heading, *lines = ("  ".join(line).rstrip() for line in zip(*columns, strict=True))
    rest = [f"and {hidden:,} more, which --json lists"] * (hidden > 0)
    return "\n".join([click.style(heading, bold=True), *lines, *rest])
