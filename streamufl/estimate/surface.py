"""On the globe the solver works with chords, and leaves facilities inside the Earth. These bring them up."""

import numpy as np

from streamufl.arrays import Rows
from streamufl.estimate.question import Question
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.earth import RADIUS_KM, to_cartesian, to_degrees
from streamufl.solver import Placement, assign
from streamufl.solver.anywhere.surface import surfaced_beside
from streamufl.solver.spaces import GreatCircle

# Facilities less deep than this, in km, serve points within some 100 km, and understate that by under 0.01%.
SHALLOW = 1.0


def raised(new: Rows, existing: Rows, cells: Coreset, question: Question) -> Rows:
    """The same array if there is nothing to do."""
    unit = question.km_per_unit
    if not (unit and question.is_centred) or (np.linalg.norm(new, axis=1) * unit > RADIUS_KM - SHALLOW).all():
        return new
    demand, limit = GreatCircle(cells.points * np.float64(unit), cells.weights), question.terms.max_distance
    places = surfaced_beside(demand, new * unit, existing * unit, limit and limit * unit)
    return to_cartesian(places if len(places) == len(new) else to_degrees(new)) / unit


def on_surface(found: Placement, cells: Coreset, question: Question) -> Placement:
    existing = question.siting.existing if question.siting else found.facilities[:0]
    if (facilities := raised(found.facilities, existing, cells, question)) is found.facilities:
        return found
    labels, chords = assign(cells.points, np.concatenate([facilities, existing]))
    distances = np.sqrt(chords**2 + cells.spread)
    cost = question.opening_cost * len(facilities) + float(cells.weights @ distances)
    return Placement(cost, facilities, np.where(labels < len(facilities), labels, -1), distances)
