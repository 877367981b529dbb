"""The uniform facility location value of a stream of point inserts and deletes, in bounded memory."""

from typing import TYPE_CHECKING

from streamufl.errors import FormatError, InputError, MismatchError, StreamuflError, UnmatchedDeleteError
from streamufl.lazy import former_module, lazy_names

if TYPE_CHECKING:
    from streamufl.drift.compare import compare
    from streamufl.drift.comparison import Comparison
    from streamufl.estimate.estimate import Estimate
    from streamufl.geometry.doubling import doubling_dimension, target_dimension
    from streamufl.sketch import Sketch
    from streamufl.solver.estimator import FacilityLocation
    from streamufl.solver.sites import Sites
    from streamufl.solver.solution import Solution
    from streamufl.solver.solve import solve

__version__ = "1.2.0"
__all__ = [
    "Comparison",
    "Estimate",
    "FacilityLocation",
    "FormatError",
    "InputError",
    "MismatchError",
    "Sites",
    "Sketch",
    "Solution",
    "StreamuflError",
    "UnmatchedDeleteError",
    "compare",
    "doubling_dimension",
    "solve",
    "target_dimension",
]

# Imported on first use, so that `streamufl --help` does not wait for numpy.
_HOMES = {
    "Comparison": "streamufl.drift.comparison",
    "Estimate": "streamufl.estimate.estimate",
    "FacilityLocation": "streamufl.solver.estimator",
    "Sites": "streamufl.solver.sites",
    "Sketch": "streamufl.sketch",
    "Solution": "streamufl.solver.solution",
    "compare": "streamufl.drift.compare",
    "doubling_dimension": "streamufl.geometry.doubling",
    "solve": "streamufl.solver.solve",
    "target_dimension": "streamufl.geometry.doubling",
}
__getattr__, __dir__ = lazy_names(__name__, _HOMES)

# Where the pickles of earlier releases look for their classes.
for _former, _homes in {
    "cells": {},
    "cells.settings": {"Settings": "settings:Settings"},
    "offline": {},
    "offline.estimator": {"FacilityLocation": "solver.estimator:FacilityLocation"},
    "offline.sites": {"Sites": "solver.sites:Sites"},
    "offline.solution": {"Solution": "solver.solution:Solution"},
    "query": {},
    "query.estimate": {"Estimate": "estimate.estimate:Estimate"},
    "query.locator": {"Locator": "estimate.locator:Locator"},
    "query.view": {"View": "view:View"},
}.items():
    former_module(f"{__name__}.{_former}", {name: f"{__name__}.{home}" for name, home in _homes.items()})
