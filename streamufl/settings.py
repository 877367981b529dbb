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
# Coordinates may lie this many opening costs from the origin; the rest of a word's bits address fine cells.
FLAT_REACH, WIDE_REACH = 2.0**40, 2.0**34

# The default memory of a flat sketch at the default epsilon, and the most that any default comes to.
DEFAULT_BYTES = 64 << 20
LARGEST_DEFAULT_BYTES = 1 << 30
# A projection keeps this many dimensions per 1/epsilon^2: more is more accurate, and widens every cell.
PROJECTED_DIMS = 1.28
# By default a projection must shrink cells this many times to be worth its error and the facilities' loss.
WORTHWHILE_SHRINKING = 2
# The compact layout's memory, and its dimensions at the default epsilon: more of them hold fewer points.
COMPACT_BYTES, COMPACT_DIMS = 128 << 20, 64
# The grid layout's default, least and most memory, and how many opening costs its points may lie from 0.
GRID_BYTES, LEAST_GRID_BYTES, MOST_GRID_BYTES, GRID_REACH = 1 << 20, 8 << 10, 1 << 31, 2e9
# The most that a weight or the live total may be, in weight steps. In the other layouts a cell's sum of
# squares must fit a word, and in the grid its weight times its scale.
MAX_COUNT, MAX_GRID_COUNT = 10**13, 10**12

LAYOUTS = ("auto", "grid", "classic", "compact")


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
    compact: bool = False
    normalize: bool = False
    grid: bool = False

    @property
    def layout(self) -> str:
        return "grid" if self.grid else "compact" if self.compact else "classic"

    @property
    def max_count(self) -> int:
        return MAX_GRID_COUNT if self.grid else MAX_COUNT

    @property
    def format_version(self) -> int:
        """The oldest that can hold such a sketch."""
        return 3 if self.grid else 2 if self.compact or self.normalize else 1

    @property
    def reach(self) -> float:
        return self.opening_cost * (
            GRID_REACH if self.grid else FLAT_REACH if self.dim <= FLAT_DIMS else WIDE_REACH
        )

    def as_dict(self) -> dict[str, Any]:
        """Without the settings that version 1 lacks, unless they are on."""
        given = {
            name: value for name, value in self._asdict().items() if value or name not in self._field_defaults
        }
        return given | ({"layout": "grid"} if given.pop("grid", False) else {})

    def differences(self, other: "Settings") -> list[str]:
        """In words. If just one of the two is a grid, that is all that is said."""
        pairs: dict[str, Any] = {
            name: (mine, theirs) for name, mine, theirs in zip(self._fields, self, other, strict=True)
        }
        if self.grid != other.grid:
            pairs = {"layout": (self.layout, other.layout)}
        return [
            f"{spelled(name)} is {a} in one and {b} in the other" for name, (a, b) in pairs.items() if a != b
        ]

    def as_arguments(self) -> dict[str, Any]:
        """Like `as_dict`, but explicit where points are kept whole that would by default be projected."""
        by_default = _kept_dim(self.dim, self.epsilon, self.compact, None, None)
        return self.as_dict() | ({"projection_dim": self.kept_dim} if by_default < self.dim else {})

    @property
    def kept_dim(self) -> int:
        """The dimension of the space that the cells live in: m in the paper."""
        return 3 if self.geo else self.projection_dim or self.dim


