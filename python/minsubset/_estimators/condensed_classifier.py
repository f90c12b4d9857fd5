"""`CondensedNeighborsClassifier`: k-NN over a condensed training set."""

import functools
import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions

from .._functions.boundary import boundary_labelled
from .._functions.condense import condense_labelled
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._input.options import as_seed
from .._results.subset import Subset
from .._runtime import Run
from .base import CondensingEstimator
from .classifier import NeighborsClassifier
from .neighbors import Neighbors
from .pool import Pool, streaming
from .stream import condense_batch


class CondensedNeighborsClassifier(NeighborsClassifier, CondensingEstimator):
    """A nearest-neighbour classifier that condenses its training set in `fit`.

    Of kept rows at one distance the earlier is nearer, and the lowest label wins a tied vote.

    Parameters
    ----------
    n_neighbors, weights, effort, time_limit, edit, max_size, keep, metric, p, on_conflict, \
random_state, n_jobs, progress
        As for `minsubset.condense`. Prediction uses the rule of the fit. Under "precomputed", it
        takes the distances from each query to all training rows.
    metric_params : dict, optional
        The keywords of a callable `metric`, or the ``p`` of "minkowski".
    algorithm, leaf_size
        Accepted as in scikit-learn, and without effect: the search is always exact.
    method : {"condense", "boundary"}, default="condense"
        With "boundary" it keeps `minsubset.boundary_subset`, and so answers every query as one
        neighbour among all rows does.

    Attributes
    ----------
    classes_ : ndarray
        The labels, in sorted order.
    subset_ : Subset
    sample_indices_ : ndarray of int64
        The positions of the kept rows; after `partial_fit`, among all rows so far.
    X_kept_ : ndarray or sparse matrix
        The kept rows. Sparse rows stay sparse; dense ones are float64, but keep their dtype under
        "hamming", "jaccard" and a callable. Under "precomputed", the distances between them.
    y_kept_ : ndarray
        Their labels.
    n_samples_fit_ : int
        Their number.
    effective_metric_, effective_metric_params_
        As in scikit-learn.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names that are all strings.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = ms.CondensedNeighborsClassifier().fit(X, y)
    >>> len(model.X_kept_), model.score(X, y)
    (11, 1.0)
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CondensingEstimator._parameter_constraints,
        "metric_params": [dict, None],
        "algorithm": [StrOptions({"auto", "ball_tree", "kd_tree", "brute"})],
        "leaf_size": [Interval(Integral, 1, None, closed="left")],
        "method": [StrOptions({"condense", "boundary"})],
    }

    def __init__(
        self,
        n_neighbors: int = 1,
        *,
        weights: str | None = "uniform",
        effort: float = 1,
        time_limit: float | None = None,
        edit: int | None = None,
        max_size: int | None = None,
        keep: Any = None,
        metric: MetricLike = "euclidean",
        p: float = 2,
        metric_params: dict[str, Any] | None = None,
        algorithm: str = "auto",
        leaf_size: int = 30,
        method: str = "condense",
        on_conflict: str = "majority",
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.effort = effort
        self.time_limit = time_limit
        self.edit = edit
        self.max_size = max_size
        self.keep = keep
        self.metric = metric
        self.p = p
        self.metric_params = metric_params
        self.algorithm = algorithm
        self.leaf_size = leaf_size
        self.method = method
        self.on_conflict = on_conflict
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Any, y: Any) -> "CondensedNeighborsClassifier":
        """Condense the training set, and store the kept rows."""
        arguments, run = self._arguments(), Run(time_limit=self.time_limit, n_jobs=self.n_jobs)
        data = as_labelled_rows(X, y, allow_1d=False)
        self._warn_of_column(y)
        if self.method == "boundary":
            unused = {"edit": None, "max_size": None, "keep": None, "time_limit": None}
            self._refuse_beside('method="boundary"', n_neighbors=1, **unused)
            subset = boundary_labelled(data, run, arguments)
        else:
            subset = condense_labelled(data, run, arguments)
        model = self._keeping(data, subset.indices, subset, arguments)
        model._seen = len(data.codes)
        model._prepare()
        self._adopt(model, X, data.points, is_new=True)
        return self

    @streaming
    def partial_fit(self, X: Any, y: Any, classes: Any = None) -> "CondensedNeighborsClassifier":
        """Take in a batch, in memory that follows the model and not the stream.

        Afterwards each row of this batch is right, or is in ``subset_.ignored``; it overrules
        earlier rows at the same place. Of earlier batches, the kept rows and a reserve stay right,
        and the others mostly do. The reserve has six rows for each kept row, 150 for each class
        or 2,000, whichever is most. Rows that `fit` has kept stay. If `classes` is given, later
        batches may have no other labels.
        """
        arguments, run = self._arguments(), Run(time_limit=self.time_limit, n_jobs=self.n_jobs)
        earlier, batch = self._with_batch(X, y, classes)
        stream = self.__dict__.get("_stream") or {
            "seed": as_seed(self.random_state),
            "fitted": earlier.seen,
            "searched": 0,
        }
        kept = self.__dict__.get("sample_indices_", earlier.names)
        subset, pool, stream = condense_batch(earlier, batch, kept, stream, run, arguments)
        model = self._keeping(pool.data, pool.locate(subset.indices), subset, arguments)
        model._pool, model._stream = pool._asdict(), stream
        if self.__dict__.get("_rule") == model._rule:
            model._neighbors = self._neighbors.grown(model.X_kept_, subset.indices, self.n_jobs)
        else:
            model._prepare()
        self._adopt(model, X, batch.rows, is_new=not earlier.seen)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Each class's share of the vote, in the order of `classes_`."""
        votes, weights = self._votes(X)
        weights = np.ones(votes.shape) if weights is None else weights
        shares = np.zeros((len(votes), len(self.classes_)))
        for column, weight in zip(votes.T, weights.T, strict=True):
            shares[np.arange(len(votes)), column] += weight
        shares /= weights.sum(axis=1, keepdims=True)
        return shares

    def _arguments(self) -> dict[str, Any]:
        """Those of `condense`, with the metric that scikit-learn would make of the parameters."""
        self._validate_params()
        metric, p = _with_parameters(self.metric, self.p, self.metric_params or {})
        return dict(self.get_params(deep=False), metric=metric, p=p)

    def _keeping(
        self, data: Labelled, kept: NDArray[np.int64], subset: Subset, arguments: Mapping[str, Any]
    ) -> Any:
        """A copy that holds these rows of `data`."""
        model, k = object.__new__(type(self)), int(self.n_neighbors)
        model.n_jobs, model.subset_, model.sample_indices_ = (
            self.n_jobs,
            subset,
            subset.indices.copy(),
        )
        model._keep_rows(data, kept, as_metric(arguments["metric"], arguments["p"]), k)
        model._is_weighted = self.weights == "distance" and k > 1
        return model

    def _pool_of_fit(self) -> Pool:
        # Early formats do not say how many rows there were.
        last = max(self.sample_indices_[-1], self.subset_.ignored.max(initial=0))
        seen = self.__dict__.get("_seen", int(last) + 1)
        return Pool.standing_for(
            seen, self.X_kept_, self._codes, self.classes_, self.sample_indices_
        )

    def _stats(self) -> dict[str, Any]:
        stats: dict[str, Any] = self.subset_.stats
        return stats

    def _prepare(self) -> None:
        super()._prepare()
        if "_stream" in self.__dict__:
            self._neighbors: Neighbors = self._neighbors.grown(
                self.X_kept_, self.sample_indices_, self.n_jobs
            )


def _with_parameters(metric: Any, p: Any, parameters: Mapping[str, Any]) -> tuple[Any, Any]:
    if callable(metric):
        return functools.partial(metric, **parameters) if parameters else metric, p
    for name, value in parameters.items():
        if name != "p" and value is not None:
            remedy = "; multiply the columns by w ** (1 / p) instead" if name == "w" else ""
            raise ValueError(f"metric_params has {name!r}, which {metric!r} does not take{remedy}")
    p = parameters.get("p", p)
    if metric == "euclidean" and p not in (2, None):
        warnings.warn(
            f'p={p} is taken to mean metric="minkowski", as in scikit-learn by default. Name that '
            'metric to say so, or "l2" for the Euclidean distance whatever p is',
            stacklevel=4,
        )
        return "minkowski", p
    return metric, p


# Pickles name the public path, so that private modules stay free to move.
CondensedNeighborsClassifier.__module__ = "minsubset"
