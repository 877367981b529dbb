"""The question of a command, put to a sketch at each report."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import streamufl
from streamufl.cli.output.terminal import show_progress
from streamufl.pictures.wording import timestamp
from streamufl.streams.tracker import Moment


class Estimator:
    """Queries a sketch at the given opening costs (None is its own), but not again while it is unchanged."""

    def __init__(
        self, opening_costs: tuple[float | None, ...], sites: Mapping[str, Any], steady: bool
    ) -> None:
        self._opening_costs, self.sites, self._steady = opening_costs, sites, steady
        self._state: tuple[int, float] | None = None
        self._estimates: list[streamufl.Estimate] = []

    def __call__(self, sketch: "streamufl.Sketch", moment: Moment) -> "list[streamufl.Estimate]":
        state = moment.events, sketch.points  # Between two events, points only leave.
        if state == self._state:
            return [replace(e, opened=e.opened and [], closed=e.closed and []) for e in self._estimates]
        show_progress("estimating" if moment.time is None else f"estimating at {timestamp(moment.time)}")
        costs = [cost or sketch.opening_cost for cost in self._opening_costs]
        if self._steady and len(self._estimates) == 1:
            self._estimates = [sketch.estimate(costs[0], **self.sites, previous=self._estimates[0])]
        else:
            self._estimates = sketch.cost_curve(costs, **self.sites)
        self._state = state
        return self._estimates