def checked_settings(
    dim: Any,
    opening_cost: Any,
    epsilon: Any = DEFAULT_EPSILON,
    seed: Any = 0,
    max_bytes: Any = None,
    geo: Any = False,
    projection_dim: Any = None,
    weight_step: Any = None,
    compact: Any = False,
    normalize: Any = False,
    doubling_dim: Any = None,
    layout: Any = None,
) -> Settings:
    dim = whole_number("dim", dim, 1, MAX_DIM)
    epsilon = real_number("epsilon", epsilon, 1e-4, 0.999)
    geo = true_or_false("geo", geo)
    compact, normalize = true_or_false("compact", compact), true_or_false("normalize", normalize)
    if geo and normalize:
        raise InputError(f"geo points have no length for {spelled('normalize')} to remove")
    if geo and dim != 2:
        raise InputError(f"geo points are latitude and longitude, so dim must be 2, not {dim}")
    if geo and (projection_dim, doubling_dim) != (None, None):
        raise InputError(f"geo points cannot be projected; leave {_projections('and')} unset")
    layout = _checked_layout(layout, compact, dim, (projection_dim, doubling_dim) != (None, None))
    compact, grid = layout == "compact", layout == "grid"
    kept_dim = 3 if geo else _kept_dim(dim, epsilon, compact, projection_dim, doubling_dim)
    if grid and (dim > FLAT_DIMS or kept_dim < dim):
        raise InputError(
            f"the grid layout takes up to {FLAT_DIMS} coordinates and projects none, but the points "
            f"have {dim}; a {spelled('layout')} of auto picks one that suits them",
            setting="layout",
        )
    least_bytes = LEAST_GRID_BYTES if grid else max(1 << (17 if compact else 15), 256 * 8 * (kept_dim + 12))
    if max_bytes is None:
        default = GRID_BYTES if grid else COMPACT_BYTES if compact else _default_bytes(kept_dim, epsilon)
        max_bytes = max(least_bytes, default)
    most_bytes, when = (MOST_GRID_BYTES, " of a grid") if grid else (MAX_BYTES, f" for {kept_dim} dimensions")
    return Settings(
        dim,
        real_number("opening_cost", opening_cost, 1 / (GRID_REACH if grid else WIDE_REACH), 1e100)
        if normalize
        else checked_opening_cost(opening_cost),
        epsilon,
        whole_number("seed", seed, -(2**63), 2**64 - 1),
        whole_number("max_bytes", max_bytes, least_bytes, most_bytes, when),
        geo,
        kept_dim if kept_dim < dim else None,
        None if weight_step is None else real_number("weight_step", weight_step, 1e-12, 1e12),
        compact,
        normalize,
        grid,
    )


def _checked_layout(layout: Any, compact: bool, dim: int, is_projected: bool) -> str:
    if layout is None:
        return "compact" if compact else "classic"
    if not isinstance(layout, str) or layout not in LAYOUTS:
        raise InputError(
            f"{spelled('layout')} must be one of {', '.join(LAYOUTS)}, not {layout!r:.60}", setting="layout"
        )
    if compact and layout != "compact":
        raise InputError(
            f"{spelled('compact')} is a layout, so {spelled('layout')} cannot be {layout}", setting="layout"
        )
    if layout != "auto":
        return layout
    # What this picks is part of the format: a stored sketch merges with a new one from the same arguments.
    return "compact" if dim > COMPACT_DIMS else "grid" if dim <= FLAT_DIMS and not is_projected else "classic"


def _projections(conjunction: str) -> str:
    return f"{spelled('projection_dim')} {conjunction} {spelled('doubling_dim')}"


def _kept_dim(dim: int, epsilon: float, compact: bool, projection_dim: Any, doubling_dim: Any) -> int:
    if projection_dim is not None and doubling_dim is not None:
        raise InputError(f"give {_projections('or')}, not both: the one follows from the other")
    if projection_dim is not None:
        return min(dim, whole_number("projection_dim", projection_dim, 1, MAX_DIM))
    if doubling_dim is not None:
        return min(dim, target_dimension(doubling_dim, epsilon))
    if compact:
        return min(dim, COMPACT_DIMS * min(4, max(1, round(DEFAULT_EPSILON / 2 / epsilon))))
    target = max(16, round(PROJECTED_DIMS / epsilon / epsilon))
    return target if dim > WORTHWHILE_SHRINKING * target else dim


def _default_bytes(kept_dim: int, epsilon: float) -> int:
    growth = math.sqrt(max(1, kept_dim / 8)) * DEFAULT_EPSILON / epsilon
    return min(LARGEST_DEFAULT_BYTES, round((DEFAULT_BYTES >> 20) * growth) << 20)
