"""`PrototypeClassifier`: the nearest of a few prototypes."""

import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions

from . import _core
from ._classifier import NeighborsClassifier
from ._estimator import SHARED_CONSTRAINTS
from ._labels import Labelled, as_labelled_rows
from ._learn import learn_labelled
from ._metric import Metric, MetricLike, as_metric
from ._options import seed
from ._rows import Arrays, Rows
from ._run import Run
from ._select import select_labelled
from ._sizes import ClassWeight, Size
from ._warnings import about_prototypes

# The trial fit behind the probabilities takes at most this many rows, and holds out one in five.
_CALIBRATION_ROWS = 8000
_CALIBRATION_SHARE_OF_TIME = 0.15

# For when no row can be held out.
_DEFAULT_STEEPNESS = 10.0


class PrototypeClassifier(NeighborsClassifier):
    """A classifier that keeps a few prototypes, and gives each query the label of the nearest.

    Parameters
    ----------
    method : {"learn", "select"}, default="learn"
        Place points with `minsubset.learn_prototypes`, or choose real rows, under any distance,
        with `minsubset.select_prototypes`.
    size, learn_metric, metric, p, class_weight, effort, time_limit, random_state, n_jobs, progress
        As for those functions. Under "precomputed", prediction takes the distances from each
        query to all training rows.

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
        The ``steepness`` of `predict_proba`, fitted on as many held-out ``rows`` of a smaller
        trial fit, with the ``log_loss`` and the expected calibration ``error`` on those rows.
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

    _format: ClassVar[int] = 1

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **SHARED_CONSTRAINTS,
        "method": [StrOptions({"learn", "select"})],
        "size": [
            Interval(Integral, 1, None, closed="left"),
            Interval(Real, 0, 1, closed="right"),
            StrOptions({"auto", "consistent"}),
            Mapping,
        ],
        "learn_metric": ["boolean"],
        "class_weight": [Mapping, StrOptions({"balanced"}), None],
    }

    def __init__(
        self,
        *,
        method: str = "learn",
        size: Size = "auto",
        learn_metric: bool = False,
        metric: MetricLike = "euclidean",
        p: float = 2,
        class_weight: ClassWeight = None,
        effort: float = 1,
        time_limit: float | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.method = method
        self.size = size
        self.learn_metric = learn_metric
        self.metric = metric
        self.p = p
        self.class_weight = class_weight
        self.effort = effort
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Any, y: Any) -> "PrototypeClassifier":
        """Find the prototypes, and calibrate the probabilities."""
        self._validate_params()
        if self.method == "select" and self.learn_metric:
            raise ValueError('learn_metric=True needs method="learn", not method="select"')
        run = Run(time_limit=self.time_limit, n_jobs=self.n_jobs)
        data = as_labelled_rows(X, y, allow_1d=False)
        # The work is done on a copy, so that a fit that fails leaves this model as it was.
        model = self._variant(random_state=seed(self.random_state))
        model._find(data, run.share(1 - _CALIBRATION_SHARE_OF_TIME))
        model.calibration_ = model._calibrate(data, run)
        self._check_features(X, data.points, reset=True)
        self._warn_of_column(y)
        self.__dict__.pop("sample_indices_", None)
        parameters = self.get_params(deep=False)
        self.__dict__.update({k: v for k, v in vars(model).items() if k not in parameters})
        stats = self.prototypes_.stats
        for message in about_prototypes(stats, self.y_kept_, data, self.time_limit):
            warnings.warn(message, stacklevel=2)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A softmax of each class's margin against the nearest class, in the order of `classes_`.

        With `class_weight`, the probabilities lean towards the heavier classes, as the
        predictions do.
        """
        query = self._query(self._queries(X))
        shares = _core.probabilities(query, self.calibration_["steepness"], Run(n_jobs=self.n_jobs))
        return shares.reshape(-1, len(self.classes_))

    def _variant(self, **changes: Any) -> "PrototypeClassifier":
        return PrototypeClassifier(**(self.get_params(deep=False) | changes))

    def _find(self, data: Labelled, run: Run) -> None:
        arguments, metric = self.get_params(deep=False), as_metric(self.metric, self.p)
        self.prototypes_: Any
        if self.method == "select":
            self.prototypes_ = select_labelled(data, run, arguments)
            self.sample_indices_ = self.prototypes_.indices.copy()
            self._keep_rows(data, metric, 1)
            return
        self.prototypes_ = found = learn_labelled(data, run, arguments)
        self.classes_ = data.typed_classes()
        self._codes = np.searchsorted(self.classes_, found.y).astype(np.uint32)
        self._rule = (1, "euclidean" if found.stats["learned_metric"] else metric.name, 2.0)
        self._share_prototypes()
        self._prepare()

    def _share_prototypes(self) -> None:
        self.X_kept_, self.y_kept_ = self.prototypes_.X, self.prototypes_.y

    def _calibrate(self, data: Labelled, run: Run) -> dict[str, Any]:
        """Training rows would make for overconfidence, so a trial with as many rows for each
        prototype is judged on rows that it has not seen."""
        train, held = _split(data, self.random_state)
        if len(data.classes) == 1 or not len(held):
            return {"steepness": _DEFAULT_STEEPNESS, "log_loss": None, "error": None, "rows": 0}
        rows, queries = data.points[train], data.points[held]
        if self._is_precomputed():
            rows, queries = rows[:, train], queries[:, train]
        part = Labelled(rows, data.codes[train], data.classes)
        size = "consistent" if self.size == "consistent" else self._size_for(part, len(data.codes))
        trial = self._variant(size=size, effort=self.effort / 2, progress=False)
        trial._find(part, run)
        query = trial._query(trial._in_space(queries))
        fitted = _core.calibrate(query, data.codes[held], Run(n_jobs=self.n_jobs))
        names = "steepness", "log_loss", "error"
        return dict(zip(names, fitted, strict=True), rows=len(held))

    def _size_for(self, part: Labelled, rows: int) -> dict[Any, int]:
        size = self.prototypes_.stats.get("effective_size", len(self._codes))
        share = len(part.codes) / rows * size / len(self._codes)
        counts = np.rint(share * np.bincount(self._codes, minlength=len(self.classes_)))
        counts = np.clip(counts.astype(int), 1, np.bincount(part.codes))
        return dict(zip(part.classes, counts.tolist(), strict=True))

    def _takes_plain_rows(self) -> bool:
        return super()._takes_plain_rows() and not self.prototypes_.stats.get("learned_metric")

    def _in_space(self, rows: Rows) -> Rows:
        if not self.prototypes_.stats.get("learned_metric"):
            return rows
        return self.prototypes_.transform(rows, n_jobs=self.n_jobs)

    def _query(self, rows: Rows) -> Any:
        """The prototypes and the queries, as the core takes them."""
        metric = Metric(*self._rule[1:])
        if metric.name == "precomputed":
            members: Any = self.sample_indices_.astype(np.uint32)
        else:
            members = Arrays(self.X_kept_)
        measure = metric.for_core(rows, self.X_kept_)
        return members, self._codes, len(self.classes_), Arrays(rows), measure

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "prototypes_" in vars(self) and "sample_indices_" not in vars(self):
            # `prototypes_` holds them already.
            del state["attributes"]["X_kept_"], state["attributes"]["y_kept_"]
        return state

    def _restore(self, format: int) -> None:
        if "prototypes_" in vars(self) and "X_kept_" not in vars(self):
            self._share_prototypes()


# Pickles name the public path, so that private modules stay free to move.
PrototypeClassifier.__module__ = "minsubset"


def _split(data: Labelled, random_state: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Rows to fit on, which hold every class, and rows to hold out."""
    order = np.random.default_rng(random_state).permutation(len(data.codes))
    firsts = np.unique(data.codes[order], return_index=True)[1]
    others = np.delete(order, firsts)[:_CALIBRATION_ROWS]
    held = -(-len(others) // 5)
    return np.sort(np.concatenate([order[firsts], others[held:]])), np.sort(others[:held])
