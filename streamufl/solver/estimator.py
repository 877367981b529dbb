"""`solve` in the shape of a scikit-learn clusterer. It fits and predicts without that package too."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Floats, Ints
from streamufl.checks import DEFAULT_EPSILON, whole_number
from streamufl.errors import InputError
from streamufl.geometry.earth import to_cartesian
from streamufl.geometry.points import in_memory, is_table
from streamufl.geometry.vectors import unit_rows
from streamufl.readers.tables import given_points
from streamufl.solver import assign
from streamufl.solver.solve import chosen_metric, solve
from streamufl.solver.spaces.inputs import Metric, checked_points

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils import check_random_state, validation
except ImportError:
    validation = None
    BaseEstimator, ClusterMixin = type("BaseEstimator", (), {}), type("ClusterMixin", (), {})


class FacilityLocation(ClusterMixin, BaseEstimator):
    """Clustering by medians, where a price per cluster decides how many there are, unless `n_clusters` does.

    The parameters are those of `streamufl.solve`, with `random_state` for its seed. `certify` is off by
    default, since a pipeline seldom reads the bound.

    Attributes:
        cluster_centers_: The facilities; None under a precomputed matrix.
        labels_: Each training point's cluster.
        n_clusters_: How many there are.
        solution_: The whole `Solution`, with its cost, lower bound and sites.

    >>> model = FacilityLocation(opening_cost=2).fit([[0, 0], [0, 1], [9, 9]])
    >>> model.n_clusters_, bool(model.predict([[8, 8]]) == model.labels_[2])
    (2, True)
    """

    normalize, n_clusters = False, None  # For the pickles of earlier releases.

    def __init__(
        self,
        opening_cost: float = 1.0,
        *,
        n_clusters: int | None = None,
        discrete: bool = False,
        geo: bool = False,
        normalize: bool = False,
        metric: Metric = "euclidean",
        method: str = "search",
        epsilon: float = DEFAULT_EPSILON,
        kappa: float | None = None,
        projection_dim: int | None = None,
        effort: float = 1.0,
        certify: bool = False,
        random_state: Any = 0,
        threads: int = 1,
    ) -> None:
        self.opening_cost = opening_cost
        self.n_clusters = n_clusters
        self.discrete = discrete
        self.geo = geo
        self.normalize = normalize
        self.metric = metric
        self.method = method
        self.epsilon = epsilon
        self.kappa = kappa
        self.projection_dim = projection_dim
        self.effort = effort
        self.certify = certify
        self.random_state = random_state
        self.threads = threads

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Place the facilities. `y` is ignored."""
        points, weights = self._checked(X, sample_weight, fitting=True)
        if self.n_clusters is not None:
            whole_number("n_clusters", self.n_clusters, 1, len(points), f" for n_samples={len(points)}")
        found = solve(
            points,
            self.opening_cost if self.n_clusters is None else None,
            self.discrete,
            k=self.n_clusters,
            weights=weights,
            geo=self.geo,
            normalize=self.normalize,
            metric=self.metric,
            method=self.method,
            epsilon=self.epsilon,
            kappa=self.kappa,
            projection_dim=self.projection_dim,
            effort=self.effort,
            certify=self.certify,
            seed=self._seed(),
            threads=self.threads,
        )
        if found.facility_count == 0:
            raise InputError("there is nothing to cluster: every weight is zero")
        centres = found.facilities if found.sites is None or self.normalize else points[found.sites]
        self.cluster_centers_ = None if self.metric == "precomputed" else centres
        self.solution_, self.labels_, self.n_clusters_ = found, found.labels, found.facility_count
        self.n_features_in_ = points.shape[1]
        return self

    def fit_predict(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Ints:
        """Fit, and return `labels_`."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: ArrayLike) -> Ints:
        """Each point's nearest facility. If precomputed, a row holds its distances to the training points."""
        points, _ = self._checked(X, 1, fitting=False)
        metric, centres = chosen_metric(self.metric, self.geo), self.cluster_centers_
        if centres is None:
            return points[:, self.solution_.sites].argmin(axis=1)
        if callable(metric):
            return np.array([np.argmin([metric(point, centre) for centre in centres]) for point in points])
        if metric == "great_circle":
            points, centres = to_cartesian(points), to_cartesian(centres)
        return assign(unit_rows(points) if self.normalize else points, centres)[0]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def _checked(self, X: Any, weights: Any, *, fitting: bool) -> tuple[Floats, Any]:
        if validation is not None and not fitting:
            validation.check_is_fitted(self, "solution_")
        elif not (fitting or hasattr(self, "solution_")):
            raise InputError("call fit before predict")
        metric, points = chosen_metric(self.metric, self.geo), None
        if is_table(X) and metric in ("euclidean", "great_circle"):
            geo, X = metric == "great_circle", in_memory(X)
            points, weights, _ = given_points(X, weights, 2 if geo else None, geo)
            if np.shape(X) != points.shape or hasattr(X, "total_bounds"):  # Its names are not the features'.
                X = points
        if validation is not None:
            X = validation.validate_data(self, X, reset=fitting, dtype=np.float64)
        return checked_points(
            X if points is None else points, None if fitting else self.n_features_in_
        ), weights

    def _seed(self) -> Any:
        if isinstance(self.random_state, Integral):
            return self.random_state
        if validation is None:
            return np.random.default_rng(self.random_state).integers(2**31)
        return check_random_state(self.random_state).randint(2**31 - 1)
