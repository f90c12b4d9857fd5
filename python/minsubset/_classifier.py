"""`CondensedNeighborsClassifier`: k-NN over a condensed training set."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted

from ._estimator import CondensingEstimator, NeighborsEstimator
from ._labels import Labelled
from ._metric import Metric, as_metric
from ._neighbors import Neighbors
from ._points import is_sparse
from ._rows import Rows, as_rows


class NeighborsClassifier(ClassifierMixin, NeighborsEstimator):
    """What the classifiers share: the vote of the nearest rows of `X_kept_`."""

    sample_indices_: NDArray[np.int64]

    def predict(self, X: Any) -> NDArray[Any]:
        """The label that wins the vote of each row's nearest kept rows."""
        votes = self._votes(X)
        if votes.shape[1] == 1:
            return self.classes_.take(votes[:, 0])
        votes.sort(axis=1)
        # In sorted votes the first longest run wins; this needs no column for each class.
        run = np.zeros(votes.shape, dtype=np.uint8)
        for at in range(1, votes.shape[1]):
            run[:, at] = (run[:, at - 1] + 1) * (votes[:, at] == votes[:, at - 1])
        labels: NDArray[Any] = self.classes_[votes[np.arange(len(votes)), run.argmax(axis=1)]]
        return labels

    def _keep_rows(self, data: Labelled, metric: Metric, k: int) -> None:
        """Store the rows at `sample_indices_`, and the rule by which they vote."""
        self.classes_ = data.typed_classes()
        self._codes = data.codes[self.sample_indices_]
        self.X_kept_ = _kept_rows(data.points, self.sample_indices_, metric)
        self.y_kept_ = self.classes_[self._codes]
        self._rule = (k, metric.measure, metric.p)
        self._prepare()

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

    def _votes(self, X: Any) -> NDArray[np.uint32]:
        """For each row, the classes of its nearest kept rows."""
        nearest = self._neighbors.quickly(X, self._rule[0]) if self._takes_plain_rows() else None
        if nearest is None:
            rows = self._queries(X)
            nearest = self._neighbors.nearest(rows, self._rule[0], self.n_jobs)[1]
        return self._codes[nearest].reshape(-1, self._rule[0])

    def _takes_plain_rows(self) -> bool:
        """Whether an array of the right width can go straight to the index."""
        return "_neighbors" in self.__dict__ and "feature_names_in_" not in self.__dict__

    def _prepare(self) -> None:
        if hasattr(self, "X_kept_"):
            metric = Metric(*self._rule[1:])
            columns = self.sample_indices_ if metric.name == "precomputed" else None
            self._neighbors = Neighbors(self.X_kept_, metric, self.n_jobs, columns)


class CondensedNeighborsClassifier(NeighborsClassifier, CondensingEstimator):
    """A nearest-neighbour classifier that condenses its training set in `fit`.

    Of kept rows at one distance the earlier is nearer, and the lowest label wins a tied vote.

    Parameters
    ----------
    effort, time_limit, n_neighbors, edit, max_size, keep, metric, p, on_conflict, \
random_state, n_jobs, progress
        As for `minsubset.condense`. Prediction uses the `n_neighbors` and `metric` of the fit.
        Under "precomputed", it takes the distances from each query to all training rows.

    Attributes
    ----------
    classes_ : ndarray
        The labels, in sorted order.
    subset_ : Subset
    sample_indices_ : ndarray of int64
        The positions of the kept rows.
    X_kept_ : ndarray or sparse matrix
        The kept rows. Sparse rows stay sparse; dense ones are float64, but keep their dtype under
        "hamming", "jaccard" and a callable. Under "precomputed", the distances between them.
    y_kept_ : ndarray
        Their labels.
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

    def fit(self, X: Any, y: Any) -> "CondensedNeighborsClassifier":
        """Condense the training set, and store the kept rows."""
        data = self._condense(X, y, for_scikit_learn=False)
        self._warn_of_column(y)
        self._keep_rows(data, as_metric(self.metric, self.p), int(self.n_neighbors))
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Each class's share of the vote, in the order of `classes_`."""
        votes = self._votes(X)
        counts = np.zeros((len(votes), len(self.classes_)))
        for column in votes.T:
            counts[np.arange(len(votes)), column] += 1
        counts /= votes.shape[1]
        return counts


def _kept_rows(rows: Rows, kept: NDArray[np.int64], metric: Metric) -> Rows:
    if metric.name == "precomputed":
        return rows[np.ix_(kept, kept)]
    if is_sparse(rows) or metric.name in ("hamming", "jaccard", "callable"):
        return rows[kept]
    return rows[kept].astype(np.float64, copy=False)


# Pickles name the public path, so that private modules stay free to move.
CondensedNeighborsClassifier.__module__ = "minsubset"
