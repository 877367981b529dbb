"""A question's terms, put to the search among given sites."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.at_sites.choice import choose
from streamufl.solver.at_sites.problem import Choice, Problem
from streamufl.solver.spaces import Space
from streamufl.solver.terms import Terms


def choose_under(
    terms: Terms,
    space: Space,
    sites: Ints,
    prices: Floats,
    existing_count: int,
    capacities: Floats | None = None,
    *,
    effort: float = 1.0,
    seed: int = 0,
    certify: bool = False,
) -> Choice:
    """Prices are in units of weight times distance, and NaN is free."""
    problem = Problem(
        space,
        sites,
        np.nan_to_num(prices),
        existing_count,
        may_close=terms.may_close,
        count=terms.k,
        max_distance=terms.max_distance,
        capacities=capacities,
        split=terms.split,
        fewest=terms.fewest,
    )
    return choose(problem, effort=effort, seed=seed, certify=certify)
