"""The answer when every record is known: solve, and price the facilities on all the points."""

import numpy as np

from streamufl.query.finding import Finding
from streamufl.query.question import Question
from streamufl.query.reading import Sample
from streamufl.query.solving import finding_of, place, solver_doubt
from streamufl.query.thinning import Coreset


def from_all_points(records: Sample, question: Question) -> Finding:
    coreset = Coreset(records.points, records.weights, np.zeros(len(records.points)))
    placement = place(coreset, question)
    connection_cost = float((records.weights * placement.distances).sum())
    return finding_of(
        "exact", placement.cost, coreset, placement, [solver_doubt(connection_cost, question.epsilon)]
    )
