"""`PrototypeClassifier`: the nearest of a few prototypes."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from .. import _core
from .._docstrings import shares_parameters
from .._functions.init import Init, init_for_core
from .._functions.prototypes import (
    labelled_clusters,
    learn_prototypes,
    present_learned,
    present_selected,
    select_prototypes,
    warn_about_prototypes,
)
from .._input.frames import column_names
from .._input.labels import Labelled
from .._input.metrics import Metric, MetricLike, as_metric
from .._input.options import RandomState, as_seed
from .._input.rows import Rows
from .._input.sizes import ClassWeight, PrototypeOptions, Size
from .._input.weights import as_sample_weight, weighted
from .._results.prototypes import (
    Prototypes,
    changed,
    components_of,
    for_core,
    importances_of,
    levels_of,
    linear_map_of,
    metric_of,
    stored_points,
)
from .._results.removal import prototypes_with, subset_with
from .._results.subset import with_ignored
from .._results.warnings import Diagnostics
from .._runtime import FITTING, Run, warn
from ..exceptions import InputWarning
from .base import SHARED_CONSTRAINTS
from .classifier import CLASSIFIER_CONSTRAINTS, NeighborsClassifier
from .export import behind_map
from .formats import PROTOTYPE_FORMAT, Attributes, migrate_prototypes, packed_bytes_per_row
from .state import Fit, Rule, kept_rows
from .stream import NO_ROW, Stream, available_if_updatable


@shares_parameters(learn_prototypes, select_prototypes)
class PrototypeClassifier(NeighborsClassifier):
    """A classifier that keeps a few prototypes, and gives each query the label of the nearest.

    Parameters
    ----------
    method : {"learn", "select"}, default="learn"
        Place points with `minsubset.learn_prototypes`, or choose real rows, under any distance,
        with `minsubset.select_prototypes`.
    size, class_weight, time_limit, random_state, n_jobs, progress
        As for `minsubset.learn_prototypes`.
    learn_metric, n_components, init
        As for `minsubset.learn_prototypes`. Only with ``method="learn"``.
    max_bytes
        As for `minsubset.learn_prototypes`. Only with ``method="learn"``. The budget includes the
        summary behind `outlier_label`, and holds after `partial_fit`.
    metric
        As for `minsubset.select_prototypes`. Learning needs "euclidean" or "cosine". Under
        "precomputed", prediction takes the distances from each query to all training rows.
    p
        As for `minsubset.select_prototypes`.
    effort : float, default=1
        A deterministic work budget. 0 gives k-means within each class, or with ``method="select"``
        a stratified random sample.
    outlier_label : label, optional
        The answer "none of these", for a row that is unlike the training rows. It may be of another
        type than the classes, and may not be one of them. The model then keeps a small summary of
        where the rows lie.
    outlier_rate : float, default=0.05
        The share of new rows of the known classes that get `outlier_label`.
    window : int, optional
        For streams that drift: `partial_fit` forgets all but the latest so many rows. It never
        forgets a row of the latest batch.

    Attributes
    ----------
    classes_ : ndarray
        The labels, in sorted order.
    prototypes_ : Prototypes or Subset
        What the method returned.
    X_kept_ : ndarray or sparse matrix
        The prototypes; with a learned metric, in the space of ``prototypes_.transform``.
    y_kept_ : ndarray
        Their labels.
    sample_indices_ : ndarray of int64
        The positions of the selected rows. Only with ``method="select"``.
    calibration_ : dict
        The parameters of `predict_proba`. They are fitted on so many ``rows`` that were held out
        of a fit like this one, and come with the ``log_loss`` and the expected calibration
        ``error`` on those rows.
    components_ : ndarray of shape (n_components, n_features)
        The learned metric: ``prototypes_.transform(X)`` is ``X @ components_.T`` plus a constant.
        Under cosine, the rows of X are first scaled to length one. Only with a learned metric.
    feature_importances_ : ndarray of shape (n_features,)
        Each column's share in telling the prototypes apart. The shares sum to one, and do not
        depend on a column's unit. Only with a learned metric.
    offset_ : float
        Rows whose `score_samples` is below it are refused. Only with `outlier_label`.
    nbytes : int
        The bytes of all that `predict` needs.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names that are all strings.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True)
    >>> model = ms.PrototypeClassifier(size=3, learn_metric=True).fit(X[::2], y[::2])
    >>> len(model.X_kept_), bool(model.score(X[1::2], y[1::2]) > 0.9)
    (3, True)
    """

    prototypes_: Any
    calibration_: dict[str, Any]

    _format: ClassVar[int] = PROTOTYPE_FORMAT

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **SHARED_CONSTRAINTS,
        **CLASSIFIER_CONSTRAINTS,
        "method": [StrOptions({"learn", "select"})],
        "size": [
            Interval(Integral, 1, None, closed="left"),
            Interval(Real, 0, 1, closed="right"),
            StrOptions({"auto", "consistent"}),
            Mapping,
        ],
        "learn_metric": ["boolean", StrOptions({"auto"})],
        "n_components": [Interval(Integral, 1, None, closed="left"), None],
        "max_bytes": [Interval(Integral, 1, None, closed="left"), None],
        "init": [Prototypes, tuple, list, None],
        "class_weight": [Mapping, StrOptions({"balanced"}), None],
    }

    def __init__(
        self,
        *,
        method: str = "learn",
        size: Size = "auto",
        learn_metric: bool | str = False,
        n_components: int | None = None,
        max_bytes: int | None = None,
        init: Init = None,
        metric: MetricLike = "euclidean",
        p: float = 2,
        class_weight: ClassWeight = None,
        effort: float = 1,
        time_limit: float | None = None,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool = False,
        outlier_label: Any = None,
        outlier_rate: float = 0.05,
        window: int | None = None,
    ) -> None:
        self.method = method
        self.size = size
        self.learn_metric = learn_metric
        self.n_components = n_components
        self.max_bytes = max_bytes
        self.init = init
        self.metric = metric
        self.p = p
        self.class_weight = class_weight
        self.effort = effort
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.outlier_label = outlier_label
        self.outlier_rate = outlier_rate
        self.window = window

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "PrototypeClassifier":
        """Find the prototypes, and calibrate the probabilities.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows,)
            Their labels.
        sample_weight : array-like of shape (n_rows,), optional
            It multiplies `class_weight`. A row of weight zero is as if it were absent.
        """
        run, options = self._start()
        given = self._training_set(X, y)
        rows = weighted(given, sample_weight, options)
        data, row_bytes = rows.data, packed_bytes_per_row(rows.data.points)
        with run.bar(f"{self.method}_prototypes", self.progress, FITTING) as show:
            for_rows = rows.options_for_core(options)
            start = init_for_core(self.init, data, (data.points.shape[1], column_names(X)), options)
            answer = _core.fit_prototypes(
                data.for_core(options.metric),
                for_rows,
                self._learning(options),
                start,
                row_bytes,
                run,
            )
            rows.restore(answer["fitted"]["found"])
            retained = answer["retained"]
            retained["points"].sort(key=rows.sources.__getitem__)
            fit = self._fit_of(answer, data, options, run)
            show(len(fit.codes), 100)
        stream = Stream.of_points(data.points, np.arange(0), 0, 0).after(data, retained)
        stream = stream.of_callers_rows(rows.sources, len(given.codes))
        if self._is_precomputed():
            stream = Stream.of_points(fit.points, stream.ids[: stream.points], stream.seen, 0)
        elif fit.linear_map:
            images = fit.attributes["prototypes_"].transform(stream.rows, n_jobs=self.n_jobs)
            stream = replace(stream, rows=images)
        fit = self._with_summary(fit, data, rows.weights)
        if fit.summary and fit.summary.ids is not None:
            fit = replace(fit, summary=replace(fit.summary, ids=rows.sources[fit.summary.ids]))
        stream = replace(stream, parameters=self._fit_parameters())
        self._adopt(replace(fit, seen=stream.seen, stream=stream), X, given.points)
        return self

    @available_if_updatable
    def partial_fit(
        self, X: Any, y: Any, classes: Any = None, sample_weight: Any = None
    ) -> "PrototypeClassifier":
        """Take in a batch. Memory grows with the model's size, not with the number of rows seen.

        The model remembers a weighted sample of the batches: 40 rows for each prototype, or 5,000.
        It finds new prototypes when there is a new class or cluster, enough new rows, or more
        errors on them than its probabilities expect. After `fit`, new prototypes must also beat the
        current ones on held-out rows, and a learned metric stays as it is.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The rows of this batch.
        y : array-like of shape (n_rows,)
            Their labels.
        classes : array-like, optional
            All labels that the stream will have. Later batches may then have no others.
        sample_weight : array-like of shape (n_rows,), optional
            It multiplies `class_weight`. A row of weight zero is as if it were absent.
            The weights of all batches are on one scale.
        """
        run, options = self._start()
        if self.init is not None and not self._model:
            raise ValueError("init is where fit starts, so call fit before the first partial_fit")
        batch = self._batch(X, y, options.metric, run)
        first = () if self._model else (X, batch.points)
        weights = as_sample_weight(sample_weight, len(batch.codes))
        if weights is not None:
            # The core skips rows of weight zero, and their labels must not become classes.
            codes = np.where(weights > 0, batch.codes, batch.codes[weights.argmax()])
            batch = batch._replace(codes=codes).without_empty_classes()
        metric, mapped_by = options.metric, None
        if self._keeps_map():
            images = self.prototypes_.transform(batch.points, n_jobs=self.n_jobs)
            batch, metric = batch._replace(points=images), self._rule.metric
            mapped_by = for_core(self.prototypes_, self._codes)
        table, stream = self._table(batch, classes)
        if stream.fitted and self._has_rows() != (self.method == "select"):
            raise ValueError("method has changed since fit, whose rows are gone; call fit again")
        present = table.without_empty_classes()
        weights = np.ones(len(batch.codes)) if weights is None else weights
        totals = np.bincount(present.codes, np.r_[stream.weights, weights])
        options = options.for_sample(present, totals, stream.seen + len(batch.codes))
        parameters = self._fit_parameters()
        calibration = self.calibration_ if self._model else None
        current = calibration, mapped_by, stream.parameters not in (None, parameters)
        with run.bar(f"{self.method}_prototypes", self.progress, FITTING) as show:
            answer = _core.update_prototypes(
                present.for_core(metric),
                stream,
                options.for_core(present) | {"sample_weights": weights.tolist()},
                self._learning(options),
                current,
                run,
            )
            fit = self._fit_of(answer, table, options, run) if answer["fitted"] else None
            fit = fit or self._unchanged(table.typed_classes(), answer["wrong"])
            lost = labelled_clusters(answer["lost_clusters"], present)
            Diagnostics(lost_clusters=lost).warn_of_losses()
            show(len(fit.codes), 100)
        fit = self._with_summary(fit, table, weights, stream)
        stream = replace(stream.after(table, answer["retained"]), parameters=parameters)
        self._adopt(replace(fit, seen=stream.seen, stream=stream), *first)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The calibrated probability of each class, in the order of `classes_`.

        A class that has had no rows gets zero. With `class_weight`, the probabilities lean towards
        the heavier classes, as the predictions do.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features)
            The rows to answer for, with the columns of the fit.
        """
        check_is_fitted(self)
        return self._probabilities(X, self.calibration_)

    @property
    def components_(self) -> NDArray[np.float64]:
        """The matrix of the learned metric."""
        return components_of(self._with_metric("components_"))

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """The share of each column in the learned metric."""
        return importances_of(self._with_metric("feature_importances_"))

    def _with_metric(self, attribute: str) -> Prototypes:
        check_is_fitted(self)
        if self._linear_map() is None:
            raise AttributeError(
                f"{attribute} needs a learned metric, and this model has none; "
                "fit it with learn_metric=True"
            )
        found: Prototypes = self.prototypes_
        return found

    def _start(self) -> tuple[Run, PrototypeOptions]:
        self._validate_params()
        for name in ("learn_metric", "max_bytes", "init"):
            if self.method == "select" and (value := getattr(self, name)):
                given = name if name == "init" else f"{name}={value!r}"
                raise ValueError(f'{given} needs method="learn", not method="select"')
        if self.n_components and not self.learn_metric:
            # No error: scikit-learn's checks set it on any estimator that has it.
            warn(
                "n_components is the rank of a learned metric, so it has no effect here; "
                "set learn_metric=True, or leave it out",
                InputWarning,
            )
        options = PrototypeOptions(
            as_metric(self.metric, self.p),
            self.size,
            self.class_weight,
            self.effort,
            as_seed(self.random_state),
            self.learn_metric,
            self.n_components if self.learn_metric else None,
            self.max_bytes,
        )
        self._learning(options)
        return Run(time_limit=self.time_limit, n_jobs=self.n_jobs), options

    def _learning(self, options: PrototypeOptions) -> dict[str, Any] | None:
        if self.method == "select":
            return None
        return options.learning() | {"has_summary": self.outlier_label is not None}

    def _fit_parameters(self) -> dict[str, Any]:
        """The parameters that decide what the prototypes are."""
        names = "method", "size", "learn_metric", "n_components", "max_bytes", "class_weight"
        metric = as_metric(self.metric, self.p)
        values = {name: copy.copy(getattr(self, name)) for name in names}
        return values | {"metric": metric.name, "p": metric.p}

    def _keeps_map(self) -> bool:
        """Whether `fit` has learned a metric. The model then remembers only images under it."""
        if not self._model or self._linear_map() is None:
            return False
        return self._stream is None or self._stream.fitted > 0

    def _fit_of(
        self, answer: dict[str, Any], table: Labelled, options: PrototypeOptions, run: Run
    ) -> Fit:
        """The core's new prototypes, with their warnings."""
        fields, present = answer["fitted"]["found"], table.without_empty_classes()
        classes, ids, linear_map = table.typed_classes(), None, None
        found: Any
        if self.method == "select":
            kept = np.array(answer["retained"]["points"], np.intp)
            found, diagnostics = present_selected(fields, present, options, kept=kept)
            metric, ids = options.metric, found.indices
            points, codes = kept_rows(table.points, kept, metric), table.codes[kept]
        else:
            found, diagnostics = present_learned(fields, present, options, run)
            metric, linear_map = Metric(metric_of(found)), linear_map_of(found)
            points = stored_points(found)
            codes = np.searchsorted(classes, found.y).astype(np.uint32)
        warn_about_prototypes(diagnostics, np.setdiff1d(present.classes, classes[codes]), run)
        rule = Rule(metric, far_from_origin=diagnostics.far_from_origin)
        attributes = {"prototypes_": found, "calibration_": answer["fitted"]["calibration"]}
        return Fit(
            points, codes, classes, rule, len(table.codes), attributes, None, ids, linear_map
        )

    def _unchanged(self, classes: NDArray[Any], wrong: list[int]) -> Fit:
        """The current prototypes among more `classes`, with further rows that they get wrong."""
        found = self.prototypes_
        ignored = np.r_[found.ignored, np.array(wrong, np.int64)]
        found = (
            with_ignored(found, ignored) if self._has_rows() else changed(found, ignored=ignored)
        )
        codes = np.searchsorted(classes, self.y_kept_).astype(np.uint32)
        attributes = {"prototypes_": found}
        return replace(self._current(), codes=codes, classes=classes, attributes=attributes)

    def _stream_of_points(self) -> Stream:
        """For a model from a release whose `fit` remembered no rows. Its prototypes stand in."""
        if self._has_rows():
            return super()._stream_of_points()
        size, seed = len(self._codes), as_seed(self.random_state)
        stream = Stream.of_points(self._points, np.full(size, NO_ROW), self._seen, seed)
        ids, weights = np.tile(stream.ids, 2), np.r_[np.zeros(size), stream.weights]
        return replace(stream, rows=self._points, codes=self._codes, ids=ids, weights=weights)

    def _linear_map(self) -> dict[str, Any] | None:
        return None if self._has_rows() else linear_map_of(self.prototypes_)

    def _levels(self) -> list[dict[str, Any] | None]:
        return super()._levels() if self._has_rows() else levels_of(self.prototypes_)

    def _summary_bytes(self, fit: Fit) -> int | None:
        if self.max_bytes is None:
            return None
        return max(0, int(self.max_bytes) - int(fit.attributes["prototypes_"].nbytes))

    def _exported(self) -> Any:
        if linear_map := self._linear_map():
            return behind_map(linear_map, (self.X_kept_, self.y_kept_))
        return super()._exported()

    def _results_with(self, kept: NDArray[np.intp], removed: NDArray[Any]) -> Attributes:
        reduced = subset_with if self._has_rows() else prototypes_with
        return {"prototypes_": reduced(self.prototypes_, kept, removed)}

    def _migrate(self, attributes: Attributes, format: int) -> None:
        migrate_prototypes(attributes, format)

    def _to_plain(self, attributes: Attributes) -> None:
        super()._to_plain(attributes)
        if self._model and not self._has_rows():
            # `prototypes_` holds them already.
            del attributes["_points"]

    def _stored_points(self, attributes: Attributes) -> Rows:
        if self._has_rows():
            return super()._stored_points(attributes)
        return stored_points(self.prototypes_)


# Pickles name the public path, so that private modules stay free to move.
PrototypeClassifier.__module__ = "minsubset"
