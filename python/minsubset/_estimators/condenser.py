"""`Condenser`: condensing as a resampling step."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._docstrings import shares_parameters
from .._functions.condense import condense, condense_labelled
from .._functions.consistency import reject_conflicts
from .._functions.prototypes import select_weighted, warn_about_prototypes
from .._input.keep import kept_codes
from .._input.labels import Labelled
from .._input.lazy import in_memory
from .._input.metrics import MetricLike, as_metric
from .._input.options import RandomState, as_seed
from .._input.sampling_strategy import Strategy, target_counts, unreduced_classes
from .._input.sizes import PrototypeOptions
from .._input.weights import weighted
from .._results.subset import Subset, renumbered
from .._runtime import Run
from .base import CondensingEstimator
from .containers import take
from .sampler import Sampler


@shares_parameters(condense)
class Condenser(Sampler, CondensingEstimator):
    """Keep a small consistent subset of the rows; a sampler for imbalanced-learn's Pipeline.

    Parameters
    ----------
    sampling_strategy : str, list, float, dict or callable, optional
        As for imbalanced-learn's under-samplers. By default all classes are condensed.
        "majority", "not minority" (or "auto"), "not majority", "all" and a list of labels choose
        the classes to condense, and the others stay whole. A dict of counts, a function of y that
        gives one, or for two classes the ratio of the minority to the majority, gives exactly
        those counts, by `minsubset.select_prototypes`.
    effort, time_limit, edit, max_size, keep, p, on_conflict, random_state, n_jobs, progress
        As for `minsubset.condense`.
    n_neighbors, weights, metric
        As for `minsubset.condense`. Give it the value of the classifier that follows.

    Attributes
    ----------
    subset_ : Subset
        The kept rows, with what is known about them.
    sample_indices_ : ndarray of int64
        The positions of the kept rows.
    sampling_strategy_ : dict
        The number of kept rows of each label.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names that are all strings.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> X_kept, y_kept = ms.Condenser().fit_resample(X, y)
    >>> X_kept.shape
    (11, 4)
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CondensingEstimator._parameter_constraints,
        "sampling_strategy": "no_validation",  # It depends on y.
    }

    def __init__(
        self,
        *,
        sampling_strategy: Strategy = None,
        effort: float = 1,
        time_limit: float | None = None,
        n_neighbors: int = 1,
        weights: str | None = "uniform",
        edit: int | None = None,
        max_size: int | None = None,
        keep: Any = None,
        metric: MetricLike = "euclidean",
        p: float = 2,
        on_conflict: str = "majority",
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.sampling_strategy = sampling_strategy
        self.effort = effort
        self.time_limit = time_limit
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.edit = edit
        self.max_size = max_size
        self.keep = keep
        self.metric = metric
        self.p = p
        self.on_conflict = on_conflict
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Any, y: Any) -> "Condenser":
        """Choose the rows to keep.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows,) or (n_rows, n_classes)
            Their labels. As in imbalanced-learn, they may be one-hot.
        """
        run, X, y, data = self._start(X, y)
        subset = self._choose(data, run, X)
        self._check_features(X, data.points, reset=True)
        self.subset_, self.sample_indices_ = subset, subset.indices.copy()
        self._count_rows(data, subset.indices)
        return self

    def fit_resample(self, X: Any, y: Any) -> tuple[Any, Any]:
        """Choose the rows to keep, and return them and their labels in the containers given.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows,) or (n_rows, n_classes)
            Their labels. As in imbalanced-learn, they may be one-hot.
        """
        if self._is_precomputed():
            raise ValueError(
                'fit_resample cannot take metric="precomputed": it would have to cut the columns '
                "too, which a pipeline cannot do for the queries. Use CondensedNeighborsClassifier"
                '(metric="precomputed"), or call fit and cut both axes by sample_indices_'
            )
        X, y = in_memory(X, "X"), in_memory(y, "y")
        self.fit(X, y)
        return take(X, self.sample_indices_), take(y, self.sample_indices_)

    def _choose(self, data: Labelled, run: Run, X: Any) -> Subset:
        if self.sampling_strategy is None:
            return self._condense(data, kept_codes(self.keep, data), run, X)
        counts = target_counts(self.sampling_strategy, data)
        is_whole = unreduced_classes(self.sampling_strategy, counts, data)
        for code in kept_codes(self.keep, data):
            if not is_whole[code]:
                raise ValueError(
                    f"keep asks for all rows of {data.classes.tolist()[code]!r}, but "
                    "sampling_strategy reduces that class; give only one of the two"
                )
        if counts is None:
            return self._condense(data, np.flatnonzero(is_whole).tolist(), run, X)
        return self._select(data, counts, run, X)

    def _condense(self, data: Labelled, keep: list[int], run: Run, X: Any) -> Subset:
        options = replace(self._condense_options(as_metric(self.metric, self.p)), keep=keep)
        return condense_labelled(data, options, run, self.progress, X)[0]

    def _select(self, data: Labelled, counts: NDArray[np.int64], run: Run, X: Any) -> Subset:
        choice = "the counts of sampling_strategy, whose rows are chosen for one neighbour"
        self._refuse_beside(choice, max_size=None, edit=None, n_neighbors=1)
        if self.on_conflict == "raise":
            reject_conflicts(data, as_metric(self.metric, self.p), run)
        rows = np.flatnonzero(counts[data.codes] > 0)
        if len(rows) < len(data.codes):
            part = data.take(rows).without_empty_classes()
            data = part._replace(points=part.points[:, rows]) if self._is_precomputed() else part
        size = dict(zip(data.classes, counts[counts > 0].tolist(), strict=True))
        metric, seed = as_metric(self.metric, self.p), as_seed(self.random_state)
        options = PrototypeOptions(metric, size, None, self.effort, seed)
        subset, diagnostics = select_weighted(
            weighted(data, None, options), options, run, self.progress, X
        )
        warn_about_prototypes(diagnostics, data.classes[:0], run)
        return renumbered(subset, rows)


# Pickles name the public path, so that private modules stay free to move.
Condenser.__module__ = "minsubset"
