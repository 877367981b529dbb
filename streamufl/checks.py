"""Checks of the settings that the sketch and the solvers share."""

from numbers import Integral, Real
from typing import Any

from streamufl.errors import InputError, spelled

DEFAULT_EPSILON = 0.05
MAX_DIM = 1 << 16


def checked_opening_cost(value: Any) -> float:
    return real_number("opening_cost", value, 1e-100, 1e100)


def whole_number(name: str, value: Any, least: int, most: int, when: str = "") -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or not least <= int(value) <= most:
        raise _refusal(name, value, f"{when} must be a whole number from {least:,} to {most:,}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float) -> float:
    number: Any = value.item() if isinstance(value, Real) and hasattr(value, "item") else value
    is_real = isinstance(number, Real) and not isinstance(number, bool)
    if not (is_real and least <= number <= most):
        raise _refusal(name, number, f" must be a number from {least:g} to {most:g}")
    return float(number)


def true_or_false(name: str, value: Any) -> bool:
    if value not in (False, True):
        raise _refusal(name, value, " must be True or False")
    return bool(value)


def _refusal(name: str, value: Any, rule: str) -> InputError:
    return InputError(f"{spelled(name)}{rule}, not {value!r:.60}", setting=name)
