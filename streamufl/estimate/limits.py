"""What a count or a limit on distance adds to the doubts of a finding.

A limit makes the cost hang on the outermost points of each facility, which a sketch knows only to within a
cell, or to within the gaps of a sample.
"""

import numpy as np

from streamufl import factors
from streamufl.arrays import Floats
from streamufl.estimate.finding import Cause, Doubt, Finding, solver_doubt
from streamufl.estimate.solving import Plan
from streamufl.geometry.neighbours import assign, nearby
from streamufl.summary import Summary


def with_limit_doubts(finding: Finding, summary: Summary) -> Finding:
    if (plan := finding.plan) is None or not plan.question.terms.constraints or not len(plan.facilities):
        return finding
    question, doubts = plan.question, finding.doubts.copy()
    siting, terms = question.siting, question.terms
    is_free = siting is None or siting.anywhere
    if terms.k != 0 and not any(doubt.size for doubt in doubts if doubt.cause is Cause.SOLVER):
        doubts.append(solver_doubt(plan.connection, question.epsilon))
    if limit := terms.max_distance:
        blur, distances = _blur(finding, plan, summary), assign(plan.coreset.points, plan.facilities)[1]
        overhangs = np.maximum(blur - np.abs(limit - distances), 0)
        if plan.unreached.any() or not is_free:  # Weight on the wrong side of the limit pays it, or nothing.
            astray = limit * float(plan.coreset.weights @ (overhangs / np.maximum(2 * blur, 1e-150)))
            doubts.append(Doubt(Cause.LIMIT, astray, astray).times(factors.OVERHANG))
        if terms.k != 0:
            # Facilities whose reach is off by a share s cover an area that is off by about 2 s.
            shares = np.zeros(len(plan.facilities))
            np.maximum.at(shares, plan.labels, np.minimum(overhangs / limit, 1))
            stakes = np.maximum(plan.prices * 2, plan.connection / len(shares) * terms.is_counted)
            size, slack = factors.OVERHANG * float(stakes @ shares), factors.COVER_SLACK * plan.cost * is_free
            doubts += [Doubt(Cause.LIMIT, size, size), Doubt(Cause.SOLVER, slack, slack)]
    return finding._replace(doubts=doubts)


def _blur(finding: Finding, plan: Plan, summary: Summary) -> Floats:
    """How far from each point of the coreset the points that it stands for may lie."""
    points, _, spread = plan.coreset
    if finding.method == "sample":
        return nearby(points, points, 2)[1][:, 1]
    if finding.method == "tree" and summary.leaves:
        return np.linalg.norm(summary.leaves.sides, axis=1) / 2
    if finding.method == "cells" and summary.sample and summary.sample.sides is not None:
        return summary.sample.sides / 2
    return np.sqrt(3 * spread)
