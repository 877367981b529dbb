"""The flags that set up a sketch."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import click

import streamufl
from streamufl.cli.options.flags import flag
from streamufl.cli.options.values import COUNT, POSITIVE, SIZE
from streamufl.cli.output.terminal import note


@dataclass(frozen=True)
class SketchFlags:
    """The arguments of `Sketch`, by the same names. None leaves one to a saved sketch, or to its default."""

    section: ClassVar[str] = "Sketch"

    opening_cost: float | None = flag(
        "-f", "--opening-cost", type=POSITIVE, help="What a facility costs, in units of distance."
    )
    epsilon: float | None = flag("--epsilon", type=POSITIVE, help="The relative error to aim for.  [0.05]")
    max_bytes: int | None = flag("--memory", type=SIZE, help="The sketch's size limit.  [1MiB for a grid]")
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

    def for_curve(self, opening_costs: tuple[float, ...] | None) -> "SketchFlags":
        """Without -f, a sketch for a cost curve is tuned to the middle of it."""
        if self.opening_cost is not None or not opening_costs:
            return self
        return replace(self, opening_cost=opening_costs[(len(opening_costs) - 1) // 2])

    def new_sketch(self, inherited: dict[str, Any], rivals: Collection[str] = ()) -> "streamufl.Sketch":
        """An empty sketch with the flags that were given, and the inherited settings for the rest.

        If no flag names a layout, those in `rivals` may answer in the place of the classic one.
        """
        given = {name: value for name, value in asdict(self).items() if value is not None}
        if self.doubling_dim is not None:
            given.setdefault("projection_dim", None)
        settings = inherited | given
        if rivals and not given.keys() & {"compact", "layout", "projection_dim"}:
            from streamufl.sketch import unsaved_sketch

            return unsaved_sketch(rivals, note, **settings)
        return streamufl.Sketch(**settings)
