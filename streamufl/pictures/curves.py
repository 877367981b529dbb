"""Cost against the number of facilities, with the plan that was chosen and today's network marked."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from streamufl.arrays import Floats
from streamufl.errors import InputError
from streamufl.pictures.charts import Axis, Chart, Dot
from streamufl.pictures.plans import cost_range
from streamufl.pictures.sheets import Curve, Row, Table
from streamufl.pictures.wording import Units, heading, percent, readable, rounded, signed

# Other plans have these multiples of the new facilities: a finer curve, against a query for each.
MULTIPLES = (0.25, 0.4, 0.6, 0.8, 1.25, 1.6, 2)
# With up to so many new facilities, or candidates, every count is tried.
FEW = 6
# Where a count cannot be asked for, other plans are for these multiples of the opening cost.
PRICES = (0.25, 0.5, 2, 4)


def alternatives(chosen: Any, ask: Callable[..., Any]) -> list[Any]:
    """Plans with other counts. `ask` takes changes to the question."""
    new, others = _new(chosen), chosen.turned_down
    spare = int(sum(others["status"] == "not chosen")) if others else 0
    offered = new + spare if spare else None
    counts = {round(new * multiple) for multiple in MULTIPLES} if new > FEW / 2 else set(range(FEW + 1))
    if offered is not None:
        counts = set(range(offered + 1)) if offered <= FEW else {min(count, offered) for count in counts}
    counts -= {new, 0 if not chosen.existing_count else new}

    def answered(setting: str, values: Sequence[float]) -> list[Any]:
        found = []
        for value in values:
            with suppress(
                InputError
            ):  # Too few facilities for the capacities, say, or too many for the points.
                found.append(ask(**{setting: value}))
        return [other for other in found if (other.unreached or 0) <= (chosen.unreached or 0)]

    plans = answered("k", sorted(counts)) if chosen.facility_table else []
    if not plans and chosen.opening_cost and chosen.k is None and offered is None:
        return answered("opening_cost", [chosen.opening_cost * multiple for multiple in PRICES])
    return plans


def chosen_among(answers: Sequence[Any]) -> Any:
    """Over counts that have a price, the cheapest of those that reach most. Otherwise the middle one."""
    if len({answer.k for answer in answers}) > 1 and any(answer.facility_cost for answer in answers):
        return min(answers, key=lambda answer: (answer.unreached or 0, cost_range(answer)[1]))
    return answers[(len(answers) - 1) // 2]


def curve(chosen: Any, others: Sequence[Any], units: Units) -> Curve | None:
    """Every plan is priced as the chosen one is, which is the one answer for its count."""
    dearest_first = sorted(others, key=lambda plan: -_priced(plan, chosen)[1])
    distinct = {_new(plan): plan for plan in (*dearest_first, chosen)}
    if len(distinct) < 2:
        return None
    counts = sorted(distinct)
    plans = [distinct[count] for count in counts]
    ranges, total = np.array([_priced(plan, chosen) for plan in plans]), cost_range(chosen)[1]
    totals = dict(zip(counts, ranges[:, 1].tolist(), strict=True))
    dots = [Dot(count, cost) for count, cost in totals.items()]
    if has_today := chosen.today is not None and chosen.today < math.inf:
        dots.append(Dot(0, chosen.today, "today", "today"))
    dots.append(Dot(_new(chosen), total, "chosen", "this plan"))
    columns = {
        heading("Total", units.cost): list(map(readable, totals.values())),
        "Against this plan": [signed(other / (total or 1) - 1, ".1%") for other in totals.values()],
    }
    columns["Against this plan"][counts.index(_new(chosen))] = "this plan"
    if any(plan.opening_cost != chosen.opening_cost for plan in plans):
        columns[heading("Best at the price", units.cost)] = [readable(plan.opening_cost) for plan in plans]
    if all(plan.mean_distance is not None for plan in plans):
        columns[heading("Mean distance", units.distance)] = [rounded(plan.mean_distance) for plan in plans]
    if any(plan.unreached for plan in plans):
        columns["Out of reach"] = [readable(plan.unreached) for plan in plans]
    cells = zip(counts, *columns.values(), strict=True)
    noun = "facilities" if chosen.today is None else "new facilities"
    across = Axis.of(0 if has_today else counts[0], counts[-1], whole=True, most=7)
    return Curve(
        f"Total cost by the number of {noun}" + f", in {units.cost}" * bool(units.cost),
        noun,
        Chart.of(across, counts, ranges, dots, 5),
        _remark(chosen, plans, totals)
        + " The band is the 95% interval." * bool(np.ptp(ranges, axis=1).max() > 0.04 * np.max(ranges)),
        Table("", [noun.capitalize(), "", *columns], [Row(f"{n:,}", "", "", rest) for n, *rest in cells]),
    )


def _priced(plan: Any, chosen: Any) -> Floats:
    """The plan's range of costs at the chosen one's opening cost. A site with its own price keeps it."""
    if plan.opening_cost == chosen.opening_cost:
        return np.array(cost_range(plan))
    table, count = plan.facility_table, _new(plan)
    if table:
        count = int(np.isclose(table["opening_cost"][~table["existing"]], plan.opening_cost).sum())
    return np.array(cost_range(plan)) + count * (chosen.opening_cost - plan.opening_cost)


def _new(answer: Any) -> int:
    return max(answer.facility_count - answer.existing_count, 0)


def _remark(chosen: Any, plans: list[Any], totals: dict[int, float]) -> str:
    if len({plan.unreached for plan in plans}) > 1:
        return "These plans reach different shares of the demand, and what is out of reach costs nothing."
    if all(plan.facility_cost == 0 for plan in plans):
        return "Facilities have no price here, so each further one lowers the total."
    best = min(totals.keys() - {_new(chosen)}, key=totals.__getitem__)
    change = totals[best] / (totals[_new(chosen)] or 1) - 1
    if change >= 0:
        return f"The next best of these plans has {best:,}, and costs {percent(change)} more."
    if chosen.k is not None:
        return f"The number was part of the question. With {best:,}, the total is {percent(-change)} less."
    return (
        f"The plan with {best:,} came out {percent(-change)} lower. "
        "Each plan is found and priced on its own, so a small difference is noise."
    )
