"""A caller's batch, checked whole before any of it is applied."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Words
from streamufl.errors import InputError, spelled
from streamufl.geometry.ids import id_numbers
from streamufl.geometry.points import as_numbers
from streamufl.geometry.randomness import MIX_MULTIPLIERS
from streamufl.readers.tables import given_points
from streamufl.settings import MAX_COUNT, Settings
from streamufl.space import check_points

# Bits of a tag that come from the id. The weight takes the rest.
ID_BITS = 18


class Records(NamedTuple):
    points: Floats
    counts: Ints
    tags: Ints  # 0 without an id.

    def copy(self) -> "Records":
        """To keep, as the caller may change its arrays."""
        return Records(self.points.copy(), self.counts.copy(), self.tags.copy())


def tags_of(ids: Words, counts: Ints) -> Ints:
    id_bits = (ids * np.uint64(MIX_MULTIPLIERS[1])) >> np.uint64(64 - ID_BITS)
    return np.abs(counts) << ID_BITS | id_bits.view(np.int64)


def checked_batch(settings: Settings, points: Any, weights: Any, ids: Any, sign: int | None) -> Records:
    """Records in the caller's space. Without a `sign`, the weights carry their own."""
    table, weights, _ = given_points(points, weights, settings.dim, settings.geo)
    check_points(settings, table)
    counts = np.broadcast_to(_counts(weights, len(table), settings, sign), len(table))
    if ids is None:
        return Records(table, counts, np.broadcast_to(0, len(table)))
    numbers = id_numbers(ids)
    if len(numbers) != len(table):
        raise InputError(f"there are {len(table)} points but {len(numbers)} ids")
    return Records(table, counts, tags_of(numbers, counts))


def net_count(counts: Ints) -> int:
    """Their sum, without overflow."""
    if len(counts) and counts.strides == (0,):
        return int(counts[0]) * len(counts)
    step = 2**63 // MAX_COUNT
    return sum(int(counts[start : start + step].sum()) for start in range(0, len(counts), step))


def _counts(weights: Any, count: int, settings: Settings, sign: int | None) -> Ints:
    """Weights as whole numbers of steps: one for all points, or one for each."""
    step, most = settings.weight_step, settings.max_count
    values = as_numbers(1 if weights is None else weights, "weights")
    if values.shape not in ((), (count,), (count, 1)):
        raise InputError(
            f"weights must be one number, or one for each of {count} points, not of shape {values.shape}"
        )

    def refuse(wrong: np.ndarray, reason: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"weight {values.flat[row]:g} {reason}", row if values.ndim else None)

    steps = values.reshape(-1) if values.dtype.kind in "iu" else values.reshape(-1).astype(np.float64)
    if step is not None:
        with np.errstate(over="ignore"):
            steps = np.rint(steps / step)
    least = -most if sign is None else 0
    if steps.size and not (least <= steps.min().item() and steps.max().item() <= most):
        refuse(~np.isfinite(values), "is not a finite number")
        refuse(np.abs(steps, dtype=np.float64) > most, f"is beyond the limit of {most * (step or 1):g}")
        refuse(steps < 0, "is negative; only `update` takes signed weights")
    counts = steps.astype(np.int64)
    if step is not None:
        refuse(
            (counts == 0) & (values.reshape(-1) != 0),
            f"rounds to 0 at a {spelled('weight_step')} of {step:g}",
        )
    elif steps.dtype.kind == "f":
        refuse(
            counts != steps,
            f"is not a whole number; for fractions, set a {spelled('weight_step')} such as 0.001",
        )
    return -counts if sign == -1 else counts
