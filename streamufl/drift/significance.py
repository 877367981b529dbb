"""Whether two loads differ by more than chance.

Cells, facilities and neighbourhoods are all chosen from the sum of the two sides, so they cannot favour
either. If the sides are samples of one distribution, a cell's residual, which is its later weight less its
expected part of the cell's weight, then has mean zero. A sketch cannot tell one heavy row from many light
ones, nor how much noise its reading added, so the variance is estimated from the residuals themselves.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Rows, sums_by
from streamufl.drift.cells import Cells
from streamufl.estimate.finding import NORMAL_QUANTILE
from streamufl.geometry.neighbours import nearby, nearest

# A change is looked for in each facility together with its nearest ones, in groups of these sizes.
FACILITY_GROUPS = 1, 2, 4, 8, 16, 32, 64
# One that is too small for a facility is looked for in so many cells around each of some random ones.
# Those of one size cover each cell a few times at most, as each group adds to the correction.
CELL_GROUPS, PROBES, OVERLAP = (16, 32, 64, 128), 500, 8
# A change in share below this is rounding.
ROUNDING = 1e-9


class Tally(NamedTuple):
    """Sums over the cells of each part of a partition, as shares of all the weight."""

    before: Floats  # They add up to 1, and so do the next two.
    after: Floats
    pooled: Floats
    observed: Floats  # The variance of the change, from the squared residuals.
    expected: Floats  # The same, if each cell's draws had gone to a side at random.

    def variances(self, groups: Ints | None = None, whole: float | None = None) -> tuple[Floats, Floats]:
        """Of the change in share of each part, or each row of parts: as observed, and a safe one.

        A sum of squares is too small where a rare side happens to be absent. So the safe variance is also at
        least what random sides would give, and the group's proportion of the `whole` variance.
        """
        shares = _within(groups, self.pooled)

        def of_share(variances: Floats) -> Floats:
            inside = _within(groups, variances)
            return (1 - shares) ** 2 * inside + shares**2 * np.maximum(variances.sum() - inside, 0)

        whole = self.observed.sum() if whole is None else whole
        observed, proportion = of_share(self.observed), shares * (1 - shares) * whole
        return observed, np.maximum(np.maximum(observed, of_share(self.expected)), proportion) + ROUNDING**2

    def margins(self) -> Floats:
        """Of each part's change alone, for which a few heavy rows elsewhere need not be spread over all."""
        rates = self.observed / np.maximum(self.pooled, ROUNDING)
        whole = min(self.observed.sum(), np.quantile(rates, 0.9))
        return NORMAL_QUANTILE * np.sqrt(self.variances(whole=whole)[1])


def tally(before: Floats, after: Floats, labels: Ints, count: int, units: Floats | float = 0.0) -> Tally:
    """Where `units` is not 0, a cell's weight is known to consist of independent draws of that weight."""
    first, second, weights = before.sum(), after.sum(), before + after
    later = second / (first + second)
    squares = ((1 - later) * after - later * before) ** 2
    # This is 1 for a cell on one side only, which may be a single draw, and about 1/n for one of n draws.
    lumpiness = squares / np.maximum(squares + before * after, 1e-300)
    # A cell that holds much of the weight pulls the expected part towards its own, which hides its residual.
    squares /= np.maximum(1 - weights / (first + second), ROUNDING) ** 2
    observed = np.where(units, units * ((1 - later) ** 2 * after + later**2 * before), squares)
    expected = later * (1 - later) * weights * np.where(units, units, weights * lumpiness)
    one, two, *variances = (sums_by(labels, column, count) for column in (before, after, observed, expected))
    scale = (1 / first + 1 / second) ** 2
    return Tally(
        one / first, two / second, (one + two) / (first + second), *(scale * each for each in variances)
    )


class Scan(NamedTuple):
    """A partition of the cells into parts, and groups of neighbouring ones, by size."""

    labels: Ints
    parts: int
    groups: list[Ints]  # A row for each group. A -1 stands for no part.
    are_facilities: bool = False


