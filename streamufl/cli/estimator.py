"""The question of a command, put to a sketch at each report."""

from dataclasses import replace
from typing import Any

import click
import numpy as np

import streamufl
from streamufl.cli.options.question import Curve, QuestionFlags
from streamufl.cli.output.terminal import show_progress
from streamufl.cli.site_files import SiteFiles
from streamufl.cli.source import Source
from streamufl.pictures.wording import timestamp
from streamufl.streams.tracker import Moment


class Estimator:
    """Queries a sketch at each point of the curve, or at the one, but not again while it is unchanged.

    Without an `opening_cost`, a sketch that `is_priced` is asked at its own. Any other only has a scale.
    """

    def __init__(
        self,
        question: QuestionFlags,
        opening_cost: float | None,
        source: Source,
        *,
        curve: Curve = None,
        steady: bool = True,
        is_priced: bool = True,
    ) -> None:
        self._question, self._opening_cost, self._curve, self._steady = question, opening_cost, curve, steady
        self._uses_own = opening_cost is None and is_priced and question.k is None
        self.sites, self.units = SiteFiles(question, source), question.units(source.geo)
        self.axis = question.axis(1.0 if self._uses_own else opening_cost, curve)
        self._state: tuple[int, float] | None = None
        self._estimates: list[streamufl.Estimate] = []

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `Sketch.estimate`, but for the opening cost."""
        arguments = {**self.sites, **self._question.arguments}
        if self._opening_cost is None and not (self._uses_own or self.axis or "k" in arguments):
            prices = np.asarray(getattr(arguments.get("candidates"), "opening_costs", None), float)
            if np.isnan(prices).all() and "max_distance" in arguments:
                arguments["k"] = "fewest"
            elif np.isnan(prices).any():
                raise click.UsageError(
                    "Missing option '-f' / '--opening-cost', for the sites without a price, or -k."
                )
        return arguments

    def __call__(self, sketch: "streamufl.Sketch", moment: Moment) -> "list[streamufl.Estimate]":
        state = moment.events, sketch.points  # Between two events, points only leave.
        if state == self._state:
            return [replace(e, opened=e.opened and [], closed=e.closed and []) for e in self._estimates]
        show_progress("estimating" if moment.time is None else f"estimating at {timestamp(moment.time)}")
        own = sketch.opening_cost * (self._question.distance_cost or 1)
        cost, arguments = own if self._uses_own else self._opening_cost, self.arguments
        costs, counts = zip(*self._question.points(cost, self._curve, self.sites), strict=True)
        if self.axis == "k":
            self._estimates = sketch.cost_curve(cost, **arguments | {"k": counts})
        elif len(costs) > 1:
            self._estimates = sketch.cost_curve(costs, **arguments)
        else:
            previous = self._estimates[0] if self._steady and self._estimates else None
            self._estimates = [sketch.estimate(costs[0], **arguments, previous=previous)]
        self._state = state
        return self._estimates
