"""`compare`: plan on two sketches together, and see how the load shifted."""

import inspect
from os import PathLike
from typing import Any

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.checks import checked_opening_cost, real_number, true_or_false
from streamufl.drift.comparison import Comparison
from streamufl.drift.plan import whole_plan
from streamufl.drift.shift import shift
from streamufl.errors import InputError, MismatchError, spelled
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.locator import Locator
from streamufl.geometry.neighbours import assign
from streamufl.readers.tables import given_points
from streamufl.sketch import Sketch, unsaved_sketch


def compare(
    before: Any,
    after: Any,
    opening_cost: float | None = None,
    *,
    counts: bool | None = None,
    **arguments: Any,
) -> Comparison:
    """How the load shifted from one sketch to another, where, and whether chance explains it.

    One plan is made for both together, as `(before + after).estimate()` makes it, and each facility's share
    of the earlier load is set against its share of the later.

    Args:
        before, after: Sketches with equal settings. Either may be an array or a table of points instead.
        opening_cost: By default the sketches' own.
        counts: Whether every unit of weight is a separate event. If not, the test allows that all the weight
            at one place is a single row. By default it is true only for two sets of unweighted points.
        arguments: Those of `Sketch.estimate`, such as `k` or `existing`. If neither side is a sketch, also
            those of `Sketch`, such as `geo` or `normalize`.

    >>> import numpy as np
    >>> old, new = np.random.default_rng(0).normal(size=(2, 1000, 2))
    >>> new[:100] += 20
    >>> found = compare(old, new, opening_cost=100)
    >>> found.p_value < 1e-9, round(found.gains[0].after_share, 2), round(found.gains[0].place[0])
    (True, 0.1, 20)
    """
    if "previous" in arguments:
        raise InputError("a plan that starts from a previous one would favour one side; leave previous out")
    settings = {
        name: arguments.pop(name) for name in inspect.signature(Sketch).parameters if name in arguments
    }
    scale = None if opening_cost is None else checked_opening_cost(opening_cost)
    if scale and (rate := arguments.get("distance_cost")) is not None:
        scale /= real_number("distance_cost", rate, 1e-100, 1e100)
    (before, after), is_unweighted = _sketches([before, after], scale, settings)
    counts = is_unweighted if counts is None else true_or_false("counts", counts)
    if differences := before._settings.differences(after._settings):
        raise MismatchError(f"the sketches cannot be compared: {'; '.join(differences)}")
    _check_axes(before._coordinates, after._coordinates)
    first, second = sorted((before, after), key=id)  # One order: no deadlock.
    with first._lock, second._lock:
        for name, sketch in ("earlier", before), ("later", after):
            if not sketch.points:
                raise InputError(f"the {name} side has no live points, so it has no shares to compare")
        old, new = (sketch.estimate(opening_cost, **arguments) for sketch in (before, after))
        both = _sum(before, after)
        plan = whole_plan(both, opening_cost, **arguments)
        found, kept_cost = shift(before, after, both, plan, counts), _kept_cost(old, after)
    table = {
        "facility": plan.locator.numbers,
        "name": plan.names,
        "before_weight": _loads(found.before, before),
        "after_weight": _loads(found.after, after),
        "before_share": found.before,
        "after_share": found.after,
        "change": found.after - found.before,
        "margin": found.margins,
        "before_facility": _nearest_in(old, plan.locator),
    }
    return Comparison(
        moved_share=found.moved_share,
        chance_share=found.chance_share,
        p_value=found.p_value,
        kept_cost=kept_cost,
        saving=None if kept_cost is None else max(kept_cost - new.value, 0.0),
        advice="; ".join(found.advice) or None,
        before=old,
        after=new,
        both=plan.estimate,
        facilities=plan.locator.places if plan.remark else plan.estimate.facilities,
        _locator=plan.locator,
        facility_table=table,
    )


def _sketches(
    sides: list[Any], opening_cost: float | None, settings: dict[str, Any]
) -> tuple[list[Sketch], bool]:
    """Both sides as sketches, and whether both were points without weights."""
    if any(isinstance(side, str | PathLike) for side in sides):
        raise InputError(
            "compare takes sketches or points, not file names; `Sketch.from_bytes` loads a sketch"
        )
    model = next((side for side in sides if isinstance(side, Sketch)), None)
    if model is not None and settings:
        raise InputError(
            f"{spelled(next(iter(settings)))} is a setting of a sketch, and this one has its own"
        )
    if model is None and opening_cost is None:
        raise InputError(f"points need an {spelled('opening_cost')} to be compared", setting="opening_cost")
    settings = model.settings if model else {"opening_cost": opening_cost} | settings
    rivals = () if model or settings.keys() & {"layout", "compact", "projection_dim"} else ("grid", "compact")
    sketches, is_unweighted, geo = [], model is None, settings.get("geo", False)
    for side in sides:
        if not isinstance(sketch := side, Sketch):
            points, weights, coordinates = given_points(
                side, None, settings.get("dim", 2 if geo else None), geo
            )
            settings["dim"] = points.shape[1]
            sketch = unsaved_sketch(rivals, lambda _: None, **settings)
            sketch.update(points, weights)
            sketch._coordinates = coordinates
            is_unweighted &= weights is None
        sketches.append(sketch)
    return sketches, is_unweighted


def _sum(before: Sketch, after: Sketch) -> Sketch:
    """A sketch of points may try two layouts and drop one. The sum has those that both sides kept."""
    both = before.copy()
    both._coordinates = before._coordinates or after._coordinates
    if not any(both.merge(after)._flushed().summaries(both._total)):
        raise MismatchError(f"the two inputs suit different layouts; choose one with {spelled('layout')}")
    return both


def _check_axes(first: Any, second: Any) -> None:
    """Of the tables that the sketches were made from, where those are known."""
    if first and second:
        from streamufl.readers.columns.agreement import differ_in_crs, is_swapped

        is_shuffled = first.columns != second.columns and sorted(first.columns) == sorted(second.columns)
        is_shuffled |= is_swapped(first, second)
        if is_shuffled or differ_in_crs(first, second):
            problem = "in another order" if is_shuffled else "in another reference system"
            raise MismatchError(f"one side has the coordinates {first}, and the other {second}, {problem}")


def _loads(shares: Floats, sketch: Sketch) -> Floats:
    """Rounded, so that whole weights come out whole."""
    step = sketch._settings.weight_step or 1
    return np.round(shares * (sketch.points / step), 3) * step


def _kept_cost(old: Estimate, after: Sketch) -> float | None:
    """None also under limits that the old plan might now break, so that it has no fair price."""
    if old.facility_table is None or old.max_distance is not None or "capacity" in old.facility_table:
        return None
    try:
        travel = after.estimate(existing=old, k=0, distance_cost=old.distance_cost).value
    except (InputError, MismatchError):  # The later sketch is too small to price them, or in another space.
        return None
    return (old.facility_cost or 0.0) + travel


def _nearest_in(old: Estimate, plan: Locator) -> Ints:
    """For each facility of the plan, the number of the nearest old one, or -1."""
    settings, view, centres = plan[:3]
    try:
        if old._locator is not None:
            return old._locator.numbers[assign(centres, old._locator.centres_in(settings, view))[0]]
    except MismatchError:
        pass
    return np.full(len(centres), -1)
