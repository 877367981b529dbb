"""The stratified ratio estimator of a two-phase sample: many blocks are counted, and a few are solved."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of, sums_by


class Blocks(NamedTuple):
    regions: Ints  # Equal for blocks that were sampled together.
    strata: Ints
    masses: Floats  # Within a stratum, the totals are about proportional to these.
    totals: Floats  # A row for each block, whose first column is its cost.


class Calibrated(NamedTuple):
    totals: Floats
    deviation: float  # Of the summed cost, by a jackknife that leaves out one solved region at a time.
    guessed: float  # The part of the summed cost that still rests on the census's own totals.


def calibrated(census: Blocks, solved: Blocks) -> Calibrated:
    """The census's totals at the rates of the solved blocks. Its own count as one more block in a stratum."""
    names, members = np.unique(census.strata, return_inverse=True)
    solved = rows_of(solved, np.isin(solved.strata, names))
    homes, count = names.searchsorted(solved.strata), len(names)
    mass, sizes = sums_by(members, census.masses), np.bincount(members)
    guesses = column_sums(members, census.totals, count) / sizes[:, None]
    seen_mass = sums_by(homes, solved.masses, count) + mass / sizes
    seen = column_sums(homes, solved.totals, count) + guesses
    rates = seen / seen_mass[:, None]

    _, regions = np.unique(solved.regions, return_inverse=True)
    pairs, pair_of = np.unique(regions * count + homes, return_inverse=True)
    region, home = np.divmod(pairs, count)
    other_cost = seen[home, 0] - sums_by(pair_of, solved.totals[:, 0])
    other_mass = seen_mass[home] - sums_by(pair_of, solved.masses)
    changes = sums_by(region, mass[home] * (other_cost / other_mass - rates[home, 0]))
    guessed = float((mass * guesses[:, 0] / seen_mass).sum())
    return Calibrated(census.masses[:, None] * rates[members], float(np.linalg.norm(changes)), guessed)


def column_sums(groups: Ints, rows: Floats, count: int = 0) -> Floats:
    return np.column_stack([sums_by(groups, column, count) for column in rows.T])