class Evidence:
    """One reading of two sketches, with its cells sent to the facilities."""

    def __init__(self, cells: Cells, centres: Rows) -> None:
        labels, distances = nearest(cells.points, centres, 2)
        self._cells, self._labels, self._count = cells, labels[:, 0], len(centres)
        # Noise may have put a cell's weight there, but not at that facility if no other one is near.
        self._is_sure = cells.is_paired & (np.ptp(distances, axis=1) >= 2 * cells.blurs)
        self._scans, count = [], len(labels)
        if sizes := [size for size in FACILITY_GROUPS if 2 * size <= len(centres)]:
            near = nearby(centres, centres, sizes[-1])[0].astype(np.int64)
            self._scans.append(Scan(self._labels, len(centres), [near[:, :size] for size in sizes], True))
        if sizes := [size for size in CELL_GROUPS if 2 * size <= count]:
            probes = np.random.default_rng(0).permutation(count)[: min(PROBES, OVERLAP * count // sizes[0])]
            near = nearest(cells.points[probes], cells.points, sizes[-1])[0]
            self._scans.append(
                Scan(np.arange(count), count, [near[: OVERLAP * count // size, :size] for size in sizes])
            )

    def loads(self, counts: bool) -> Tally:
        units = np.where(counts & self._is_sure, self._cells.boosts, 0.0)
        return tally(*self._cells.loads, self._labels, self._count, units)

    def p_values(self, counts: bool) -> list[float]:
        return [value for scan in self._scans for value in _tests(self._cells, scan, counts & self._is_sure)]


def p_value(evidence: list[Evidence], counts: bool) -> float:
    """The least of all the tests' p-values, corrected for their number."""
    values = [value for each in evidence for value in each.p_values(counts)]
    return _corrected(min(values), len(values)) if values else 1.0


def _tests(cells: Cells, scan: Scan, is_counted: Flags) -> Iterator[float]:
    # Groups of cells do not end where facilities do, so noise may move weight into them.
    units = np.where(is_counted & (scan.are_facilities or not np.any(cells.blurs)), 1.0, 0.0)
    tallies = [tally(cells.before, cells.after, scan.labels, scan.parts, units)]
    if cells.pooled is not None:
        # With one vote for each cell, a few heavy ones cannot drown a change among the rest.
        votes = cells.before / cells.pooled, cells.after / cells.pooled
        yield _rarest_vote([sums_by(scan.labels, side, scan.parts) for side in votes], scan.groups)
        if np.ptp(cells.pooled):
            tallies.append(tally(*votes, scan.labels, scan.parts))
    for sums in tallies:
        yield _largest_change(sums, scan.groups)
        if scan.are_facilities:
            yield _chi_square(sums)


def _chi_square(sums: Tally) -> float:
    """For a change that is spread over many facilities."""
    (observed, safe), freedom = sums.variances(), max(int(np.count_nonzero(sums.pooled)) - 1, 1)
    excess = float((1 - sums.pooled) @ (((sums.after - sums.before) ** 2 - observed) / safe))
    # Wilson and Hilferty's cube root of a chi-square variable is nearly normal.
    variance = 2 / (9 * freedom)
    return _normal_tail((math.cbrt(1 + excess / freedom) - 1 + variance) / math.sqrt(variance))


def _largest_change(sums: Tally, groups: list[Ints]) -> float:
    scores = [_within(rows, sums.after - sums.before) ** 2 / sums.variances(rows)[1] for rows in groups]
    return _most_extreme(np.concatenate(scores))


def _rarest_vote(sides: list[Floats], groups: list[Ints]) -> float:
    """A G-test of each group's votes, which is the sharper test if one side is small.

    A vote that a cell splits between the sides varies less than the binomial's whole ones.
    """
    sizes = sides[0] + sides[1]
    inside = np.concatenate([_within(rows, sizes) for rows in groups])
    scores = np.zeros(len(inside))
    for votes in sides:
        seen = np.concatenate([_within(rows, votes) for rows in groups])
        due = inside * votes.sum() / sizes.sum()
        seen -= np.clip(seen - due, -0.5, 0.5)  # Yates's correction, without which small groups raise alarms.
        scores += 2 * seen * np.log(np.maximum(seen, ROUNDING) / np.maximum(due, ROUNDING))
    return _most_extreme(scores)


def _most_extreme(scores: Floats) -> float:
    """The p-value of the largest of these squared normal scores."""
    return _corrected(2 * _normal_tail(math.sqrt(max(scores.max(), 0))), len(scores))


def _within(groups: Ints | None, values: Floats) -> Floats:
    return values if groups is None else np.append(values, 0)[groups].sum(axis=1)


def _normal_tail(score: float) -> float:
    return math.erfc(score / math.sqrt(2)) / 2


def _corrected(least: float, tests: int) -> float:
    """Šidák's chance that the least of so many p-values is this small."""
    return -math.expm1(tests * math.log1p(-least)) if least < 1 else 1.0
