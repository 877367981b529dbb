"""What a question asks beyond the cheapest facilities, as `solve` and a sketch's queries take it."""

import math
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.checks import checked_opening_cost, real_number, true_or_false, whole_number
from streamufl.errors import InputError, option, spelled
from streamufl.solver import LARGEST
from streamufl.solver.at_sites.problem import LIMIT_ROUNDING
from streamufl.solver.sites import Siting, checked_amounts, filled

FEWEST = "fewest"
MOST_FACILITIES = 10**9


class Terms(NamedTuple):
    """The checked arguments of the same names."""

    k: int | None = None
    fewest: bool = False
    max_distance: float | None = None
    within: tuple[float, ...] = ()
    distance_cost: float | None = None
    may_close: bool = False
    split: bool = False
    capacity: float | None = None  # Of every site that has none of its own; None if no site has any.

    @property
    def rate(self) -> float:
        """What a unit of weight pays for a unit of distance."""
        return self.distance_cost or 1.0

    @property
    def limit(self) -> float:
        """The longest distance that counts as reached, give or take rounding. Infinity never does."""
        return min(
            LARGEST**2, math.inf if self.max_distance is None else self.max_distance * (1 + LIMIT_ROUNDING)
        )

    @property
    def is_counted(self) -> bool:
        """Whether something other than their price decides how many facilities open."""
        return self.k is not None or self.fewest

    @property
    def constraints(self) -> list[str]:
        """The arguments that make this more than the plain problem."""
        given = {
            "k": self.is_counted,
            "max_distance": self.max_distance is not None,
            "may_close": self.may_close,
            "capacities": self.capacity is not None,
        }
        return [name for name, is_given in given.items() if is_given]

    def in_units(self, unit: float) -> "Terms":
        """With the limit on distance measured in that unit."""
        return self._replace(max_distance=self.max_distance and self.max_distance / unit)

    def unread(self, has_candidates: bool) -> list[str]:
        """The fields of `Sites` whose columns in a table do not bear on this question."""
        bears = {
            "running_costs": self.may_close or self.k == 0,
            "capacities": has_candidates or bool(self.constraints),
        }
        return [name for name, is_read in bears.items() if not is_read]

    def capacities(self, siting: Siting) -> Floats | None:
        if self.capacity is None:
            return None
        return filled(siting.own_capacities, self.capacity)


def checked_terms(
    k: Any = None,
    max_distance: Any = None,
    within: Any = None,
    distance_cost: Any = None,
    may_close: Any = False,
    split: Any = False,
) -> Terms:
    fewest = isinstance(k, str) and k == FEWEST
    if fewest and max_distance is None:
        raise InputError(f"{option('k', FEWEST)} needs {spelled('max_distance')}", setting="k")
    radii = (
        () if within is None else within if np.iterable(within) and not isinstance(within, str) else [within]
    )
    return Terms(
        None if k is None or fewest else whole_number("k", k, 0, MOST_FACILITIES),
        fewest,
        None if max_distance is None else real_number("max_distance", max_distance, 0, math.inf),
        tuple(sorted({real_number("within", radius, 0, LARGEST) for radius in radii})),
        None if distance_cost is None else real_number("distance_cost", distance_cost, 1e-30, 1e30),
        true_or_false("may_close", may_close),
        true_or_false("split", split),
    )


def completed(
    terms: Terms, siting: Siting | None, opening_cost: Any, capacities: Any, discrete: bool = False
) -> tuple[Terms, Siting | None, float]:
    """With the prices and capacities checked against the sites. The cost is NaN unless it is one for all."""
    existing, offered = (
        (siting.existing_count, len(siting.points) - siting.existing_count) if siting else (0, 0)
    )
    if terms.may_close and not (siting and (siting.own_costs[:existing] >= 0).any()):
        raise InputError(
            f"{spelled('may_close')} needs {spelled('existing')} facilities that have a running cost, "
            "as in a column named running_cost",
            setting="may_close",
        )
    if siting and not siting.anywhere and (terms.k or 0) > offered:
        raise InputError(f"{spelled('k')} is {terms.k:,}, but there are {offered:,} candidates", setting="k")
    if siting and siting.anywhere and terms.k == 0:
        siting = siting._replace(anywhere=False)
    return _with_prices(*_with_capacities(terms, siting, capacities, discrete), opening_cost)


def _with_prices(
    terms: Terms, siting: Siting | None, opening_cost: Any
) -> tuple[Terms, Siting | None, float]:
    """Without any price, a count must decide what opens. A limit on distance then asks for the fewest."""
    if terms.k == 0 and not (siting and siting.existing_count):
        raise InputError(f"with no new facilities, {spelled('existing')} must name some", setting="k")
    if siting is None or siting.anywhere:
        if opening_cost is None and terms.is_counted:
            return terms, siting, math.nan
        if opening_cost is None and terms.max_distance is not None:
            return terms._replace(fewest=True), siting, math.nan
        if opening_cost is None:
            raise InputError(
                f"give {spelled('opening_cost')}, the price of a facility, or {spelled('k')}, their number",
                setting="opening_cost",
            )
        is_free = terms.is_counted and np.ndim(opening_cost) == 0 and opening_cost == 0
        return terms, siting, 0.0 if is_free else checked_opening_cost(opening_cost)
    if opening_cost is not None and np.ndim(opening_cost) == 0:
        return terms, siting, real_number("opening_cost", opening_cost, 0, LARGEST)
    count = siting.existing_count
    prices = checked_amounts(opening_cost, len(siting.points) - count, "opening_cost")
    prices = filled(siting.own_costs, np.append(np.zeros(count), prices))
    gaps = np.flatnonzero(np.isnan(prices))
    if len(gaps) == len(prices) - count > 0 and terms.k is None and terms.max_distance is not None:
        terms = terms._replace(fewest=True)
    if len(gaps) and not (terms.k == 0 or (terms.is_counted and len(gaps) == len(prices) - count)):
        site = repr(siting.names[gaps[0]]) if siting.names[gaps[0]] else gaps[0] - count
        raise InputError(
            f"site {site} has no opening cost; give it one, or {spelled('opening_cost')} for all"
        )
    return terms, siting._replace(own_costs=prices), math.nan


def _with_capacities(
    terms: Terms, siting: Siting | None, capacities: Any, discrete: bool
) -> tuple[Terms, Siting | None]:
    """`capacities` is one for all sites, or one for each candidate or, with none, each existing facility."""
    if capacities is not None and np.ndim(capacities) == 0:
        terms = terms._replace(capacity=real_number("capacities", capacities, 0, math.inf))
    elif capacities is not None and siting and not siting.anywhere:
        offered = len(siting.points) - siting.existing_count or len(siting.points)
        given = checked_amounts(capacities, offered, "capacities", math.inf)
        own = siting.own_capacities.copy()
        own[-offered:] = filled(own[-offered:], given)
        siting, capacities = siting._replace(own_capacities=own), None
    if terms.capacity is None and siting and np.isfinite(siting.own_capacities).any():
        terms = terms._replace(capacity=math.inf)
    is_free = siting is None or siting.anywhere
    if is_free and (np.ndim(capacities) or (terms.capacity is not None and not discrete)):
        raise InputError(
            f"{spelled('capacities')} need given sites, and new facilities could stand anywhere; "
            f"give {spelled('candidates')}, price the existing ones alone with {option('k', 0)}, "
            "or leave the capacities out",
            setting="capacities",
        )
    return terms, siting
