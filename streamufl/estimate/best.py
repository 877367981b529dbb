"""The better of the answers of the layouts that saw the same events."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from streamufl.errors import InputError
from streamufl.estimate.estimate import Estimate
from streamufl.settings import Settings
from streamufl.summary import Summary


def best_answer(summaries: Iterable[Summary], answer: Callable[[Summary], Estimate]) -> Estimate:
    """The one with the narrowest interval. None is tried after one that saw every point."""
    found: list[Estimate] = []
    refusals: list[InputError] = []
    for summary in summaries:
        try:
            found.append(answer(summary))
        except InputError as refusal:
            refusals.append(refusal)
        if found and found[-1].method == "exact":
            return found[-1]
    if not found:
        raise refusals[0]
    return min(found, key=lambda each: each.upper / each.lower if each.lower else math.inf)


def carried_over(previous: Estimate | None, settings: Settings) -> Estimate | None:
    """An estimate from any of those layouts, for this one. Its places are lost if either projects them."""
    if previous is None or (before := previous._locator) is None or before.settings == settings:
        return previous
    if before.settings.projection_dim or settings.projection_dim:
        return None
    return replace(previous, _locator=before._replace(settings=settings))
