"""`PrototypeSampler`: learned points as a resampling step."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions

from .._functions.prototypes import learn_weighted, warn_about_prototypes
from .._input.labels import Labelled
from .._input.metrics import as_metric
from .._input.options import RandomState, as_seed
from .._input.rows import Rows, stack
from .._input.sampling_strategy import Strategy, target_counts, unreduced_classes
from .._input.sizes import ClassWeight, PrototypeOptions, Size
from .._input.weights import weighted
from .._runtime import Run
from .base import SHARED_CONSTRAINTS
from .containers import labels_like, rows_like
from .sampler import Sampler

# Under size="auto", the repeated points are at most this share of the rows. Up to `_FEW_ROWS` of
# them may be the larger share.
_MAX_SHARE = 0.125
_MAX_SHARE_OF_FEW = 0.3
_FEW_ROWS = 100


class PrototypeSampler(Sampler):
    """Replace the rows by learned points; a sampler in front of scikit-learn's own k-NN.

    Each prototype is repeated ``n_neighbors // 2 + 1`` times, so that the vote of that many
    neighbours gives the label of the nearest prototype.

    Parameters
    ----------
    n_neighbors : int, default=1
        The k of the classifier that follows. scikit-learn's default is 5.
    size : int, float, dict or "auto", default="auto"
        The number of distinct prototypes: a count, a share of the rows, or a count for each label.
        "auto" chooses it on held-out rows. With their repeats, the points are then at most an
        eighth of the rows. Of few rows they may be 0.3, up to 100. Each class has at least one.
    sampling_strategy : str, list, float, dict or callable, optional
        By default all classes are replaced. "majority", "not minority" (or "auto"), "not majority",
        "all" and a list of labels choose the classes to replace, and the others keep their rows.
        A dict of counts, a function of y that gives one, or for two classes the ratio of the
        minority to the majority, replaces `size`; the counts include the repeats. Where some
        classes keep their rows, the points of the others are the centres of k-means, since learned
        prototypes are placed against each other and not against rows.
    metric : {"euclidean", "cosine", "nan_euclidean"}, default="euclidean"
        That of the classifier that follows.
    class_weight : dict or "balanced", optional
        What a row of each class counts for, as in scikit-learn.
    effort : float, default=1
        A deterministic work budget. 0 gives k-means within each class.
    time_limit : float, optional
        Cut the work short after this many seconds.
    random_state : int, RandomState, Generator or None, default=0
        Without a time limit, an integer gives the same points for any `n_jobs`.
    n_jobs : int, optional
        The number of threads; by default, all that are available.
    progress : bool, default=False
        Show a tqdm bar with the size that is being fitted.

    Attributes
    ----------
    prototypes_ : Prototypes or None
        The distinct points. None if every class keeps its rows.
    sampling_strategy_ : dict
        The number of returned rows of each label.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names that are all strings.

    Examples
    --------
    >>> import minsubset as ms
    >>> from imblearn.pipeline import make_pipeline
    >>> from sklearn.datasets import load_digits
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> X, y = load_digits(return_X_y=True)
    >>> model = make_pipeline(ms.PrototypeSampler(n_neighbors=5, size=20), KNeighborsClassifier())
    >>> model.fit(X[::2], y[::2])[-1].n_samples_fit_, bool(model.score(X[1::2], y[1::2]) > 0.95)
    (60, True)
    """

    _format: ClassVar[int] = 1
    _returns_rows: ClassVar[bool] = False

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **{name: rule for name, rule in SHARED_CONSTRAINTS.items() if name != "p"},
        "n_neighbors": [Interval(Integral, 1, None, closed="left")],
        "size": [
            Interval(Integral, 1, None, closed="left"),
            Interval(Real, 0, 1, closed="right"),
            StrOptions({"auto", "consistent"}),
            Mapping,
        ],
        "sampling_strategy": "no_validation",  # It depends on y.
        "class_weight": [Mapping, StrOptions({"balanced"}), None],
    }

    def __init__(
        self,
        *,
        n_neighbors: int = 1,
        size: Size = "auto",
        sampling_strategy: Strategy = None,
        metric: str = "euclidean",
        class_weight: ClassWeight = None,
        effort: float = 1,
        time_limit: float | None = None,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.size = size
        self.sampling_strategy = sampling_strategy
        self.metric = metric
        self.class_weight = class_weight
        self.effort = effort
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Any, y: Any) -> "PrototypeSampler":
        """Learn the points.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows,) or (n_rows, n_classes)
            Their labels. As in imbalanced-learn, they may be one-hot.
        """
        self.fit_resample(X, y)
        return self

    def fit_resample(self, X: Any, y: Any) -> tuple[Any, Any]:
        """Learn the points, and return them and their labels in the kinds of container given.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows,) or (n_rows, n_classes)
            Their labels. As in imbalanced-learn, they may be one-hot.
        """
        run, X, y, data = self._start(X, y)
        counts, is_whole = self._targets(data)
        found, points, codes = None, data.points[:0], data.codes[:0]
        is_replaced = ~is_whole if counts is None else ~is_whole & (counts > 0)
        if is_replaced.any():
            part = data.take(np.flatnonzero(is_replaced[data.codes])).without_empty_classes()
            found = self._learn(
                part, None if counts is None else counts[is_replaced], is_whole, run
            )
            codes = np.searchsorted(data.typed_classes(), found.y)
            repeated = self._repeats(codes, counts, bool(is_whole.any()))
            points, codes = found.X[repeated], codes[repeated]
        real = np.flatnonzero(is_whole[data.codes])
        rows: Rows = stack([points, data.points[real]])
        examples = np.r_[np.unique(data.codes, return_index=True)[1][codes], real]

        self._check_features(X, data.points, reset=True)
        self.prototypes_ = found
        self._count_rows(data, examples)
        return rows_like(X, rows), labels_like(y, examples)

    def _targets(self, data: Labelled) -> tuple[NDArray[np.int64] | None, NDArray[np.bool_]]:
        """Any counts that are asked for, and for each class whether it keeps its rows."""
        if self.sampling_strategy is None:
            return None, np.zeros(len(data.classes), bool)
        counts = target_counts(self.sampling_strategy, data)
        if counts is not None and self.size != "auto":
            raise ValueError("size and the counts of sampling_strategy both set the size; give one")
        return counts, unreduced_classes(self.sampling_strategy, counts, data)

    def _learn(
        self,
        data: Labelled,
        counts: NDArray[np.int64] | None,
        is_whole: NDArray[np.bool_],
        run: Run,
    ) -> Any:
        copies, seed = self.n_neighbors // 2 + 1, as_seed(self.random_state)
        options = PrototypeOptions(
            as_metric(self.metric), self.size, self.class_weight, self.effort, seed
        )
        if counts is not None:
            distinct = np.maximum(1, counts // copies).tolist()
            options = replace(options, size=dict(zip(data.classes, distinct, strict=True)))
        rows = len(data.codes)
        allowed = max(_MAX_SHARE * rows, min(_MAX_SHARE_OF_FEW * rows, _FEW_ROWS))
        most = max(len(data.classes), int(allowed) // copies)
        if is_whole.any():
            size = most if options.size == "auto" else options.size
            options = replace(options, size=size, effort=0, class_weight=None)
        found, diagnostics = learn_weighted(
            weighted(data, None, options), options, run, self.progress
        )
        if options.size == "auto" and len(found) > most:
            options = replace(options, size=most)
            found, diagnostics = learn_weighted(
                weighted(data, None, options), options, run, self.progress
            )
        warn_about_prototypes(diagnostics, np.setdiff1d(data.classes, found.y), run)
        return found

    def _repeats(
        self, codes: NDArray[Any], counts: NDArray[np.int64] | None, has_rows: bool
    ) -> NDArray[np.intp]:
        """The prototype behind each returned row."""
        if counts is None:
            # A single prototype must fill the whole vote.
            is_alone = len(codes) == 1 and not has_rows
            return np.repeat(
                np.arange(len(codes)), self.n_neighbors if is_alone else self.n_neighbors // 2 + 1
            )
        of_classes = [
            np.resize(np.flatnonzero(codes == code), counts[code]) for code in np.unique(codes)
        ]
        return np.sort(np.concatenate(of_classes))


# Pickles name the public path, so that private modules stay free to move.
PrototypeSampler.__module__ = "minsubset"
