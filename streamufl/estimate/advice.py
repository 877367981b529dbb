"""Why an estimate misses epsilon, and what would help."""

import math

import numpy as np

from streamufl import factors
from streamufl.errors import spelled
from streamufl.estimate.finding import Cause, Finding
from streamufl.settings import COMPACT_DIMS, FLAT_DIMS, MOST_GRID_BYTES
from streamufl.summary import Summary

# When the grids would suit the question this many times better at another opening cost, that is worth saying.
FAR_RATIO = 3
# Ids are worth having when records weigh this much on average, counted by weight.
HEAVY = 4
# A grid meets epsilon with about this many bytes for each facility and squared dimension, over epsilon.
GRID_BYTES_EPSILON = 8


def advice(finding: Finding, summary: Summary, opening_cost: float) -> str:
    settings, units = summary.settings, summary.indivisible
    weights = summary.sample.weights if summary.sample else units
    cause = max(finding.doubts, key=lambda doubt: doubt.size).cause
    if cause is Cause.SOLVER:
        return f"{cause.value}, by more than so small an epsilon allows; `solve` can certify a gap"
    if cause is Cause.LIMIT:
        is_flat = not settings.grid and settings.dim <= FLAT_DIMS
        remedy = f"use the grid {spelled('layout')}" if is_flat else f"raise {spelled('max_bytes')}"
        return f"{cause.value}, so some trips may be longer; {remedy}, or `solve`"
    if settings.grid:
        return f"{cause.value}; {_grid_remedy(finding, summary, opening_cost)}"
    if cause is Cause.PROJECTION and settings.projection_dim:
        kept = f"{spelled('projection_dim')} from {settings.projection_dim}"
        return f"{cause.value}; raise {kept}, or keep all {settings.dim}"
    if cause in (Cause.ROUNDING, Cause.WRAPPING):
        centred = "centre each column and give all a like scale"
        return f"{cause.value}; {centred}, or make a sketch without {spelled('compact')}"

    remedies = [f"raise {spelled('max_bytes')} from {_size(settings.max_bytes)}"]
    reason: str = (
        Cause.SAMPLE.value if cause in (Cause.REPEATS, Cause.CURVE, Cause.PROJECTION) else cause.value
    )
    if is_heavy := (weights * units).sum() > HEAVY * weights.sum():
        reason = Cause.REPEATS.value
        remedies.append("give each record an id")
    elif settings.kept_dim > FLAT_DIMS and finding.method == "sample":
        reason += f" for this many facilities in {settings.kept_dim} dimensions"
    has_sites = finding.plan is not None and finding.plan.question.siting is not None
    if not settings.compact and settings.dim <= FLAT_DIMS and (is_heavy or has_sites):
        remedies.insert(0, f"use the grid {spelled('layout')}, which counts every point by its weight")
    if not settings.compact and settings.kept_dim >= COMPACT_DIMS:
        remedies.insert(
            0, f"use the layout for wide points, {spelled('compact')}, which holds many times more"
        )

    # The grids are scaled for records of weight 1 at the sketch's own opening cost.
    fitting = opening_cost / (np.median(units) if len(units) else 1)
    if not 1 / FAR_RATIO < fitting / settings.opening_cost < FAR_RATIO:
        reason += f", and the sketch was made for an opening cost of {settings.opening_cost:g}"
        asking = "" if fitting == opening_cost else f" and {_again(finding, opening_cost)}"
        remedies.append(f"make a sketch with an opening cost near {fitting:.3g}{asking}")
    return f"{reason}; {', or '.join(remedies)}"


def _again(finding: Finding, opening_cost: float) -> str:
    """With a count or with money, the opening cost here is not one that the caller gave."""
    terms = finding.plan and finding.plan.question.terms
    is_other = terms and (terms.is_counted or terms.distance_cost)
    return "ask it again" if is_other else f"ask it about {opening_cost:g}"


def _grid_remedy(finding: Finding, summary: Summary, opening_cost: float) -> str:
    settings = summary.settings
    # A starved sketch opens too few. With their points, facilities cost about dim + 1 opening costs each.
    facilities = max(
        finding.facility_count,
        finding.value
        / opening_cost
        / (settings.dim + 1)
        * bool(finding.plan and finding.plan.question.anywhere),
    )
    needed = facilities * GRID_BYTES_EPSILON * max(2, settings.dim) ** 2 / settings.epsilon
    if 4 * needed < settings.max_bytes and not settings.geo:
        smaller = min(opening_cost, settings.opening_cost) / 1000
        return f"make a sketch with an opening cost near {smaller:.3g}, and {_again(finding, opening_cost)}"
    size = max(2 * settings.max_bytes, 2 ** math.ceil(math.log2(max(needed, 1))))
    if size > MOST_GRID_BYTES // 8:
        return f"use the classic {spelled('layout')}, whose memory does not grow with the facilities"
    return f"raise {spelled('max_bytes')} from {_size(settings.max_bytes)} to {_size(size)}"


def plan_advice(summary: Summary, value: float, cost: float, alone: float) -> str | None:
    """For a plan that costs over epsilon too much, or loses a quarter of the gain over one facility."""
    settings, excess = summary.settings, cost - value
    if excess <= min(settings.epsilon * value, max((alone - value) / 4, factors.SLACK * value)):
        return None
    reason, remedy = "", f"{spelled('max_bytes')} from {_size(settings.max_bytes)}"
    if settings.projection_dim:
        reason = ", as its facilities fit the projection's noise and may be too many"
        remedy = f"{spelled('projection_dim')} from {settings.projection_dim}"
    return f"this plan would cost {excess / value:.1%} more than the value{reason}; raise {remedy}"


def _size(count: int) -> str:
    return f"{count / 2**20:.4g} MiB" if count >= 2**20 else f"{count / 2**10:.4g} KiB"
