"""The answer when every record is known: solve, and price the facilities on all the points."""

import numpy as np

from streamufl.query.finding import Finding
from streamufl.query.reading import Sample
from streamufl.query.solving import finding_of, place, solver_doubt
from streamufl.query.thinning import Coreset


def from_all_points(records: Sample, opening_cost: float, epsilon: float) -> Finding:
    coreset = Coreset(records.points, records.weights, np.zeros(len(records.points)))
    placement = place(coreset, opening_cost, epsilon)
    connection_cost = float((records.weights * placement.distances).sum())
    return finding_of("exact", placement.cost, coreset, placement, [solver_doubt(connection_cost, epsilon)])
