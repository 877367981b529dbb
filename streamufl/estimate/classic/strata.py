"""From solved regions to the whole: a ratio estimator over strata of blocks of one level and density.

The census says how much mass lies in each stratum, and the solved blocks say what a unit of it pays there.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of, sums_by
from streamufl.estimate import factors
from streamufl.layouts.classic.tallies import LEVEL_DEPTHS


class Blocks(NamedTuple):
    """Blocks of cells. `totals` has a column for each field of a layer, the cost first."""

    regions: Ints
    levels: Ints
    masses: Floats
    totals: Floats

    @property
    def strata(self) -> Ints:
        densities = np.floor(factors.STRATA_PER_DOUBLING * np.log2(self.masses) + 0.01).astype(np.int64)
        return densities * len(LEVEL_DEPTHS) + self.levels


def priced(census: Blocks, solved: Blocks) -> tuple[Floats, float]:
    """Better totals for the census blocks than their own guesses, and the deviation of their summed cost.

    The deviation is that from the choice of regions, by a jackknife that leaves out one region at a time.
    """
    names, members = np.unique(census.strata, return_inverse=True)
    solved = rows_of(solved, np.isin(solved.strata, names))
    homes, count = names.searchsorted(solved.strata), len(names)
    mass, sizes = sums_by(members, census.masses), np.bincount(members)
    guesses = _column_sums(members, census.totals, count) / sizes[:, None]
    seen_mass = sums_by(homes, solved.masses, count) + mass / sizes
    seen = _column_sums(homes, solved.totals, count) + guesses
    rates = seen / seen_mass[:, None]

    _, regions = np.unique(solved.regions, return_inverse=True)
    pairs, pair_of = np.unique(regions * count + homes, return_inverse=True)
    region, home = np.divmod(pairs, count)
    other_cost = seen[home, 0] - sums_by(pair_of, solved.totals[:, 0])
    other_mass = seen_mass[home] - sums_by(pair_of, solved.masses)
    swings = sums_by(region, mass[home] * (other_cost / other_mass - rates[home, 0]))
    guessed = (mass * guesses[:, 0] / seen_mass).sum()
    deviation = np.hypot(np.sqrt((swings**2).sum()), factors.GUESS_ERROR * guessed)
    return census.masses[:, None] * rates[members], float(deviation)


def _column_sums(groups: Ints, rows: Floats, count: int) -> Floats:
    return np.column_stack([sums_by(groups, column, count) for column in rows.T])
