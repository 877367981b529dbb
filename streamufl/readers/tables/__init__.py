"""Tables that are read whole: sites, costs, and what a Python program passes in place of an array.

table        one such table, from a file
objects      the same from pandas, GeoPandas, polars, DuckDB or Arrow
sites        its columns as sites
costs        its columns as costs from customers to sites, in one of three shapes:
                 `pairs`, `matrix` with `matrix_labels`, and `benchmarks`; each gives a `cost_table`
arguments    the points, sites and costs of `solve` and `Sketch`
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from streamufl.geometry.points import as_table, is_table

if TYPE_CHECKING:
    from streamufl.readers.columns.coordinates import Coordinates


class GivenPoints(NamedTuple):
    """The `coordinates` say where in a table the points were. They are None for an array."""

    points: np.ndarray
    weights: Any
    coordinates: "Coordinates | None" = None


def given_points(points: Any, weights: Any, dim: int | None, geo: bool) -> GivenPoints:
    """A caller's points, with the weights given or else a table's own. An array loads nothing more."""
    if not is_table(points):
        return GivenPoints(as_table(points, dim), weights)
    from streamufl.readers.tables.arguments import table_points

    return GivenPoints(*table_points(points, weights, dim, geo))
