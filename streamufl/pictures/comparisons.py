"""A comparison of two sketches: how much of the demand moved, whether by chance, and where to."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from streamufl.pictures.demand import Demand
from streamufl.pictures.maps import drawn
from streamufl.pictures.sheets import FULL, UNFOLDED, Figure, Row, Sheet, Table
from streamufl.pictures.wording import Units, percent, place, printable, readable, sentence, signed

# Below this p-value the headline says that the demand moved.
SIGNIFICANT = 0.01
# An example of a facility's items is cut to so many letters.
MOST_LETTERS = 160


def comparison_sheet(
    comparison: Any,
    names: Sequence[str],
    demand: Demand | None,
    exemplars: Mapping[int, Sequence[str]],
    units: Units,
    geo: bool,
) -> Sheet:
    """`names` are those of the earlier and the later input, and `demand` is the later one's."""
    before, after = map(printable, names)
    has_moved, moved = comparison.p_value < SIGNIFICANT, percent(comparison.moved_share)
    p_value = f"{comparison.p_value:.2g}" if comparison.p_value >= 1e-6 else "< 0.000001"
    figures = [
        Figure("Moved", moved, "", f"chance alone would move {percent(comparison.chance_share)}"),
        Figure("p-value", p_value, "", "how often chance would differ this much"),
        Figure("Demand", readable(comparison.after.points), "", f"was {readable(comparison.before.points)}"),
    ]
    if comparison.saving is not None:
        kept = f"keeping the old plan costs {units.of_cost(comparison.kept_cost)}"
        figures.append(Figure("A new plan saves", readable(comparison.saving), units.cost, kept))
    columns, places = comparison.facility_table, comparison.facilities
    places = places if places is not None and places.shape[1] <= 2 else None
    changes = columns["change"]
    kinds = np.where(abs(changes) <= columns["margin"], "steady", np.where(changes > 0, "gained", "lost"))
    largest = np.argsort(-abs(changes), kind="stable")
    parts = [largest[kinds[largest] == kind][: FULL.rows] for kind in ("gained", "lost", "steady")]
    order = np.concatenate(parts)
    labels = [printable(columns["name"][site]) or str(columns["facility"][site]) for site in order]

    def remark(site: int) -> str:
        examples = (printable(text) for text in exemplars.get(columns["facility"][site], ()))
        lines = [text[:MOST_LETTERS] + "…" * (len(text) > MOST_LETTERS) for text in examples]
        return "\n".join(lines if places is None else [place(places[site], geo), *lines])

    rows = [
        Row(
            printable(columns["name"][site]) or f"No. {columns['facility'][site]}",
            remark(site),
            kinds[site],
            [
                signed(100 * changes[site], ".2f"),
                f"{100 * columns['margin'][site]:.2f}",
                f"{columns['before_share'][site]:.2%}",
                f"{columns['after_share'][site]:.2%}",
            ],
            abs(changes[site]) / (abs(changes[largest[0]]) or 1),
            len(order) > UNFOLDED and rank >= UNFOLDED // 3,
        )
        for part in parts
        for rank, site in enumerate(part)
    ]
    note = (
        "Change is in percentage points. Chance is the change that sampling alone stays within 95% of the "
        "time, so about one facility in twenty passes it with no cause."
    )
    if len(order) < len(changes):
        note += f" The {len(changes) - len(order):,} smallest changes are left out."
    headings = ["Facility", "Verdict", "Change", "Chance, ±", "Before", "After"]
    picture = None
    if places is not None and demand is not None and len((dots := demand.dots(FULL.dots)).points):
        dots = dots._replace(remark=f"Dots are the demand of {after}. {dots.remark}")
        picture = drawn(dots, places[:0], order[:0], places[order], abs(changes[order]), labels, geo)
        picture = picture._replace(remark=f"Larger markers changed more. {picture.remark}")
    return Sheet(
        f"{moved} of the demand moved between {before} and {after}, which is more than chance."
        if has_moved
        else f"No shift beyond chance was found between {before} and {after}.",
        "One plan was made for both together, and each facility's share of the demand is compared.",
        (sentence(comparison.advice),) if comparison.advice else (),
        tuple(figures),
        Table("Each facility's share of the demand", headings, rows, note),
        picture,
    )
