"""The flags that put a planner's question: how many facilities, what service, what money."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from streamufl.cli.options.flags import flag
from streamufl.cli.options.sites import SiteFlags, asking
from streamufl.cli.options.values import COUNTS, DISTANCES, LIMIT, OPENING_COSTS, POSITIVE, costs_around
from streamufl.pictures.wording import Units, printable

# A curve over k that is not given runs over these multiples of -k, or without it, of a dozen.
CURVE_MULTIPLES, USUAL_COUNT = (1 / 12, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 4 / 3, 2, 3), 12

Curve = tuple[float, ...] | None  # As --curve gives it: empty if the command is to choose.


def curve_flag() -> Any:
    return flag(
        "--curve",
        type=OPENING_COSTS,
        is_flag=False,
        flag_value="auto",
        metavar="[LOW:HIGH]",
        help="Report over a range or a list of opening costs. Alone, over a range around -k or -f.",
    )


@dataclass(frozen=True)
class QuestionFlags(SiteFlags):
    counts: tuple[int | str, ...] | None = asking(
        "-k", type=COUNTS, help="Exactly so many new facilities; 1:20 or 5,10,20 gives a curve."
    )
    existing_only: bool = asking("--existing-only", is_flag=True, help="Price today's network: open nothing.")
    may_close: bool = asking(
        "--may-close", is_flag=True, help="Let existing facilities close to save their running costs."
    )
    max_distance: float | None = asking(
        "--max-distance", type=LIMIT, help="Forbid longer trips: reach everyone or, with -k, the most."
    )
    within: tuple[float, ...] | None = asking(
        "--within", type=DISTANCES, help="Report the share of the demand within these distances: 2,5."
    )
    distance_cost: float | None = asking(
        "--distance-cost", type=POSITIVE, help="The price of a unit of distance. All costs are then money."
    )
    currency: str | None = asking("--currency", metavar="NAME", help="That money's name in reports: EUR.")
    distance_unit: str | None = asking(
        "--distance-unit", metavar="NAME", help="The name of the distances' unit.  [km with --geo]"
    )
    split: bool = asking(
        "--split", is_flag=True, help="Let capacities divide a point among sites, as a sketch always does."
    )

    def __post_init__(self) -> None:
        if self.existing_only and (self.counts or self.candidates):
            raise click.UsageError("--existing-only opens nothing, so it cannot go with -k or --candidates.")
        for name, is_given in ("--existing-only", self.existing_only), ("--may-close", self.may_close):
            if is_given and not self.existing:
                raise click.UsageError(f"{name} needs --existing.")

    def refuse_curve(self) -> None:
        if len(self.counts or ()) > 1:
            raise click.UsageError("This command works with one plan, so -k takes one number.")

    @property
    def k(self) -> int | str | None:
        """The middle one of a curve."""
        return 0 if self.existing_only else self.counts[(len(self.counts) - 1) // 2] if self.counts else None

    @property
    def needs_no_price(self) -> bool:
        return self.k is not None or self.max_distance is not None

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `solve` and `Sketch.estimate` that were given, but for the sites and the opening cost."""
        names = "max_distance", "within", "distance_cost", "may_close", "split"
        given = {name: value for name in names if (value := getattr(self, name))}
        return given | ({} if self.k is None else {"k": self.k})

    @property
    def unread(self) -> list[str]:
        from streamufl.solver.terms import checked_terms

        k = self.counts[-1] if self.counts else self.k
        return checked_terms(k, self.max_distance, may_close=self.may_close).unread(bool(self.candidates))

    def units(self, geo: bool, is_matrix: bool = False) -> Units:
        distance, currency = (printable(name or "") for name in (self.distance_unit, self.currency))
        if geo and distance not in ("", "km"):
            raise click.UsageError("--geo measures in km, and --distance-unit only names a unit.")
        if currency and self.distance_cost is None and not is_matrix:
            raise click.UsageError("--currency needs --distance-cost, which turns distance into money.")
        distance = "km" if geo else distance or currency * (self.distance_cost is None)
        return Units(distance, currency or distance * (self.distance_cost is None))

    def axis(self, opening_cost: float | None, curve: Curve) -> str | None:
        """What the curve runs over, "k" or "f", if there is one."""
        if len(self.counts or ()) > 1:
            if curve:
                raise click.UsageError("A curve runs over -k or over --curve's opening costs, not both.")
            return "k"
        if curve == () and (self.counts or (opening_cost is None and not self.existing_only)):
            return "k"
        if curve == () and self.existing_only:
            raise click.UsageError("--existing-only has one answer, so it cannot go with --curve.")
        return None if curve is None else "f"

    def points(
        self, opening_cost: float | None, curve: Curve, sites: Mapping[str, Any]
    ) -> list[tuple[float | None, int | str | None]]:
        """Each opening cost and count to ask about."""
        axis = self.axis(opening_cost, curve)
        if axis == "f":
            return [(cost, self.k) for cost in curve or costs_around(opening_cost or 1)]
        if axis is None or len(self.counts or ()) > 1:
            return [(opening_cost, k) for k in self.counts or [self.k]]
        middle = self.k if isinstance(self.k, int) else None
        counts = {max(1, round(max(middle or USUAL_COUNT, 4) * multiple)) for multiple in CURVE_MULTIPLES}
        counts |= {middle or 1} | ({0} if self.existing else set())
        if "candidates" in sites:
            offered = np.asarray(sites["candidates"].points)
            if offered.ndim == 1 and "existing" in sites:  # A matrix's columns.
                offered = np.setdiff1d(offered, sites["existing"].points)
            counts = {min(count, len(offered)) for count in counts}
        return [(opening_cost, count) for count in sorted(counts)]
