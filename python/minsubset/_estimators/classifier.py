"""The methods that both classifiers offer: predicting, removing classes, saving and exporting."""

import os
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sklearn.base import ClassifierMixin
from sklearn.utils._param_validation import Interval

from .._input.labels import as_label_codes, as_vector
from .._input.lazy import in_memory
from .._input.metrics import ALIASES
from .._input.options import check_bool, check_choice, check_int
from .._input.rows import Arrays, Rows, as_rows
from .._input.weights import as_sample_weight
from .._runtime import Run
from . import files
from .export import check_metric_for_c, to_sklearn
from .fitted import Fitted
from .labels import as_text
from .training import TrainedClassifier

CLASSIFIER_CONSTRAINTS = {
    "outlier_label": "no_validation",  # It depends on y.
    "outlier_rate": [Interval(Real, 0, 1, closed="left")],
    "window": [Interval(Integral, 1, 2**62, closed="left"), None],
}

_Self = TypeVar("_Self", bound="NeighborsClassifier")


class NeighborsClassifier(ClassifierMixin, TrainedClassifier):
    def predict(self, X: Any) -> NDArray[Any]:
        """The label that wins the vote of each row's nearest kept points.

        A row whose `score_samples` is below `offset_` gets `outlier_label` instead, if one is set.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features)
            The rows to answer for, with the columns of the fit.
        """
        fitted, codes = self._fitted or self._model(), None
        if type(X) is np.ndarray and not hasattr(self, "feature_names_in_"):
            codes = fitted.core.predict_quickly(X)
        if codes is None:
            codes = fitted.core.predict(self._query(fitted, X), Run(n_jobs=self.n_jobs))
        return fitted.answers.take(codes)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy of `predict`. A refusal is right where y has `outlier_label`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features)
            The rows to answer for, with the columns of the fit.
        y : array-like of shape (n_queries,)
            Their true labels.
        sample_weight : array-like of shape (n_queries,), optional
            What each row counts for.
        """
        if self._model().outlier_label is None:
            return float(super().score(X, in_memory(y, "y"), sample_weight))
        # scikit-learn's own refuses labels of two types.
        predicted, truth = self.predict(X).astype(object), as_vector(y).astype(object)
        if len(truth) != len(predicted):
            raise ValueError(f"X has {len(predicted)} rows but y has {len(truth)} labels")
        return float(
            np.average(predicted == truth, weights=as_sample_weight(sample_weight, len(truth)))
        )

    def score_samples(self, X: Any) -> NDArray[np.float64]:
        """How like the training rows each row is: higher is more so, and zero is the most.

        With `outlier_label`, it is minus the scaled distance to the nearest centre of a summary of
        the training rows. Without one the model keeps no summary, and it is minus the distance to
        the nearest kept point or remembered row, which tells strangers apart less well.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features)
            The rows to answer for, with the columns of the fit.
        """
        fitted = self._model()
        return -fitted.core.novelties(self._query(fitted, X), Run(n_jobs=self.n_jobs))

    def remove_classes(self: _Self, labels: Any) -> _Self:
        """Forget some classes: their points, their probability columns and their remembered rows.

        It cannot undo what their rows did to the rest: a learned metric, the places of the other
        prototypes, the calibration and `offset_` stay, and so do the positions in ``ignored``. Of
        a condensed model with one neighbour, every other training row stays right. With more
        neighbours that is no longer certain.

        Parameters
        ----------
        labels : label or list of labels
            An unknown label, or all labels, raise ValueError and leave the model as it was.
        """
        fitted = self._model()
        removed = as_label_codes(labels, fitted.classes)
        core = fitted.core.without_classes(removed, Run(n_jobs=self.n_jobs))
        classes, gone = np.delete(fitted.classes, removed), set(removed)
        staying = iter(range(len(classes)))
        new = [None if code in gone else next(staying) for code in range(len(fitted.classes))]
        core = core.renumbered(new, len(classes))
        self._adopt(replace(fitted, core=core, classes=classes, has_all_classes=False))
        return self

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> Any:
        """The distances to each row's nearest kept rows, and their positions in `X_kept_`.

        ``sample_indices_[positions]`` are the training rows.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features), optional
            The queries. By default they are the kept rows, none of which is its own neighbour.
        n_neighbors : int, optional
            How many to find; by default, as many as vote.
        return_distance : bool, default=True
            With False, only the positions are returned.
        """
        distances, positions = self._neighbors(self._model(), X, n_neighbors)
        return (
            (distances, positions) if check_bool("return_distance", return_distance) else positions
        )

    def kneighbors_graph(
        self, X: Any = None, n_neighbors: int | None = None, mode: str = "connectivity"
    ) -> Any:
        """`kneighbors` as a sparse matrix of ones or distances, with a column for each kept row.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features), optional
            The queries. By default they are the kept rows, none of which is its own neighbour.
        n_neighbors : int, optional
            How many to find; by default, as many as vote.
        mode : {"connectivity", "distance"}, default="connectivity"
            Whether the entries are ones or distances.
        """
        has_ones = check_choice("mode", mode, ("connectivity", "distance")) == "connectivity"
        fitted = self._model()
        distances, positions = self._neighbors(fitted, X, n_neighbors)
        values = np.ones(distances.size) if has_ones else distances.ravel()
        starts = np.arange(0, positions.size + 1, positions.shape[1])
        return csr_matrix((values, positions.ravel(), starts), (len(positions), fitted.core.size))

    def to_sklearn(self) -> Any:
        """A fitted estimator that predicts the same, and needs only scikit-learn to unpickle.

        It is a ``KNeighborsClassifier``; with a learned metric, or under "precomputed", it is the
        last step of a ``Pipeline``. A query that ties, or nearly, may go to another neighbour.
        """
        fitted = self._model()
        if fitted.outlier_label is not None:
            raise ValueError(
                "scikit-learn's KNeighborsClassifier cannot refuse a row, so a model with "
                "outlier_label cannot become one; use to_c, or fit without outlier_label"
            )
        model = to_sklearn(fitted, self.n_features_in_)
        first = model.steps[0][1] if hasattr(model, "steps") else model
        if hasattr(self, "feature_names_in_"):
            first.feature_names_in_ = self.feature_names_in_.copy()
        return model

    def to_c(self, name: str = "model") -> str:
        """The model as one C99 header, which is valid C++ too and needs no library.

        Its ``int NAME_predict(const float *row)`` gives a position in `classes_`. It gives -1 for
        a row with NaN or infinity, and where `predict` gives `outlier_label`.
        ``NAME_label(answer)`` gives the label as text. It computes in single precision, so a row
        that nearly ties may go to another neighbour.

        The metric must be "euclidean", "manhattan", "cosine" or learned. The tables may take
        16 MiB, and a row may have 1,048,576 columns.

        Parameters
        ----------
        name : str, default="model"
            A C identifier. All names in the header start with it, so that one program can hold
            several models.
        """
        fitted = self._model()
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {name!r}")
        check_metric_for_c(fitted.point_metric)
        texts = {
            "labels": [as_text(label) for label in fitted.classes],
            "outlier": as_text("" if fitted.outlier_label is None else fitted.outlier_label),
            "columns": [as_text(column) for column in getattr(self, "feature_names_in_", ())],
        }
        return fitted.core.to_c(as_text(name).decode(), texts, Run(n_jobs=1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one safetensors file, which `minsubset.load` and Rust read.

        It holds the labels, the column names, the parameters and all that updates need, and no
        code. So a model with a callable metric, or with labels that are objects other than text
        and numbers, raises ValueError: pickle those. An earlier file is replaced whole or not at
        all.

        Parameters
        ----------
        path : str or path-like
            The file, in a folder that exists.
        """
        columns = getattr(self, "feature_names_in_", [])
        files.write(self._model(), self.get_params(deep=False), columns, path)

    @property
    def classes_(self) -> NDArray[Any]:
        """The labels, in sorted order."""
        return self._model().classes

    @classes_.setter
    def classes_(self, labels: Any) -> None:
        fitted, classes = self._model(), np.asarray(labels)
        if classes.shape != fitted.classes.shape:
            raise ValueError(f"classes_ needs {len(fitted.classes)} labels, one for each class")
        self._adopt(replace(fitted, classes=classes))

    @property
    def X_kept_(self) -> Rows:
        """The kept points."""
        return self._model().points

    @property
    def y_kept_(self) -> NDArray[Any]:
        """The labels of the kept points."""
        return self._model().labels

    @property
    def sample_indices_(self) -> NDArray[np.int64]:
        """The positions of the kept rows among all rows so far."""
        if (positions := self._model().positions) is None:
            raise AttributeError("learned prototypes are no rows, and so have no sample_indices_")
        return positions

    @property
    def offset_(self) -> float:
        """Rows whose `score_samples` is below it are refused. Only with `outlier_label`."""
        if (threshold := self._model().core.threshold) is None:
            raise AttributeError("offset_ needs a model that was fitted with outlier_label")
        return -threshold

    @property
    def nbytes(self) -> int:
        """The bytes of all that `predict` needs, as the tables of `to_c` hold it."""
        return self._model().core.nbytes(Run(n_jobs=1))

    @property
    def effective_metric_(self) -> Any:
        """The metric of the fit, as scikit-learn names it."""
        measure = self._model().point_metric.measure
        is_alias = isinstance(self.metric, str) and ALIASES.get(self.metric) == measure
        return self.metric if is_alias else measure

    @property
    def effective_metric_params_(self) -> dict[str, Any]:
        """The ``p`` of "minkowski"."""
        metric = self._model().point_metric
        return {"p": metric.p} if metric.name == "minkowski" else {}

    @property
    def n_samples_fit_(self) -> int:
        """The number of kept points."""
        return self._model().core.size

    def _answers(self) -> NDArray[Any]:
        """All that `predict` can return."""
        return self._model().answers

    def _probabilities(self, X: Any) -> NDArray[np.float64]:
        fitted = self._model()
        shares = fitted.core.probabilities(self._query(fitted, X), Run(n_jobs=self.n_jobs))
        return shares.reshape(-1, len(fitted.classes))

    def _neighbors(self, fitted: Fitted, X: Any, n_neighbors: int | None) -> tuple[Any, Any]:
        core, run = fitted.core, Run(n_jobs=self.n_jobs)
        k = core.vote[0] if n_neighbors is None else check_int("n_neighbors", n_neighbors, 1)
        if k > core.size - (X is None):
            raise ValueError(
                f"Expected n_neighbors {'<' if X is None else '<='} n_samples_fit, but "
                f"n_neighbors = {k}, and the model keeps n_samples_fit = {core.size} rows"
            )
        if X is None:
            metric = fitted.container.metric_for_core(fitted.point_metric, None)
            distances, positions = core.nearest_others(metric, k, run)
        else:
            distances, positions = core.nearest(self._query(fitted, X), k, run)
        return distances.reshape(-1, k), positions.reshape(-1, k)

    def _query(self, fitted: Fitted, X: Any) -> tuple[Arrays, Any]:
        rows = as_rows(X, allow_1d=False, metric=fitted.point_metric.name)
        self._check_features(X, rows, reset=False)
        return Arrays(rows), fitted.container.metric_for_core(fitted.point_metric, rows)
