"""The flags that set up a sketch."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import click
import numpy as np

import streamufl
from streamufl.cli.options.flags import flag
from streamufl.cli.options.question import USUAL_COUNT, Curve, QuestionFlags
from streamufl.cli.options.sites import asking
from streamufl.cli.options.values import COUNT, POSITIVE, SIZE
from streamufl.cli.output.terminal import note
from streamufl.events import Events
from streamufl.geometry.earth import to_cartesian

# A scale is picked from up to so many of the first points, as if the stream had at least so much weight.
SCALE_POINTS, LEAST_WEIGHT = 5000, 1000


@dataclass(frozen=True)
class SketchFlags:
    """The arguments of `Sketch`, by the same names. None leaves one to a saved sketch, or to its default."""

    section: ClassVar[str] = "Sketch"
    advanced: ClassVar[bool] = True

    opening_cost: float | None = asking(
        "-f", "--opening-cost", type=POSITIVE, help="What a facility costs, in units of distance or in money."
    )
    epsilon: float | None = flag(
        "--epsilon", advanced=False, type=POSITIVE, help="The relative error to aim for.  [0.05]"
    )
    max_bytes: int | None = flag(
        "--memory", advanced=False, type=SIZE, help="The sketch's size limit.  [1MiB for a grid]"
    )
    seed: int | None = flag("--seed", type=int, metavar="N", help="Sketches merge only if it is equal.  [0]")
    dim: int | None = flag("--dim", type=COUNT, help="Coordinates a point, for saving no events.  [2]")
    projection_dim: int | None = flag(
        "--projection-dim",
        type=COUNT,
        metavar="N",
        help="Project the points to this many dimensions.",
    )
    doubling_dim: float | None = flag(
        "--doubling-dim", type=POSITIVE, help="Choose the projection for data of this doubling dimension."
    )
    layout: str | None = flag(
        "--layout",
        advanced=False,
        type=click.Choice(["auto", "grid", "classic", "compact"]),
        help="How the memory is used; auto picks by dimension.  [classic if saved]",
    )
    compact: bool | None = flag("--compact/--no-compact", default=None, hidden=True)
    normalize: bool | None = flag(
        "--normalize", is_flag=True, default=None, help="Scale each point to length 1."
    )
    weight_step: float | None = flag(
        "--weight-step", type=POSITIVE, help="Allow fractional weights, rounded to multiples of this."
    )
    threads: int | None = flag("--threads", type=COUNT, help="Threads that update the sketch.  [1]")
    # Not a flag: if the question needs no -f, about how many facilities the sketch must be scaled for.
    scale_for: int | None = None

    def for_question(self, question: QuestionFlags, curve: Curve) -> "SketchFlags":
        """The sketch's opening cost is a distance. Without -f, it is that of the middle of a curve over f."""
        cost = self.opening_cost or (curve[(len(curve) - 1) // 2] if curve else None)
        if cost is not None:
            return replace(self, opening_cost=cost / (question.distance_cost or 1))
        if question.needs_no_price or question.candidates or curve is not None:
            return replace(
                self, scale_for=question.k if isinstance(question.k, int) and question.k else USUAL_COUNT
            )
        return self

    def scaled(self, first: Events | None, geo: bool) -> "SketchFlags":
        """With about the opening cost at which so many facilities would suit these first points."""
        if self.opening_cost is not None or self.scale_for is None:
            return self
        first = first or Events(np.empty((0, 2)))
        points = first.points[:: 1 + len(first) // SCALE_POINTS].astype(np.float64)
        points = points[np.isfinite(points).all(axis=1)]
        points = to_cartesian(np.clip(points, [-90, -360], [90, 360])) if geo else points
        spread = 1.0
        if len(points) and not self.normalize:
            gaps = np.linalg.norm(points - np.median(points, axis=0), axis=1)
            spread = float(np.median(gaps[gaps > 0])) if gaps.any() else max(np.abs(points).max() / 1000, 1.0)
        # In the plane, travel falls as the root of the count. One digit lets like inputs agree.
        cost = spread * max(np.nansum(np.abs(first.signed_weights)), LEAST_WEIGHT) / (4 * self.scale_for**1.5)
        cost = float(f"{min(max(cost, 1e-100), 1e100):.0e}")
        note(
            f"there is no -f, so the sketch is scaled for an opening cost of {cost:g}, which is not charged; "
            "if you save it, repeat these flags when you ask it, or it will be"
        )
        return replace(self, opening_cost=cost)

    def new_sketch(self, inherited: dict[str, Any], rivals: Collection[str] = ()) -> "streamufl.Sketch":
        """An empty sketch with the flags that were given, and the inherited settings for the rest.

        If no flag names a layout, those in `rivals` may answer in the place of the classic one.
        """
        given = {name: value for name, value in asdict(self).items() if value is not None}
        given.pop("scale_for", None)
        if self.doubling_dim is not None:
            given.setdefault("projection_dim", None)
        settings = inherited | given
        if rivals and not given.keys() & {"compact", "layout", "projection_dim"}:
            from streamufl.sketch import unsaved_sketch

            return unsaved_sketch(rivals, note, **settings)
        return streamufl.Sketch(**settings)
