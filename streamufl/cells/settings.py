"""What a sketch is made with. Two sketches combine exactly when these are equal."""

import math
from typing import Any, NamedTuple

from streamufl.checks import (
    DEFAULT_EPSILON,
    MAX_DIM,
    checked_opening_cost,
    real_number,
    true_or_false,
    whole_number,
)
from streamufl.errors import InputError, spelled
from streamufl.geometry.doubling import target_dimension

MAX_BYTES = 1 << 38
# Up to this many dimensions, space can be cut into regions that each hold a few facilities.
FLAT_DIMS = 3

# The default memory of a flat sketch at the default epsilon, and the most that any default comes to.
DEFAULT_BYTES = 64 << 20
LARGEST_DEFAULT_BYTES = 1 << 30
# A projection keeps this many dimensions per 1/epsilon^2: more is more accurate, and widens every cell.
PROJECTED_DIMS = 1.28
# By default a projection must shrink cells this many times to be worth its error and the facilities' loss.
WORTHWHILE_SHRINKING = 2


class Settings(NamedTuple):
    """The arguments of `Sketch`, checked and with every default worked out."""

    dim: int
    opening_cost: float
    epsilon: float
    seed: int
    max_bytes: int
    geo: bool
    projection_dim: int | None
    weight_step: float | None

    @property
    def kept_dim(self) -> int:
        """The dimension of the space that the cells live in: m in the paper."""
        return 3 if self.geo else self.projection_dim or self.dim


def checked_settings(
    dim: Any,
    opening_cost: Any,
    epsilon: Any,
    seed: Any,
    max_bytes: Any,
    geo: Any,
    projection_dim: Any,
    weight_step: Any,
    doubling_dim: Any = None,
) -> Settings:
    dim = whole_number("dim", dim, 1, MAX_DIM)
    epsilon = real_number("epsilon", epsilon, 1e-4, 0.999)
    geo = true_or_false("geo", geo)
    if geo and dim != 2:
        raise InputError(f"geo points are latitude and longitude, so dim must be 2, not {dim}")
    if geo and (projection_dim, doubling_dim) != (None, None):
        raise InputError(f"geo points cannot be projected; leave {_projections('and')} unset")
    kept_dim = 3 if geo else _kept_dim(dim, epsilon, projection_dim, doubling_dim)
    least_bytes = max(1 << 15, 256 * 8 * (kept_dim + 12))
    if max_bytes is None:
        max_bytes = max(least_bytes, _default_bytes(kept_dim, epsilon))
    return Settings(
        dim,
        checked_opening_cost(opening_cost),
        epsilon,
        whole_number("seed", seed, -(2**63), 2**64 - 1),
        whole_number("max_bytes", max_bytes, least_bytes, MAX_BYTES, f" for {kept_dim} dimensions"),
        geo,
        kept_dim if kept_dim < dim else None,
        None if weight_step is None else real_number("weight_step", weight_step, 1e-12, 1e12),
    )


def _projections(conjunction: str) -> str:
    return f"{spelled('projection_dim')} {conjunction} {spelled('doubling_dim')}"


def _kept_dim(dim: int, epsilon: float, projection_dim: Any, doubling_dim: Any) -> int:
    if projection_dim is not None and doubling_dim is not None:
        raise InputError(f"give {_projections('or')}, not both: the one follows from the other")
    if projection_dim is not None:
        return min(dim, whole_number("projection_dim", projection_dim, 1, MAX_DIM))
    if doubling_dim is not None:
        return min(dim, target_dimension(doubling_dim, epsilon))
    target = max(16, round(PROJECTED_DIMS / epsilon / epsilon))
    return target if dim > WORTHWHILE_SHRINKING * target else dim


def _default_bytes(kept_dim: int, epsilon: float) -> int:
    growth = math.sqrt(max(1, kept_dim / 8)) * DEFAULT_EPSILON / epsilon
    return min(LARGEST_DEFAULT_BYTES, round((DEFAULT_BYTES >> 20) * growth) << 20)
