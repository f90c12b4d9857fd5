"""A classifier's fitted state, the core's models that are built from it, and its pickled form."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .. import _core
from .._input.metrics import Metric
from .._input.rows import Arrays, Rows, aligned
from .._runtime import Run
from .base import NeighborsEstimator
from .formats import Attributes, pack, unpack
from .stream import Stream
from .summary import (
    Summary,
)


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
    summary: Summary | None = None


class ClassifierState(NeighborsEstimator):
    outlier_label: Any
    outlier_rate: float
    window: int | None
    classes_: NDArray[Any]
    sample_indices_: NDArray[np.int64]
    _points: Rows
    _codes: NDArray[np.uint32]
    _rule: Rule
    _seen: int
    _stream: Stream | None = None
    _summary: Summary | None = None
    _model: _core.Model | None = None
    #: Of the summary's centres.
    _summary_model: _core.Model | None = None

    _derived: ClassVar[tuple[str, ...]] = ("_model", "_summary_model", "X_kept_", "y_kept_")

    def _has_rows(self) -> bool:
        """Whether the points are training rows."""
        return hasattr(self, "sample_indices_")

    def _linear_map(self) -> dict[str, Any] | None:
        return None

    def _fitted_model(self) -> _core.Model:
        check_is_fitted(self)
        assert self._model is not None, "it is set with the fitted attributes"
        return self._model

    def _current(self) -> Fit:
        ids = self.sample_indices_ if self._has_rows() else None
        state = self._points, self._codes, self.classes_, self._rule, self._seen
        return Fit(*state, {}, self._stream, ids, self._linear_map(), self._summary)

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

    def _build_summary(self, fit: Fit) -> _core.Model | None:
        if (summary := fit.summary) is None:
            return None
        changes = {"points": summary.centres, "codes": summary.codes, "ids": summary.ids}
        return self._build(replace(fit, stream=None, **changes))

    def _adopt(self, fit: Fit, X: Any = None, rows: Rows = None) -> None:
        """Take over a fit. A first one comes with its X, as given and as `rows`."""
        model = self._build(fit, self._model if X is None else None)
        summary_model = self._build_summary(fit)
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
        self._summary, self._summary_model = fit.summary, summary_model
        self.y_kept_ = fit.classes[fit.codes]

    # Pickling.

    def _to_plain(self, attributes: Attributes) -> None:
        if not self._model:
            return
        attributes["_points"] = pack(self._points)
        attributes["_rule"] = self._rule._asdict() | {"metric": tuple(self._rule.metric)}
        if self._stream:
            attributes["_stream"] = vars(self._stream) | {"rows": pack(self._stream.rows)}
        if self._summary:
            attributes["_summary"] = dict(vars(self._summary))

    def _from_plain(self, attributes: Attributes) -> None:
        if "_codes" not in attributes:
            return
        rule, stream = attributes["_rule"], attributes.get("_stream")
        self._rule = Rule(**rule | {"metric": Metric(*rule["metric"])})
        self._stream = Stream(**stream | {"rows": unpack(stream["rows"])}) if stream else None
        self._points = self._stored_points(attributes)
        self.y_kept_ = self.classes_[self._codes]
        self._summary = Summary(**attributes["_summary"]) if attributes.get("_summary") else None
        self._model = self._build(self._current())
        self._summary_model = self._build_summary(self._current())

    def _stored_points(self, attributes: Attributes) -> Rows:
        return unpack(attributes["_points"])


def kept_rows(rows: Rows, kept: NDArray[Any], metric: Metric) -> Rows:
    """Of a table of distances, those between the kept rows."""
    return rows[np.ix_(kept, kept)] if metric.name == "precomputed" else rows[kept]
