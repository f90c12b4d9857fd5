"""The methods that both classifiers offer: predicting, removing classes and exporting."""

from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sklearn.base import ClassifierMixin
from sklearn.utils._param_validation import Interval
from sklearn.utils.validation import check_is_fitted

from .. import _core
from .._input.arrays import is_sparse
from .._input.labels import as_label_codes, as_vector
from .._input.lazy import in_memory
from .._input.metrics import ALIASES
from .._input.options import check_bool, check_choice, check_int
from .._input.rows import Arrays, Rows, as_rows, stack
from .._input.weights import as_sample_weight
from .._runtime import Run
from . import c_export
from .export import nearest_neighbors, on_columns
from .formats import Attributes, pack
from .state import kept_rows
from .summary import (
    stored_bytes,
    with_outlier_label,
)
from .training import TrainedClassifier

# Under these metrics `X_kept_` has the dtype of the rows, and under the others float64.
_KEEPS_DTYPE = ("hamming", "jaccard", "callable", "precomputed")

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
        codes = None
        if type(X) is np.ndarray and self._model and not hasattr(self, "feature_names_in_"):
            codes = self._model.predict_quickly(X)
        if codes is None:
            codes = self._fitted_model().predict(self._query(X), Run(n_jobs=self.n_jobs))
        if self._summary is None:
            return self.classes_.take(codes)
        codes[self.score_samples(X) < self.offset_] = len(self.classes_)
        return self._answers().take(codes)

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
        if self._summary is None:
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
        check_is_fitted(self)
        if self._summary and self._summary_model:
            model, points, factors = (
                self._summary_model,
                self._summary.centres,
                self._summary.factors,
            )
        else:
            fit = self._current()
            if fit.stream and fit.stream.points:
                points, codes = (
                    stack([fit.points, fit.stream.rows]),
                    np.r_[fit.codes, fit.stream.codes],
                )
                fit = replace(fit, points=points, codes=codes, stream=None)
            model, points, factors = (
                self._build(fit),
                fit.points,
                np.ones(len(fit.codes), np.float32),
            )
        return -model.novelty(self._query(X, points), factors.copy(), Run(n_jobs=self.n_jobs))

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
        check_is_fitted(self)
        fit = self._current()
        stays = np.ones(len(fit.classes), bool)
        stays[as_label_codes(labels, fit.classes)] = False
        kept, number = np.flatnonzero(stays[fit.codes]), (np.cumsum(stays) - 1).astype(np.uint32)
        if not len(kept):
            raise ValueError(
                "that would remove every class that has points; fit a new model instead"
            )
        summary = fit.summary and fit.summary.take(np.flatnonzero(stays[fit.summary.codes]))
        fit = replace(
            fit,
            points=kept_rows(fit.points, kept, fit.rule.metric),
            codes=number[fit.codes[kept]],
            classes=fit.classes[stays],
            ids=None if fit.ids is None else fit.ids[kept],
            attributes=self._results_with(kept, fit.classes[~stays]),
            stream=fit.stream and fit.stream.without_classes(stays, number, kept),
            summary=summary and replace(summary, codes=number[summary.codes]),
        )
        self._adopt(fit)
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
        model, run = self._fitted_model(), Run(n_jobs=self.n_jobs)
        k = self._voters() if n_neighbors is None else check_int("n_neighbors", n_neighbors, 1)
        if k > self.n_samples_fit_ - (X is None):
            raise ValueError(
                f"Expected n_neighbors {'<' if X is None else '<='} n_samples_fit, but "
                f"n_neighbors = {k}, and the model keeps n_samples_fit = {self.n_samples_fit_} rows"
            )
        if X is None and self._rule.metric.name == "precomputed":
            model = self._build(replace(self._current(), ids=np.arange(self.n_samples_fit_)))
        query = self._for_core(self._points, self._points) if X is None else self._query(X)
        distances, positions = (a.reshape(-1, k) for a in model.nearest(query, k, X is None, run))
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
        if self._summary:
            raise ValueError(
                "scikit-learn's KNeighborsClassifier cannot refuse a row, so a model with "
                "outlier_label cannot become one; use to_c, or fit without outlier_label"
            )
        model = self._exported()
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
        check_is_fitted(self)
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {name!r}")
        c_export.check_metric(self._rule.metric)
        texts = (
            [c_export.as_text(label) for label in self.classes_],
            c_export.as_text(self._summary.label if self._summary else ""),
            [c_export.as_text(column) for column in getattr(self, "feature_names_in_", ())],
        )
        return _core.to_c(self._c_parts(), c_export.as_text(name).decode(), texts, Run(n_jobs=1))

    @cached_property
    def X_kept_(self) -> Rows:
        """The kept points."""
        if (
            is_sparse(self._points)
            or self._rule.metric.name in _KEEPS_DTYPE
            or not self._has_rows()
        ):
            return self._points
        return self._points.astype(np.float64, copy=False)

    @property
    def offset_(self) -> float:
        """Rows whose `score_samples` is below it are refused. Only with `outlier_label`."""
        if self._summary is None:
            raise AttributeError("offset_ needs a model that was fitted with outlier_label")
        return -self._summary.threshold

    @property
    def nbytes(self) -> int:
        """The bytes of all that `predict` needs, as the tables of `to_c` hold it."""
        return self._bytes_of_points() + self._bytes_of_summary()

    @property
    def effective_metric_(self) -> Any:
        """The metric of the fit, as scikit-learn names it."""
        measure = self._rule.metric.measure
        is_alias = isinstance(self.metric, str) and ALIASES.get(self.metric) == measure
        return self.metric if is_alias else measure

    @property
    def effective_metric_params_(self) -> dict[str, Any]:
        """The ``p`` of "minkowski"."""
        return {"p": self._rule.metric.p} if self._rule.metric.name == "minkowski" else {}

    @property
    def n_samples_fit_(self) -> int:
        """The number of kept points."""
        return len(self._codes)

    def _answers(self) -> NDArray[Any]:
        """All that `predict` can return."""
        return (
            with_outlier_label(self.classes_, self._summary.label)
            if self._summary
            else self.classes_
        )

    def _bytes_of_points(self) -> int:
        """With their labels and a learned metric."""
        if self._has_tables():
            return _core.table_bytes(self._c_parts(), Run(n_jobs=1))[0]
        labels = self._codes.astype(np.min_scalar_type(len(self.classes_) - 1))
        is_table = self._rule.metric.name == "precomputed"
        values = self.sample_indices_ if is_table else pack(self._points)["values"]
        return stored_bytes(values) + labels.nbytes

    def _bytes_of_summary(self) -> int:
        if self._summary and self._has_tables():
            return _core.table_bytes(self._c_parts(), Run(n_jobs=1))[1]
        return self._summary.nbytes if self._summary else 0

    def _has_tables(self) -> bool:
        return self._rule.metric.name in c_export.METRICS

    def _c_parts(self) -> Any:
        return c_export.parts(self._fitted_model(), self._levels(), self._summary)

    def _levels(self) -> list[dict[str, Any] | None]:
        """Those that the points and the learned metric lie on, if they were rounded."""
        return [None, None]

    def _results_with(self, kept: NDArray[np.intp], removed: NDArray[Any]) -> Attributes:
        """The public results, with only the `kept` points and no word of the `removed` labels."""
        raise NotImplementedError

    def _voters(self) -> int:
        return min(self._rule.n_neighbors, self.n_samples_fit_)

    def _exported(self) -> Any:
        metric, _, is_weighted, is_far = self._rule
        kept = self.X_kept_, self.y_kept_
        model = nearest_neighbors(kept, metric, self._voters(), is_weighted, is_far)
        if metric.name != "precomputed":
            return model
        return on_columns(self.sample_indices_, self.n_features_in_, model)

    # Prediction.

    def _probabilities(self, X: Any, calibration: dict[str, Any] | None) -> NDArray[np.float64]:
        model, run = self._fitted_model(), Run(n_jobs=self.n_jobs)
        return model.probabilities(self._query(X), calibration, run).reshape(-1, len(self.classes_))

    def _query(self, X: Any, points: Rows = None) -> tuple[Arrays, Any]:
        """A callable metric measures to `points`, or to the model's own."""
        rows = as_rows(X, allow_1d=False, metric=self._rule.metric.name)
        self._check_features(X, rows, reset=False)
        return self._for_core(rows, self._points if points is None else points)

    def _for_core(self, rows: Rows, points: Rows) -> tuple[Arrays, Any]:
        metric = self._rule.metric
        if metric.name != "callable":
            metric.check(rows)
            return Arrays(rows), None
        if is_sparse(rows) != is_sparse(points):
            rows = type(points)(rows) if is_sparse(points) else rows.toarray()
        return Arrays(rows), metric.for_core(rows, points)
