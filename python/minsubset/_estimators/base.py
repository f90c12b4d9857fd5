"""What the estimators share: their parameters, fitting and pickling."""

from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import validate_data

from .._input.metrics import METRICS, MetricLike
from .._input.options import ON_CONFLICT, WEIGHTS
from .._results.subset import check_format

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
    _format: ClassVar[int] = 3

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **SHARED_CONSTRAINTS,
        "n_neighbors": [_COUNT],
        "weights": [StrOptions(set(WEIGHTS)), None],
        "edit": [_COUNT, None],
        "max_size": [_COUNT, None],
        "keep": "no_validation",  # It depends on y.
        "on_conflict": [StrOptions(set(ON_CONFLICT))],
    }

    def _restore(self, format: int) -> None:
        # A parameter that came later has a default that changes nothing.
        for name, value in type(self)().get_params(deep=False).items() if format < 3 else ():
            self.__dict__.setdefault(name, value)
        if format < 2 and "_rule" in vars(self):
            self.__dict__["_rule"] += (2.0,)

    def _refuse_beside(self, choice: str, **defaults: Any) -> None:
        """Fails if one of these parameters, which `choice` would ignore, has another value."""
        for name, default in defaults.items():
            value = getattr(self, name)
            if value is not default and not (isinstance(value, Integral) and value == default):
                raise ValueError(f"{name}={value!r} cannot be combined with {choice}; leave it out")
