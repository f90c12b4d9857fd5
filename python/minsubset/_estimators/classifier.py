"""What the classifiers share: their fitted state, and the core's model that answers for it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sklearn.exceptions
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from .. import _core
from .._input.arrays import is_sparse
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import ALIASES, Metric
from .._input.options import as_seed, check_bool, check_choice, check_int
from .._input.rows import Arrays, Rows, aligned, as_rows, stack
from .._runtime import Run, warn
from ..exceptions import InputWarning
from .base import NeighborsEstimator
from .export import nearest_neighbors, on_columns
from .formats import Attributes, pack, unpack
from .stream import Stream

# Under these metrics `X_kept_` has the dtype of the rows, and under the others float64.
_KEEPS_DTYPE = ("hamming", "jaccard", "callable", "precomputed")


class DataConversionWarning(InputWarning, sklearn.exceptions.DataConversionWarning):
    """scikit-learn's checks look for a warning of this name."""


class Rule(NamedTuple):
    """How the points of a fit answer a query."""

    metric: Metric
    n_neighbors: int = 1
    is_weighted: bool = False
    #: scikit-learn's brute-force search would err on the points.
    far_from_origin: bool = False


@dataclass(frozen=True)
class Fit:
    """What `fit` or `partial_fit` has found. No attribute changes before it is complete."""

    points: Rows
    codes: NDArray[np.uint32]
    classes: NDArray[Any]
    rule: Rule
    seen: int
    #: The public attributes that only this kind of classifier has.
    attributes: Attributes
    #: None while the points are all that the model remembers.
    stream: Stream | None = None
    #: The positions of the points among all rows, if they are rows.
    ids: NDArray[np.int64] | None = None
    linear_map: dict[str, Any] | None = None


