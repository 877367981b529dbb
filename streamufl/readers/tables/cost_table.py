"""What each customer would pay at each site."""

from collections.abc import Sequence
from typing import NamedTuple

from streamufl.arrays import Floats


class CostTable(NamedTuple):
    """`reading` says how the table was taken, and `left_out` are its unused columns of numbers."""

    costs: Floats  # Customers by sites. Infinity is out of reach.
    customers: list[str]
    sites: list[str]
    opening_costs: Floats | None = None
    weights: Floats | None = None
    reading: Sequence[str] = ()
    left_out: Sequence[str] = ()
    capacities: Floats | None = None

    @classmethod
    def numbered(cls, costs: Floats, opening_costs: Floats | None, reading: Sequence[str]) -> "CostTable":
        customers, sites = ([str(number) for number in range(count)] for count in costs.shape)
        return cls(costs, customers, sites, opening_costs, None, reading)
