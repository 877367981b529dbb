"""An earlier estimate as the existing facilities of a question, even if only a projection knows them."""

from typing import Any

import numpy as np

from streamufl.arrays import Ints
from streamufl.estimate.estimate import Estimate
from streamufl.estimate.question import Question
from streamufl.settings import Settings
from streamufl.solver.sites import Sites, Siting, checked_siting
from streamufl.summary import Summary


def sketch_siting(
    settings: Settings, existing: Any, candidates: Any, like: Any, unread: list[str]
) -> Siting | None:
    """An estimate's facilities get placeholders for points, which `with_standing` replaces in each view."""
    origin = existing._locator if isinstance(existing, Estimate) else None
    if origin is not None:
        names = existing.facility_table["name"]
        existing = Sites(np.ones((len(names), settings.dim)), names)
    siting = checked_siting(
        existing, candidates, settings.dim, settings.geo, settings.normalize, like, unread
    )
    if siting is None or origin is None or not siting.existing_count:
        return siting
    if (places := origin.places) is not None and places.shape[1] == settings.dim:
        siting.existing[:] = places
    return siting._replace(origin=origin)


def with_standing(question: Question, summary: Summary) -> Question:
    """The question is in the summary's view."""
    if (siting := question.siting) is None or siting.origin is None:
        return question
    centres = siting.origin.centres_in(summary.settings, summary.view)
    points = np.concatenate([centres, siting.points[len(centres) :]])
    return question._replace(siting=siting._replace(points=points))


def standing_numbers(siting: Siting | None, sites: Ints, count: int) -> tuple[Ints, int]:
    """Numbers for `count` facilities, the first of which are on these sites, and the lowest free number.

    Those of an earlier estimate keep theirs.
    """
    if siting is None or siting.origin is None:
        return np.arange(count), 0
    numbers, stays = np.full(count, -1), np.flatnonzero(sites < siting.existing_count)
    numbers[stays] = siting.origin.numbers[sites[stays]]
    numbers[numbers < 0] = siting.origin.next_number + np.arange(count - len(stays))
    return numbers, siting.origin.next_number
