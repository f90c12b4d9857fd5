"""`CondensedNeighborsClassifier`: k-NN over a condensed training set."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions

from .._docstrings import shares_parameters
from .._functions.boundary import boundary_points
from .._functions.condense import CondenseOptions, add_stats, condense, warn_about_subset
from .._input.keep import kept_codes, kept_codes_in_stream
from .._input.metrics import Metric, MetricLike, as_metric
from .._input.options import RandomState
from .._input.rows import Rows
from .._results.subset import Subset
from .._results.warnings import Diagnostics, listed
from .._runtime import Run, warn
from ..exceptions import InputWarning, LostClassWarning
from .base import Attributes, CondensingEstimator
from .classifier import CLASSIFIER_CONSTRAINTS, NeighborsClassifier
from .fitted import Fitted
from .migrations import migrate_condensed
from .training import available_if_updatable


@shares_parameters(condense)
class CondensedNeighborsClassifier(NeighborsClassifier, CondensingEstimator):
    """A nearest-neighbour classifier that condenses its training set in `fit`.

    Of kept rows at one distance the earlier is nearer, and the lowest label wins a tied vote.

    Parameters
    ----------
    n_neighbors : int, default=1
        How many kept rows vote. Their vote is right for each training row that the vote over all
        rows gets right. scikit-learn's default is 5.
    weights : {"uniform", "distance"}, default="uniform"
        Whether votes count alike, or by the inverse of their distance. With "distance", the vote is
        right for every training row.
    effort, time_limit, edit, max_size, keep, p, on_conflict, random_state, n_jobs, progress
        As for `minsubset.condense`.
    metric
        As for `minsubset.condense`. Under "precomputed", prediction takes the distances from each
        query to all training rows.
    metric_params : dict, optional
        The keywords of a callable `metric`, or the ``p`` of "minkowski".
    algorithm : {"auto", "ball_tree", "kd_tree", "brute"}, default="auto"
        Accepted as in scikit-learn, and without effect: the search is always exact.
    leaf_size : int, default=30
        Accepted as in scikit-learn, and without effect.
    method : {"condense", "boundary"}, default="condense"
        With "boundary" it keeps `minsubset.boundary_subset`, and so answers every query as one
        neighbour among all rows does.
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
    subset_ : Subset
        The kept rows, with what is known about them.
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
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = ms.CondensedNeighborsClassifier().fit(X, y)
    >>> len(model.X_kept_), model.score(X, y)
    (11, 1.0)
    """

    _format: ClassVar[int] = 5

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CondensingEstimator._parameter_constraints,
        **CLASSIFIER_CONSTRAINTS,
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
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool = False,
        outlier_label: Any = None,
        outlier_rate: float = 0.05,
        window: int | None = None,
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
        self.outlier_label = outlier_label
        self.outlier_rate = outlier_rate
        self.window = window

    def fit(self, X: Any, y: Any) -> "CondensedNeighborsClassifier":
        """Condense the training set, and store the kept rows.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows,)
            Their labels.
        """
        run, options = self._start()
        data = self._training_set(X, y)
        if self.method == "boundary":
            unused = {"edit": None, "max_size": None, "keep": None, "time_limit": None}
            self._refuse_beside('method="boundary"', n_neighbors=1, **unused)
            boundary_points(data, options.metric)
            fitted = self._fit_core(data, options.metric, self._settings(options), run)
            fields = fitted.core.result()
            lost = fitted.classes[fields["recall"]["lost_classes"]]
            Diagnostics.of(fields).warn_of_ignored_rows(lost, offers_keep=False)
        else:
            options = replace(options, keep=kept_codes(self.keep, data))
            with run.bar("condense", self.progress) as show:
                fitted = self._fit_core(data, options.metric, self._settings(options), run)
                show(fitted.core.size, fitted.result.lower_bound)
            fitted = _warned(fitted, options, data.points, [], run)
        self._adopt(fitted, X, data.points)
        return self

    @available_if_updatable
    def partial_fit(self, X: Any, y: Any, classes: Any = None) -> "CondensedNeighborsClassifier":
        """Take in a batch. Memory grows with the model's size, not with the number of rows seen.

        Afterwards each row of this batch is right, or is in ``subset_.ignored``; it overrules
        earlier rows with the same coordinates. Of earlier batches, the kept rows and a reserve stay
        right, and the others mostly do. The reserve has six rows for each kept row, 150 for each
        class or 2,000, whichever is most. Rows that `fit` has kept stay.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The rows of this batch.
        y : array-like of shape (n_rows,)
            Their labels.
        classes : array-like, optional
            All labels that the stream will have. Later batches may then have no others.
        """
        run, options = self._start()
        given = self._training_set(X, y)
        batch = self._batch(X, given, classes)
        named = batch.data.classes if batch.has_all_classes else None
        options = replace(options, keep=kept_codes_in_stream(self.keep, given, batch.data, named))
        with run.bar("condense", self.progress) as show:
            settings = self._settings(options)
            fitted, notices = self._update_core(batch, None, options.metric, settings, run)
            show(fitted.core.size, fitted.result.lower_bound)
        fitted = _warned(fitted, options, given.points, notices["replaced_classes"], run)
        self._adopt(fitted, None if batch.earlier else X, given.points)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Each class's share of the vote, in the order of `classes_`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features)
            The rows to answer for, with the columns of the fit.
        """
        return self._probabilities(X)

    @property
    def subset_(self) -> Subset:
        """The kept rows, with what is known about them."""
        subset: Subset = self._model().result
        return subset

    def _start(self) -> tuple[Run, CondenseOptions]:
        self._validate_params()
        run = Run(time_limit=self.time_limit, n_jobs=self.n_jobs)
        metric = _with_parameters(self.metric, self.p, self.metric_params or {})
        return run, self._condense_options(metric)

    def _settings(self, options: CondenseOptions) -> dict[str, Any]:
        return {"method": self.method, "options": options}

    def _migrate(self, attributes: Attributes, format: int) -> None:
        migrate_condensed(attributes, format)


