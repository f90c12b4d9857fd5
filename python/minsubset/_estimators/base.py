"""What the estimators share: their parameters, fitting and pickling."""

from numbers import Integral, Real
from typing import Any, ClassVar, TypeAlias

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import validate_data

from .._functions.condense import CondenseOptions
from .._input.metrics import METRICS, Metric, MetricLike
from .._input.options import ON_CONFLICT, WEIGHTS, RandomState
from .._input.rows import takes_missing
from .._results.subset import check_format

Attributes: TypeAlias = dict[str, Any]

_COUNT = Interval(Integral, 1, None, closed="left")
_NONNEGATIVE = Interval(Real, 0, None, closed="left")

SHARED_CONSTRAINTS = {
    "effort": [_NONNEGATIVE],
    "time_limit": [_NONNEGATIVE, None],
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
    random_state: RandomState

    def _check_features(self, X: Any, points: Any, *, reset: bool) -> None:
        """Record or compare the number of features, and their names where X has some."""
        # scikit-learn does not see the names of a Dask DataFrame, but those of its empty sample.
        X = X._meta if hasattr(X, "divisions") else X
        validate_data(
            self, X if hasattr(X, "columns") else points, reset=reset, skip_check_array=True
        )

    def _is_precomputed(self) -> bool:
        return isinstance(self.metric, str) and self.metric == "precomputed"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        is_table = self._is_precomputed()
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_table
        tags.input_tags.allow_nan = takes_missing(self.metric)
        tags.input_tags.sparse = not (is_table or tags.input_tags.allow_nan)
        tags.target_tags.required = True
        tags.non_deterministic = self.time_limit is not None
        return tags

    # The state holds nothing of scikit-learn's, so its version is left out and cannot warn.
    def __getstate__(self) -> dict[str, Any]:
        attributes = dict(vars(self))
        self._to_plain(attributes)
        return {"format": self._format, "attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(type(self).__name__, state["format"], self._format)
        attributes = dict(state["attributes"])
        if state["format"] < self._format:
            # A parameter that came later has a default that changes nothing.
            attributes = self._defaults() | attributes
            self._migrate(attributes, state["format"])
        self._from_plain(attributes)
        for name, value in attributes.items():
            setattr(self, name, value)

    @classmethod
    def _defaults(cls) -> Attributes:
        """Those of this package's own class, since a subclass may have required parameters."""
        own = next(base for base in cls.__mro__ if base.__module__ == "minsubset")
        return dict(own().get_params(deep=False))

    def _migrate(self, attributes: Attributes, format: int) -> None:
        """Change the attributes of an earlier format into those of the newest."""

    def _to_plain(self, attributes: Attributes) -> None:
        """Replace the attributes that are objects of private classes."""

    def _from_plain(self, attributes: Attributes) -> None:
        """Undo `_to_plain`."""


class CondensingEstimator(NeighborsEstimator):
    _format: ClassVar[int] = 4

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **SHARED_CONSTRAINTS,
        "n_neighbors": [_COUNT],
        "weights": [StrOptions(set(WEIGHTS)), None],
        "edit": [_COUNT, None],
        "max_size": [_COUNT, None],
        "keep": "no_validation",  # It depends on y.
        "on_conflict": [StrOptions(set(ON_CONFLICT))],
    }

    def _condense_options(self, metric: Metric) -> CondenseOptions:
        """All but `keep`, which depends on the labels."""
        return CondenseOptions.checked(
            metric,
            effort=self.effort,
            n_neighbors=self.n_neighbors,
            weights=self.weights,
            edit=self.edit,
            max_size=self.max_size,
            on_conflict=self.on_conflict,
            random_state=self.random_state,
        )

    def _refuse_beside(self, choice: str, **defaults: Any) -> None:
        """Fails if one of these parameters, which `choice` would ignore, has another value."""
        for name, default in defaults.items():
            value = getattr(self, name)
            if value is not default and not (isinstance(value, Integral) and value == default):
                raise ValueError(f"{name}={value!r} cannot be combined with {choice}; leave it out")
