"""The answer while the sketch holds every live point."""

import numpy as np

from streamufl.estimate.finding import Finding, solver_doubt
from streamufl.estimate.question import Question
from streamufl.estimate.solving import place
from streamufl.estimate.thinning import Coreset
from streamufl.summary import Summary

# Fewer points get more effort: they are quick, and one wrong facility is a larger share of their cost.
FEW_POINTS = 1000


def from_all_points(summary: Summary, question: Question) -> Finding | None:
    if (sample := summary.sample) is None or sample.rate < 1:
        return None
    count = len(sample.weights)
    careful = question._replace(epsilon=question.epsilon * min(1, (count + 1) / FEW_POINTS))
    plan = place(Coreset(sample.points, sample.weights, np.zeros(count)), careful)._replace(question=question)
    doubt = solver_doubt(plan.connection * bool(question.anywhere or plan.opened), question.epsilon)
    method = "exact" if sample.sides is None else "cells"
    return Finding(method, plan.cost, len(plan.facilities), [doubt], plan, is_whole=True)
