"""What both classifiers do around a call that fits or updates, and how they are pickled."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import sklearn.exceptions
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .. import _core
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import Metric
from .._input.rows import Arrays, Rows, aligned
from .._input.weights import Weighted
from .._results.warnings import listed
from .._runtime import Run, warn
from ..exceptions import InputWarning, LostClassWarning
from .base import Attributes, NeighborsEstimator
from .fitted import Container, Fitted, metric_of_core
from .labels import align, check_outlier_label

_Method = TypeVar("_Method", bound=Callable[..., Any])
_Self = TypeVar("_Self", bound="TrainedClassifier")


class DataConversionWarning(InputWarning, sklearn.exceptions.DataConversionWarning):
    """scikit-learn's checks look for a warning of this name."""


class Batch(NamedTuple):
    """More rows, and the model that they are for. Both have all classes so far."""

    data: Labelled
    earlier: Fitted | None
    has_all_classes: bool


class TrainedClassifier(NeighborsEstimator):
    outlier_label: Any
    outlier_rate: float
    window: int | None
    _fitted: Fitted | None = None

    def __sklearn_is_fitted__(self) -> bool:
        return self._fitted is not None

    def _model(self) -> Fitted:
        if (fitted := self._fitted) is None:
            check_is_fitted(self)
        assert fitted is not None, "or the check has failed"
        return fitted

    def _training_set(self, X: Any, y: Any) -> Labelled:
        data = as_labelled_rows(X, y, allow_1d=False, metric=self.metric)
        if self.outlier_label is not None:
            check_outlier_label(self.outlier_label, data.classes)
        if len(y.shape if hasattr(y, "shape") else np.asarray(y).shape) == 2:
            message = "A column-vector y was passed when a 1d array was expected; it is read as one"
            warn(message, DataConversionWarning)
        return data

    def _shared_settings(self) -> dict[str, Any]:
        rate = None if self.outlier_label is None else self.outlier_rate
        return {"outlier_rate": rate, "window": self.window}

    def _fit_core(
        self,
        data: Labelled,
        metric: Metric,
        settings: dict[str, Any],
        run: Run,
        init: dict[str, Any] | None = None,
        rows: Weighted | None = None,
    ) -> Fitted:
        """`rows` says where `data` came from, if it is not the caller's rows in order."""
        container = Container.of(data.points)
        given = _for_core(data, metric, container)
        core = _core.Classifier.fit(given, settings | self._shared_settings(), init, rows, run)
        return Fitted(core, data.typed_classes(), metric, container, self.outlier_label)

    def _batch(self, X: Any, data: Labelled, classes: Any) -> Batch:
        """`data` is X with its labels, and `classes` the caller's list of all labels."""
        earlier = self._fitted
        if earlier:
            self._check_features(X, data.points, reset=False)
        known = earlier.classes if earlier else data.classes[:0]
        is_closed = bool(earlier and earlier.has_all_classes)
        united = align(known, data.classes, classes, is_closed)
        if self.outlier_label is not None:
            check_outlier_label(self.outlier_label, united.classes)
        if earlier and len(united.classes) > len(known):
            core = earlier.core.renumbered(united.known.tolist(), len(united.classes))
            earlier = replace(earlier, core=core, classes=united.classes)
        data = Labelled(data.points, united.batch[data.codes], united.classes)
        return Batch(data, earlier, is_closed or classes is not None)

    def _update_core(
        self,
        batch: Batch,
        weights: NDArray[np.float64] | None,
        metric: Metric,
        settings: dict[str, Any],
        run: Run,
    ) -> tuple[Fitted, dict[str, Any]]:
        """The next model, and the core's notices."""
        data, earlier, has_all_classes = batch
        container = earlier.container.joined(data.points) if earlier else Container.of(data.points)
        core, notices = _core.Classifier.update(
            earlier.core if earlier else None,
            _for_core(data, metric, container),
            np.zeros(0) if weights is None else weights,
            len(data.classes),
            settings | self._shared_settings(),
            run,
        )
        if expired := core.expired_classes:
            warn(
                f"window={self.window} has passed many earlier rows at once, and with them all "
                f"that the model had of {listed(data.classes[expired])}, so it no longer predicts "
                "those. Give fit its rows in the order in which they came, or widen the window",
                LostClassWarning,
            )
        fitted = Fitted(core, data.classes, metric, container, self.outlier_label, has_all_classes)
        return fitted, notices

    def _adopt(self, fitted: Fitted, X: Any = None, rows: Rows = None) -> None:
        """Swap the model. A first one comes with its X, as given and as `rows`."""
        if X is not None:
            self._check_features(X, rows, reset=True)
        self._fitted = fitted.described(getattr(self, "feature_names_in_", []))

    def __copy__(self: _Self) -> _Self:
        # The two share a model that never changes.
        twin = object.__new__(type(self))
        twin.__dict__ = dict(self.__dict__)
        return twin

    def _to_plain(self, attributes: Attributes) -> None:
        if fitted := attributes.get("_fitted"):
            # Beside the file's bytes are the objects that a file may be unable to hold.
            attributes["_fitted"] = {
                "file": fitted.core.to_bytes(Run(n_jobs=1)),
                "classes": fitted.classes,
                "outlier_label": fitted.outlier_label,
                "function": fitted.metric.measure if fitted.metric.name == "callable" else None,
                "container": fitted.container._asdict(),
            }

    def _from_plain(self, attributes: Attributes) -> None:
        if isinstance(stored := attributes.get("_fitted"), dict):
            run = Run(n_jobs=attributes["n_jobs"])
            core = _core.Classifier.from_bytes(aligned(stored["file"]), run)
            attributes["_fitted"] = Fitted(
                core,
                stored["classes"],
                metric_of_core(core, stored["function"]),
                Container(**stored["container"]),
                stored["outlier_label"],
                core.schema()["has_all_classes"],
            )


def _for_core(data: Labelled, metric: Metric, container: Container) -> tuple[Arrays, Any, Any]:
    return Arrays(data.points), aligned(data.codes), container.metric_for_core(metric, data.points)


class _UnavailableError(AttributeError, ValueError):
    """scikit-learn asks `hasattr`, and a user needs the reason."""


class _PartialFit:
    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method
        functools.update_wrapper(cast(Any, self), method)

    def __get__(self, model: Any, owner: Any = None) -> Any:
        if model is not None and model._is_precomputed():
            raise _UnavailableError(
                'partial_fit cannot take metric="precomputed", since a batch has no distances to '
                "later rows; use a callable metric"
            )
        if model is not None and model.method == "boundary":
            raise _UnavailableError(
                'partial_fit cannot take method="boundary", since a new row may need any earlier '
                "one; call fit on all rows"
            )
        return self._method.__get__(model, owner)


def available_if_updatable(method: _Method) -> _Method:
    """Makes `partial_fit` a method only of those models that can have it."""
    return cast(_Method, _PartialFit(method))
