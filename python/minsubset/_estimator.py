"""What the estimators share: their parameters, fitting and pickling."""

from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import validate_data

from ._condense import condense_labelled
from ._labels import Labelled, as_labelled_rows
from ._metric import METRICS, MetricLike
from ._options import ON_CONFLICT
from ._run import Run
from ._subset import check_format

_COUNT = Interval(Integral, 1, None, closed="left")
_AMOUNT = Interval(Real, 0, None, closed="left")

SHARED_CONSTRAINTS = {
    "effort": [_AMOUNT],
    "time_limit": [_AMOUNT, None],
    "metric": [StrOptions(set(METRICS)), callable],
    "p": [Interval(Real, 0, float("inf"), closed="right"), None],
    "random_state": ["random_state", np.random.Generator],
    "n_jobs": [Integral, None],
    "progress": ["boolean"],
}


class NeighborsEstimator(BaseEstimator):
    #: Of the pickled state.
    _format: ClassVar[int]

    metric: MetricLike
    time_limit: float | None
    n_jobs: int | None

    def _check_features(self, X: Any, points: Any, *, reset: bool) -> None:
        """Record or compare the number of features, and their names where X has some."""
        validate_data(
            self, X if hasattr(X, "columns") else points, reset=reset, skip_check_array=True
        )

    def _is_precomputed(self) -> bool:
        return isinstance(self.metric, str) and self.metric == "precomputed"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        is_table = self._is_precomputed()
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_table
        tags.input_tags.sparse = not is_table
        tags.target_tags.required = True
        tags.non_deterministic = self.time_limit is not None
        return tags

    # The state holds nothing of scikit-learn's, so its version is left out and cannot warn.
    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if name != "_neighbors"}
        return {"format": self._format, "attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(type(self).__name__, state["format"], self._format)
        self.__dict__.update(state["attributes"])
        self._restore(state["format"])
        self._prepare()

    def _restore(self, format: int) -> None:
        """Add the attributes that a pickle of this format lacks."""

    def _prepare(self) -> None:
        """Build what a fitted estimator needs, but does not pickle."""


class CondensingEstimator(NeighborsEstimator):
    _format: ClassVar[int] = 2

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **SHARED_CONSTRAINTS,
        "n_neighbors": [_COUNT],
        "edit": [_COUNT, None],
        "max_size": [_COUNT, None],
        "keep": "no_validation",  # It depends on y.
        "on_conflict": [StrOptions(set(ON_CONFLICT))],
    }

    def __init__(
        self,
        *,
        effort: float = 1,
        time_limit: float | None = None,
        n_neighbors: int = 1,
        edit: int | None = None,
        max_size: int | None = None,
        keep: Any = None,
        metric: MetricLike = "euclidean",
        p: float = 2,
        on_conflict: str = "majority",
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.effort = effort
        self.time_limit = time_limit
        self.n_neighbors = n_neighbors
        self.edit = edit
        self.max_size = max_size
        self.keep = keep
        self.metric = metric
        self.p = p
        self.on_conflict = on_conflict
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def _condense(self, X: Any, y: Any, *, for_scikit_learn: bool) -> Labelled:
        self._validate_params()
        run = Run(time_limit=self.time_limit, n_jobs=self.n_jobs)
        data = as_labelled_rows(X, y, allow_1d=False)
        subset = condense_labelled(
            data, run, self.get_params(deep=False), X if for_scikit_learn else None
        )
        self._check_features(X, data.points, reset=True)
        self.subset_ = subset
        self.sample_indices_ = subset.indices.copy()
        return data

    def _restore(self, format: int) -> None:
        if format < 2:
            self.p = 2
            if "_rule" in vars(self):
                self.__dict__["_rule"] += (2.0,)