class NeighborsClassifier(ClassifierMixin, NeighborsEstimator):
    classes_: NDArray[Any]
    sample_indices_: NDArray[np.int64]
    _points: Rows
    _codes: NDArray[np.uint32]
    _rule: Rule
    _seen: int
    _stream: Stream | None = None
    _model: _core.Model | None = None

    _derived: ClassVar[tuple[str, ...]] = ("_model", "X_kept_", "y_kept_")

    def predict(self, X: Any) -> NDArray[Any]:
        """The label that wins the vote of each row's nearest kept points."""
        codes = None
        if type(X) is np.ndarray and self._model and not hasattr(self, "feature_names_in_"):
            codes = self._model.predict_quickly(X)
        if codes is None:
            codes = self._fitted_model().predict(self._query(X), Run(n_jobs=self.n_jobs))
        return self.classes_.take(codes)

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> Any:
        """The distances to each row's nearest kept rows, and their positions in `X_kept_`.

        ``sample_indices_[positions]`` are the training rows. Without X, the queries are the kept
        rows, none of which is its own neighbour.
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
        query = self._for_core(self._points) if X is None else self._query(X)
        distances, positions = (a.reshape(-1, k) for a in model.nearest(query, k, X is None, run))
        return (
            (distances, positions) if check_bool("return_distance", return_distance) else positions
        )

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

    def _has_rows(self) -> bool:
        """Whether the points are training rows."""
        return hasattr(self, "sample_indices_")

    def _voters(self) -> int:
        return min(self._rule.n_neighbors, self.n_samples_fit_)

    def _linear_map(self) -> dict[str, Any] | None:
        return None

    def _exported(self) -> Any:
        metric, _, is_weighted, is_far = self._rule
        kept = self.X_kept_, self.y_kept_
        model = nearest_neighbors(kept, metric, self._voters(), is_weighted, is_far)
        if metric.name != "precomputed":
            return model
        return on_columns(self.sample_indices_, self.n_features_in_, model)

    # Prediction.

    def _fitted_model(self) -> _core.Model:
        check_is_fitted(self)
        assert self._model is not None, "it is set with the fitted attributes"
        return self._model

    def _probabilities(self, X: Any, calibration: dict[str, Any] | None) -> NDArray[np.float64]:
        model, run = self._fitted_model(), Run(n_jobs=self.n_jobs)
        return model.probabilities(self._query(X), calibration, run).reshape(-1, len(self.classes_))

    def _query(self, X: Any) -> tuple[Arrays, Any]:
        rows = as_rows(X, allow_1d=False)
        self._check_features(X, rows, reset=False)
        return self._for_core(rows)

    def _for_core(self, rows: Rows) -> tuple[Arrays, Any]:
        metric, points = self._rule.metric, self._points
        if metric.name != "callable":
            metric.check(rows)
            return Arrays(rows), None
        if is_sparse(rows) != is_sparse(points):
            rows = type(points)(rows) if is_sparse(points) else rows.toarray()
        return Arrays(rows), metric.for_core(rows, points)

    # Fitting.

    def _training_set(self, X: Any, y: Any) -> Labelled:
        data = as_labelled_rows(X, y, allow_1d=False)
        if len(y.shape if hasattr(y, "shape") else np.asarray(y).shape) == 2:
            message = "A column-vector y was passed when a 1d array was expected; it is read as one"
            warn(message, DataConversionWarning)
        return data

    def _batch(self, X: Any, y: Any, metric: Metric, run: Run) -> Labelled:
        """The next rows. They are checked alone, so that an error names the caller's row."""
        batch = self._training_set(X, y)
        if self._model:
            self._check_features(X, batch.points, reset=False)
        _core.validate(batch.for_core(metric), run)
        return batch

    def _table(self, batch: Labelled, classes: Any) -> tuple[Labelled, Stream]:
        """The model's points, the rows that it remembers and the batch, and their stream."""
        if self._model:
            points = Labelled(self._points, self._codes, self.classes_)
            stream = self._stream or self._stream_of_points()
        else:
            points = Labelled(batch.points[:0], batch.codes[:0], batch.classes[:0])
            stream = Stream.of_points(points.points, np.arange(0), 0, as_seed(self.random_state))
        old, new, united = stream.align(points.classes, batch.classes, classes)
        rows = stack([points.points[: stream.points], stream.rows, batch.points])
        codes = np.r_[old[points.codes[: stream.points]], old[stream.codes], new[batch.codes]]
        has_all_classes = stream.has_all_classes or classes is not None
        return Labelled(rows, codes, united), replace(stream, has_all_classes=has_all_classes)

    def _stream_of_points(self) -> Stream:
        seed = as_seed(self.random_state)
        return Stream.of_points(self._points, self.sample_indices_, self._seen, seed)

    def _current(self) -> Fit:
        ids = self.sample_indices_ if self._has_rows() else None
        state = self._points, self._codes, self.classes_, self._rule, self._seen
        return Fit(*state, {}, self._stream, ids, self._linear_map())

    def _build(self, fit: Fit, earlier: _core.Model | None = None) -> _core.Model:
        metric, n_neighbors, is_weighted, _ = fit.rule
        points: Any
        if metric.name in ("precomputed", "callable"):
            is_table = metric.name == "precomputed" and fit.ids is not None
            points = np.array(fit.ids if is_table else range(len(fit.codes)), np.uint32)
        else:
            # Only a condensed stream changes a few of its points at a time.
            grows = fit.stream is not None and fit.ids is not None and fit.seen > fit.stream.fitted
            ids = np.array(fit.ids, np.uint64) if grows else None
            points = Arrays(fit.points), (metric.name, metric.p), ids
        labels, vote = (aligned(fit.codes), len(fit.classes)), (n_neighbors, is_weighted)
        return _core.Model(points, labels, vote, fit.linear_map, earlier, Run(n_jobs=self.n_jobs))

    def _adopt(self, fit: Fit, X: Any = None, rows: Rows = None) -> None:
        """Take over a fit. A first one comes with its X, as given and as `rows`."""
        model = self._build(fit, self._model if X is None else None)
        if X is not None:
            self._check_features(X, rows, reset=True)
        for name in ("sample_indices_", "X_kept_"):
            with suppress(AttributeError):
                delattr(self, name)
        for name, value in fit.attributes.items():
            setattr(self, name, value)
        if fit.ids is not None:
            self.sample_indices_ = fit.ids.copy()
        self._points, self._codes, self.classes_ = fit.points, fit.codes, fit.classes
        self._rule, self._seen, self._stream, self._model = fit.rule, fit.seen, fit.stream, model
        self.y_kept_ = fit.classes[fit.codes]

    # Pickling.

    def _to_plain(self, attributes: Attributes) -> None:
        if not self._model:
            return
        attributes["_points"] = pack(self._points)
        attributes["_rule"] = self._rule._asdict() | {"metric": tuple(self._rule.metric)}
        if self._stream:
            attributes["_stream"] = vars(self._stream) | {"rows": pack(self._stream.rows)}

    def _from_plain(self, attributes: Attributes) -> None:
        if "_codes" not in attributes:
            return
        rule, stream = attributes["_rule"], attributes.get("_stream")
        self._rule = Rule(**rule | {"metric": Metric(*rule["metric"])})
        self._stream = Stream(**stream | {"rows": unpack(stream["rows"])}) if stream else None
        self._points = self._stored_points(attributes)
        self.y_kept_ = self.classes_[self._codes]
        self._model = self._build(self._current())

    def _stored_points(self, attributes: Attributes) -> Rows:
        return unpack(attributes["_points"])


def kept_rows(rows: Rows, kept: NDArray[Any], metric: Metric) -> Rows:
    """Of a table of distances, those between the kept rows."""
    return rows[np.ix_(kept, kept)] if metric.name == "precomputed" else rows[kept]
