"""`PrototypeClassifier`: the nearest of a few prototypes."""

import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils._param_validation import Interval, StrOptions

from .. import _core
from .._functions.prototypes import learn_labelled, select_labelled
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import Metric, MetricLike, as_metric
from .._input.options import as_seed
from .._input.rows import Arrays, Rows, aligned
from .._input.sizes import ClassWeight, Size, within_reach
from .._results.prototypes import changed, linear_map_of
from .._results.subset import renumbered
from .._results.warnings import about_prototypes
from .._runtime import Run
from .base import SHARED_CONSTRAINTS
from .classifier import NeighborsClassifier
from .export import behind_map
from .pool import Pool, streaming

# The trial fit behind the probabilities takes at most this many rows, and holds out one in five.
_CALIBRATION_ROWS = 8000
_CALIBRATION_SHARE_OF_TIME = 0.15

# `partial_fit` keeps a sample of this many rows for each prototype, and at least the second number.
_SAMPLED_PER_PROTOTYPE = 40
_MIN_SAMPLED = 5000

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

    prototypes_: Any

    _format: ClassVar[int] = 2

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
        run, data = self._start(), as_labelled_rows(X, y, allow_1d=False)
        self._warn_of_column(y)
        model = self._fitted(data, run)
        model._seen = len(data.codes)
        self._adopt(model, X, data.points, is_new=True)
        return self

    @streaming
    def partial_fit(self, X: Any, y: Any, classes: Any = None) -> "PrototypeClassifier":
        """Take in a batch, in memory that follows the model and not the stream.

        The prototypes are found anew on a stratified sample of all rows so far: 40 for each
        prototype, or 5,000. After `fit`, its prototypes stand in for its rows, and a learned metric
        stays as it is. If `classes` is given, later batches may have no other labels.
        """
        run, (earlier, batch) = self._start(), self._with_batch(X, y, classes)
        has_metric = bool(earlier.seen and self._stats().get("learned_metric"))
        stream = self.__dict__.get("_stream") or {
            "seed": as_seed(self.random_state),
            "holds_images": has_metric,
        }
        changes: dict[str, Any] = {}
        if stream["holds_images"]:
            batch = batch._replace(rows=self._in_space(batch.rows))
            changes = {"learn_metric": False, "metric": "euclidean", "p": 2}
        batch.validate(as_metric(changes.get("metric", self.metric), self.p), run)
        size = len(self.__dict__.get("_codes", ()))
        sample = earlier.then(batch).sample(max(_room(size), len(batch.codes)), stream["seed"])
        changes |= within_reach(self.size, self.class_weight, sample.data, sample.seen)
        model = self._fitted(sample.data.without_empty_classes(), run, **changes)
        model._place_in(sample, linear_map_of(self.prototypes_) if stream["holds_images"] else None)
        model._pool = sample.sample(_room(len(model._codes)), stream["seed"])._asdict()
        model._stream = stream
        self._adopt(model, X, batch.rows, is_new=not earlier.seen)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A softmax of each class's margin against the nearest class, in the order of `classes_`.

        With `class_weight`, the probabilities lean towards the heavier classes, as the
        predictions do.
        """
        query = self._query(self._queries(X))
        shares = _core.probabilities(query, self.calibration_["steepness"], Run(n_jobs=self.n_jobs))
        return shares.reshape(-1, len(self.classes_))

    def _start(self) -> Run:
        self._validate_params()
        if self.method == "select" and self.learn_metric:
            raise ValueError('learn_metric=True needs method="learn", not method="select"')
        return Run(time_limit=self.time_limit, n_jobs=self.n_jobs)

    def _fitted(self, data: Labelled, run: Run, **changes: Any) -> "PrototypeClassifier":
        model: PrototypeClassifier = self._variant(
            random_state=as_seed(self.random_state), **changes
        )
        model._find(data, run.share(1 - _CALIBRATION_SHARE_OF_TIME))
        model.calibration_ = model._calibrate(data, run)
        stats = model.prototypes_.stats
        for message in about_prototypes(stats, model.y_kept_, data, self.time_limit):
            warnings.warn(message, stacklevel=3)
        return model

    def _place_in(self, sample: Pool, linear_map: Any) -> None:
        """From the rows and classes of a sample to those of its stream."""
        self._codes = np.unique(sample.codes)[self._codes]
        self.classes_ = sample.classes
        if self.method == "select":
            self.prototypes_ = renumbered(self.prototypes_, sample.names)
            self.sample_indices_ = self.prototypes_.indices.copy()
            return
        ignored = sample.names[self.prototypes_.ignored]
        linear_map = linear_map or linear_map_of(self.prototypes_)
        self.prototypes_ = changed(self.prototypes_, ignored=ignored, map=linear_map)

    def _pool_of_fit(self) -> Pool:
        size = len(self._codes)
        if hasattr(self, "sample_indices_"):
            kept, names = np.arange(size), self.sample_indices_
        else:
            # Each prototype stands for many rows, and must weigh as much against new ones.
            copies = np.clip(self.__dict__.get("_seen", size) // size, 1, _SAMPLED_PER_PROTOTYPE)
            kept, names = np.repeat(np.arange(size), copies), np.arange(size * copies)
        seen = self.__dict__.get("_seen", int(names[-1]) + 1)
        return Pool.standing_for(seen, self.X_kept_[kept], self._codes[kept], self.classes_, names)

    def _exported(self) -> Any:
        if self.prototypes_.stats.get("learned_metric"):
            return behind_map(linear_map_of(self.prototypes_) or {}, (self.X_kept_, self.y_kept_))
        return super()._exported()

    def _stats(self) -> dict[str, Any]:
        stats: dict[str, Any] = self.prototypes_.stats
        return stats

    def _find(self, data: Labelled, run: Run) -> None:
        arguments, metric = self.get_params(deep=False), as_metric(self.metric, self.p)
        if self.method == "select":
            self.prototypes_ = select_labelled(data, run, arguments)
            self.sample_indices_ = self.prototypes_.indices.copy()
            self._keep_rows(data, self.sample_indices_, metric, 1)
            self._prepare()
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
        return members, aligned(self._codes), len(self.classes_), Arrays(rows), measure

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


def _room(prototypes: int) -> int:
    return max(_MIN_SAMPLED, _SAMPLED_PER_PROTOTYPE * prototypes)


def _split(data: Labelled, random_state: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Rows to fit on, which hold every class, and rows to hold out."""
    order = np.random.default_rng(random_state).permutation(len(data.codes))
    firsts = np.unique(data.codes[order], return_index=True)[1]
    others = np.delete(order, firsts)[:_CALIBRATION_ROWS]
    held = -(-len(others) // 5)
    return np.sort(np.concatenate([order[firsts], others[held:]])), np.sort(others[:held])
