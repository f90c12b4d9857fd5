"""`PrototypeClassifier`: the nearest of a few prototypes."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions

from .._docstrings import shares_parameters
from .._functions.init import Init, init_for_core
from .._functions.prototypes import (
    learn_prototypes,
    present_learned,
    present_selected,
    select_prototypes,
    warn_about_prototypes,
)
from .._input.frames import column_names
from .._input.metrics import MetricLike, as_metric
from .._input.options import RandomState, as_seed
from .._input.sizes import ClassWeight, PrototypeOptions, Size
from .._input.weights import as_sample_weight, weighted
from .._results.prototypes import Prototypes, components_of, importances_of
from .._results.warnings import absent_labels
from .._runtime import FITTING, Run, warn
from ..exceptions import InputWarning
from .base import SHARED_CONSTRAINTS, Attributes
from .classifier import CLASSIFIER_CONSTRAINTS, NeighborsClassifier
from .fitted import Fitted
from .migrations import migrate_prototypes
from .training import available_if_updatable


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

    _format: ClassVar[int] = 4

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
        with run.bar(f"{self.method}_prototypes", self.progress, FITTING) as show:
            settings = self._settings(options, rows.options_for_core(options))
            columns = given.points.shape[1], column_names(X)
            init = init_for_core(self.init, rows.data, columns, options)
            fitted = self._fit_core(rows.data, options.metric, settings, run, init, rows)
            show(fitted.core.size, 100)
        self._adopt(_warned(fitted, options, run), X, given.points)
        return self

    @available_if_updatable
    def partial_fit(
        self, X: Any, y: Any, classes: Any = None, sample_weight: Any = None
    ) -> "PrototypeClassifier":
        """Take in a batch. Memory grows with the model's size, not with the number of rows seen.

        The model remembers a weighted sample of the batches: 40 rows for each prototype, or 5,000.
        Training continues from the present prototypes once enough rows are new, or wrong. Until
        then, a new class or cluster gets prototypes beside the others, which do not move. A metric
        that `fit` has learned stays as it is.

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
        if self.init is not None and self._fitted is None:
            raise ValueError("init is where fit starts, so call fit before the first partial_fit")
        given = self._training_set(X, y)
        weights = as_sample_weight(sample_weight, len(given.codes))
        if weights is not None:
            # The core skips rows of weight zero, and their labels must not become classes.
            codes = np.where(weights > 0, given.codes, given.codes[weights.argmax()])
            given = given._replace(codes=codes).without_empty_classes()
        batch = self._batch(X, given, classes)
        present = np.r_[batch.data.codes, batch.earlier.core.codes() if batch.earlier else ()]
        settings = self._settings(options, options.for_stream(batch.data.classes, present))
        with run.bar(f"{self.method}_prototypes", self.progress, FITTING) as show:
            fitted, notices = self._update_core(batch, weights, options.metric, settings, run)
            show(fitted.core.size, 100)
        if notices["has_searched"]:
            fitted = _warned(fitted, options, run)
        self._adopt(fitted, None if batch.earlier else X, given.points)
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
        return self._probabilities(X)

    @property
    def prototypes_(self) -> Any:
        """What the method returned."""
        return self._model().result

    @property
    def calibration_(self) -> dict[str, Any]:
        """The parameters of `predict_proba`."""
        return self._model().core.calibration

    @property
    def components_(self) -> NDArray[np.float64]:
        """The matrix of the learned metric."""
        return components_of(self._with_metric("components_"))

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """The share of each column in the learned metric."""
        return importances_of(self._with_metric("feature_importances_"))

    def _with_metric(self, attribute: str) -> Prototypes:
        fitted = self._model()
        if not fitted.core.has_map:
            raise AttributeError(
                f"{attribute} needs a learned metric, and this model has none; "
                "fit it with learn_metric=True"
            )
        found: Prototypes = fitted.result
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
        if self.method == "learn":
            options.learning()
        return Run(time_limit=self.time_limit, n_jobs=self.n_jobs), options

    def _settings(self, options: PrototypeOptions, for_rows: dict[str, Any]) -> dict[str, Any]:
        return {
            "method": self.method,
            "options": for_rows,
            "learning": options.learning() if self.method == "learn" else None,
            "share": options.share,
            "is_balanced": options.is_balanced,
        }

    def _migrate(self, attributes: Attributes, format: int) -> None:
        migrate_prototypes(attributes, format)


def _warned(fitted: Fitted, options: PrototypeOptions, run: Run) -> Fitted:
    """Warns of what new prototypes have lost, and notes in the model what only Python knows."""
    fields, kept = fitted.core.result(), fitted.kept()
    has_rows = ~np.isnan(fields["recall"]["by_class"])
    absent = np.intersect1d(absent_labels(kept.classes, kept.codes), kept.classes[has_rows])
    if fitted.positions is None:
        diagnostics = present_learned(fields, kept, options, run)[1]
        flags = diagnostics.flags() | {"late": diagnostics.late}
        fitted = replace(fitted, core=fitted.core.with_flags(flags))
    else:
        diagnostics = present_selected(fields, kept, options, kept=np.arange(len(kept.codes)))[1]
    warn_about_prototypes(diagnostics, absent, run)
    return fitted


# Pickles name the public path, so that private modules stay free to move.
PrototypeClassifier.__module__ = "minsubset"
