"""What the classifiers share: the nearest rows of `X_kept_`, and their vote."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sklearn.base import ClassifierMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted

from .._input.arrays import is_sparse
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import ALIASES, Metric
from .._input.options import check_bool, check_choice, check_int
from .._input.rows import Rows, as_rows
from .base import NeighborsEstimator
from .export import nearest_neighbors, on_columns
from .neighbors import Neighbors
from .pool import Pool


class NeighborsClassifier(ClassifierMixin, NeighborsEstimator):
    sample_indices_: NDArray[np.int64]

    #: Whether the votes of the fit count by the inverse of their distance.
    _is_weighted = False

    def predict(self, X: Any) -> NDArray[Any]:
        """The label that wins the vote of each row's nearest kept rows."""
        votes, weights = self._votes(X)
        if votes.shape[1] == 1:
            return self.classes_.take(votes[:, 0])
        # In sorted votes the first heaviest run wins; this needs no column for each class.
        order = np.argsort(votes, axis=1, kind="stable")
        votes = np.take_along_axis(votes, order, 1)
        run = np.ones(votes.shape) if weights is None else np.take_along_axis(weights, order, 1)
        for at in range(1, votes.shape[1]):
            run[:, at] += run[:, at - 1] * (votes[:, at] == votes[:, at - 1])
        labels: NDArray[Any] = self.classes_[votes[np.arange(len(votes)), run.argmax(axis=1)]]
        return labels

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> Any:
        """The distances to each row's nearest kept rows, and their positions in `X_kept_`.

        ``sample_indices_[positions]`` are the training rows. Without X, the queries are the kept
        rows, none of which is its own neighbour.
        """
        check_is_fitted(self)
        k = self._rule[0] if n_neighbors is None else check_int("n_neighbors", n_neighbors, 1)
        if k > self.n_samples_fit_ - (X is None):
            raise ValueError(
                f"Expected n_neighbors {'<' if X is None else '<='} n_samples_fit, but "
                f"n_neighbors = {k}, and the model keeps n_samples_fit = {self.n_samples_fit_} rows"
            )
        if X is None:
            found = self._neighbors.of_members(k, self.n_jobs)
        else:
            found = self._neighbors.nearest(self._queries(X), k, self.n_jobs)
        return found if check_bool("return_distance", return_distance) else found[1]

    def kneighbors_graph(
        self, X: Any = None, n_neighbors: int | None = None, mode: str = "connectivity"
    ) -> Any:
        """`kneighbors` as a sparse matrix of ones or distances, with a column for each kept row."""
        has_ones = check_choice("mode", mode, ("connectivity", "distance")) == "connectivity"
        distances, positions = self.kneighbors(X, n_neighbors)
        values = np.ones(distances.size) if has_ones else distances.ravel()
        starts = np.arange(0, positions.size + 1, positions.shape[1])
        return csr_matrix((values, positions.ravel(), starts), (len(positions), len(self._codes)))

    def to_sklearn(self) -> Any:
        """A fitted estimator that predicts the same, and needs only scikit-learn to unpickle.

        It is a ``KNeighborsClassifier``; with a learned metric, or under "precomputed", it is the
        last step of a ``Pipeline``. A query that ties, or nearly, may go to another neighbour.
        """
        check_is_fitted(self)
        model = self._exported()
        first = model.steps[0][1] if hasattr(model, "steps") else model
        if hasattr(self, "feature_names_in_"):
            first.feature_names_in_ = self.feature_names_in_.copy()
        return model

    @property
    def effective_metric_(self) -> Any:
        is_spelling = isinstance(self.metric, str) and ALIASES.get(self.metric) == self._rule[1]
        return self.metric if is_spelling else self._rule[1]

    @property
    def effective_metric_params_(self) -> dict[str, Any]:
        return {"p": self._rule[2]} if self._rule[1] == "minkowski" else {}

    @property
    def n_samples_fit_(self) -> int:
        return len(self._codes)

    def _exported(self) -> Any:
        metric = Metric(*self._rule[1:])
        model = nearest_neighbors(
            (self.X_kept_, self.y_kept_), self._rule[0], self._is_weighted, metric, self._stats()
        )
        if metric.name != "precomputed":
            return model
        return on_columns(self.sample_indices_, self.n_features_in_, model)

    def _stats(self) -> dict[str, Any]:
        raise NotImplementedError

    def _keep_rows(self, data: Labelled, kept: NDArray[np.int64], metric: Metric, k: int) -> None:
        """Store some rows of `data`, and the rule by which they vote."""
        self.classes_ = data.typed_classes()
        self._codes = data.codes[kept]
        self.X_kept_ = _kept_rows(data.points, kept, metric)
        self.y_kept_ = self.classes_[self._codes]
        self._rule = (k, metric.measure, metric.p)

    def _with_batch(self, X: Any, y: Any, classes: Any) -> tuple[Pool, Pool]:
        """The rows that the model has kept in mind, and the next batch, with the same classes."""
        data = as_labelled_rows(X, y, allow_1d=False)
        self._warn_of_column(y)
        if "_codes" not in self.__dict__:
            return Pool.empty(data).meet(data, classes)
        self._check_features(X, data.points, reset=False)
        earlier = Pool(**self._pool) if "_pool" in self.__dict__ else self._pool_of_fit()
        return earlier.meet(data, classes)

    def _pool_of_fit(self) -> Pool:
        """What stands in for the rows of `fit`, which are gone."""
        raise NotImplementedError

    def _adopt(self, model: "NeighborsClassifier", X: Any, rows: Rows, *, is_new: bool) -> None:
        """Take over the fitted state of a copy, so that a call that fails changes nothing."""
        if is_new:
            self._check_features(X, rows, reset=True)
        for name in ("sample_indices_", "_pool", "_stream"):
            self.__dict__.pop(name, None)
        parameters = self.get_params(deep=False)
        self.__dict__.update({k: v for k, v in vars(model).items() if k not in parameters})

    def _variant(self, **changes: Any) -> Any:
        return type(self)(**(self.get_params(deep=False) | changes))

    def _warn_of_column(self, y: Any) -> None:
        if len(y.shape if hasattr(y, "shape") else np.asarray(y).shape) == 2:
            warnings.warn(
                "A column-vector y was passed when a 1d array was expected; it is read as one",
                DataConversionWarning,
                stacklevel=3,
            )

    def _queries(self, X: Any) -> Rows:
        check_is_fitted(self)
        rows = as_rows(X, allow_1d=False)
        self._check_features(X, rows, reset=False)
        return self._in_space(rows)

    def _in_space(self, rows: Rows) -> Rows:
        """Queries in the space of `X_kept_`."""
        return rows

    def _votes(self, X: Any) -> tuple[NDArray[np.uint32], NDArray[np.float64] | None]:
        """For each row, the classes of its nearest kept rows, and any weights of their votes."""
        nearest = self._neighbors.quickly(X, self._rule[0]) if self._takes_plain_rows() else None
        if nearest is not None:
            return self._codes[nearest].reshape(-1, self._rule[0]), None
        rows = self._queries(X)
        distances, nearest = self._neighbors.nearest(rows, self._rule[0], self.n_jobs)
        return self._codes[nearest], _inverse(distances) if self._is_weighted else None

    def _takes_plain_rows(self) -> bool:
        """Whether an array of the right width can go straight to the index."""
        known = self.__dict__
        return "_neighbors" in known and "feature_names_in_" not in known and not self._is_weighted

    def _prepare(self) -> None:
        if hasattr(self, "X_kept_"):
            metric = Metric(*self._rule[1:])
            columns = self.sample_indices_ if metric.name == "precomputed" else None
            self._neighbors = Neighbors(self.X_kept_, metric, self.n_jobs, columns)


def _kept_rows(rows: Rows, kept: NDArray[np.int64], metric: Metric) -> Rows:
    if metric.name == "precomputed":
        return rows[np.ix_(kept, kept)]
    if is_sparse(rows) or metric.name in ("hamming", "jaccard", "callable"):
        return rows[kept]
    return rows[kept].astype(np.float64, copy=False)


def _inverse(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """In proportion to the inverses. As in scikit-learn, rows at no distance vote alone."""
    nearest = distances[:, :1]
    return np.divide(nearest, distances, out=np.ones(distances.shape), where=distances > nearest)
