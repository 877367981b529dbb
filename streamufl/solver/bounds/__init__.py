"""Lower bounds on the optimum. A solution guides each of them, but they hold whatever it is."""

from streamufl.solver.bounds.ambient import ambient_bound
from streamufl.solver.bounds.discrete import discrete_bound

__all__ = ["ambient_bound", "discrete_bound"]