def _warned(
    fitted: Fitted, options: CondenseOptions, rows: Rows, replaced: list[int], run: Run
) -> Fitted:
    """Warns of what a search on `rows` has found, and notes in the model what only Python knows."""
    fields = fitted.core.result()
    diagnostics = add_stats(fields, options, rows)
    lost = [code for code in fields["recall"]["lost_classes"] if code not in replaced]
    warn_about_subset(fitted.result, diagnostics, fitted.classes[lost], run)
    if replaced:
        warn(
            "this batch gives other labels to all remembered rows of "
            f"{listed(fitted.classes[replaced])}, and the later batch wins, so none of them "
            "is kept",
            LostClassWarning,
        )
    return replace(fitted, core=fitted.core.with_flags(diagnostics.flags()))


def _with_parameters(metric: Any, p: Any, parameters: Mapping[str, Any]) -> Metric:
    """The metric that scikit-learn would make of these parameters."""
    if callable(metric):
        return Metric(functools.partial(metric, **parameters) if parameters else metric)
    for name, value in parameters.items():
        if name != "p" and value is not None:
            remedy = "; multiply the columns by w ** (1 / p) instead" if name == "w" else ""
            raise ValueError(f"metric_params has {name!r}, which {metric!r} does not take{remedy}")
    p = parameters.get("p", p)
    if metric == "euclidean" and p not in (2, None):
        warn(
            f'p={p} is taken to mean metric="minkowski", as in scikit-learn by default. Name that '
            'metric to say so, or "l2" for the Euclidean distance whatever p is',
            InputWarning,
        )
        return as_metric("minkowski", p)
    return as_metric(metric, p)


# Pickles name the public path, so that private modules stay free to move.
CondensedNeighborsClassifier.__module__ = "minsubset"
