"""A comparison in words."""

from collections.abc import Mapping, Sequence

import click

from streamufl.cli.output.terminal import fields
from streamufl.drift.comparison import Change, Comparison
from streamufl.drift.shift import SIGNIFICANT
from streamufl.estimate.estimate import Estimate
from streamufl.pictures.wording import Units, percent, printable, readable

# Smaller p-values differ only in how far an approximation is trusted.
LEAST_SHOWN = 1e-30


def in_words(
    found: Comparison, units: Units, top: int, exemplars: Mapping[str, Mapping[int, Sequence[str]]]
) -> str:
    """`exemplars` has lines for the facilities among the "gains" and the "losses"."""
    chance = f"{found.p_value:.2g}" if found.p_value >= LEAST_SHOWN else f"below {LEAST_SHOWN:g}"
    verdict = "more than chance" if found.p_value < SIGNIFICANT else "no clear evidence of a change"
    count = len(found.facility_table["facility"])
    rows = {
        "moved share": click.style(percent(found.moved_share), bold=True)
        + f" of the load; chance alone moves about {percent(found.chance_share)}",
        "p-value": f"{chance}: {verdict}",
        "live points": f"{readable(found.before.points)} before, {readable(found.after.points)} after",
        "facilities": f"{count:,}{priced(found.both, units)}, planned for both together",
    }
    if found.saving is not None and found.kept_cost is not None:
        share = percent(found.saving / (found.kept_cost or 1))
        rows["saving"] = (
            f"{units.of_cost(found.saving)} by planning afresh, {share} of what the old plan would now cost"
        )
    parts = [fields(rows | ({"advice": found.advice} if found.advice else {}))]
    for title, changes in ("gains", found.gains[:top]), ("losses", found.losses[:top]):
        parts += [_table(title, changes, exemplars.get(title, {}))] if changes else []
    return "\n\n".join(parts)


def priced(plan: Estimate, units: Units) -> str:
    """The opening cost that a count of facilities follows from, if it does."""
    return "" if plan.opening_cost is None else f" at an opening cost of {units.of_cost(plan.opening_cost)}"


def _table(title: str, changes: list[Change], exemplars: Mapping[int, Sequence[str]]) -> str:
    def line(*cells: str) -> str:
        return "{:>8}  {:>7}  {:>7}  {:>7}  {:>7}  {:>11}  {}".format(*cells).rstrip()

    places = [_where(change) for change in changes]
    lines = [
        click.style(
            line(title, "before", "after", "change", "margin", "nearest old", "place" * any(places)),
            bold=True,
        )
    ]
    for change, place in zip(changes, places, strict=True):
        shares = f"{change.before_share:.2%}", f"{change.after_share:.2%}", f"{change.change:+.2%}"
        old = "" if change.before_facility is None else str(change.before_facility)
        lines.append(line(str(change.facility), *shares, f"{change.margin:.2%}", old, place))
        lines += [f"{'':10}{text}" for text in exemplars.get(change.facility, ())]
    return "\n".join(lines)


def _where(change: Change) -> str:
    place = change.place if change.place and len(change.place) <= 3 else ()
    return f"{', '.join(f'{value:.6g}' for value in place)}  {printable(change.name)}".strip()
