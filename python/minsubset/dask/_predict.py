"""`predict`, lazily and a chunk at a time."""

import copy
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._input.frames import check_columns, column_names
from .._input.rows import Arrays, as_rows
from .._results.prototypes import Prototypes, as_classifier, input_columns, metric_of
from ._gathered import GatheredSubset
from ._pairing import check_collection, with_whole_rows
from ._tasks import on_one_thread


def predict(model: Any, X: Any) -> Any:
    """The label of each row of X, as a lazy collection with the same chunks.

    Parameters
    ----------
    model : GatheredSubset, Prototypes or fitted classifier
        For the first two, the label is that of the nearest point. A subset cannot hold a callable
        metric: fit a classifier to its ``X`` and ``y`` instead.
    X : Dask array or DataFrame
        With the columns that the model was made on, in the same order.

    Returns
    -------
    Dask array, or Series for a DataFrame
        Text labels in a Series have a string dtype.

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> subset = minsubset.dask.condense(da.arange(4, chunks=2), ["a", "a", "b", "b"])
    >>> minsubset.dask.predict(subset, da.from_array([[-5], [7]])).compute().tolist()
    ['a', 'b']
    """
    check_collection(X)
    if isinstance(model, GatheredSubset | Prototypes):
        model = _Nearest(model)
        model.check_columns(X)
    else:
        model = _with_one_job(model)
    shared, empty = delayed(model, traverse=False), _answers(model)[:0]
    if isinstance(X, da.Array):
        X = with_whole_rows(X, "X")
        axes = "ij"[: X.ndim]
        return da.blockwise(
            _labels, "i", X, axes, model=shared, concatenate=True, dtype=empty.dtype, meta=empty
        )
    dtype = _series_dtype(_answers(model))
    return X.map_partitions(_series, shared, dtype, meta=(None, dtype))


class _Nearest:
    """One neighbour among points, with an index that each worker builds once."""

    def __init__(self, found: GatheredSubset | Prototypes) -> None:
        self._metric = (metric_of(found), 2.0) if isinstance(found, Prototypes) else found._metric
        if self._metric[0] == "callable":
            raise ValueError(
                "a subset does not hold its callable metric; pass a classifier that was fitted to "
                "subset.X and subset.y"
            )
        self._found = found
        self.classes_, self._codes = np.unique(found.y, return_inverse=True)

    def check_columns(self, X: Any) -> None:
        found, given = self._found, (X.shape[1] if X.ndim > 1 else 1, column_names(X))
        known = (
            input_columns(found)
            if isinstance(found, Prototypes)
            else (found.X.shape[1], found._names)
        )
        # The chunks of an array of unknown width are checked when they are computed.
        if not np.isnan(given[0]):
            check_columns(given, known, "the model was made")

    @cached_property
    def _model(self) -> _core.Classifier:
        found, run = self._found, on_one_thread()
        if isinstance(found, Prototypes):
            return as_classifier(found, metric_of(found), run)
        codes = self._codes.astype(np.uint32)
        return _core.Classifier.of_points(Arrays(found.X), codes, self._metric, None, None, run)

    def predict(self, X: Any) -> NDArray[Any]:
        rows = as_rows(X, metric=self._metric[0])
        codes = self._model.predict((Arrays(rows), self._metric), on_one_thread())
        labels: NDArray[Any] = self.classes_[codes]
        return labels

    def __reduce__(self) -> tuple[Any, ...]:
        return _Nearest, (self._found,)


def _with_one_job(model: Any) -> Any:
    if not (hasattr(model, "predict") and hasattr(model, "classes_")):
        raise TypeError(
            "model must be a fitted classifier, Prototypes, or the result of "
            f"minsubset.dask.condense, not {type(model).__name__}"
        )
    if hasattr(model, "n_jobs"):
        model = copy.copy(model)
        model.n_jobs = 1
    return model


def _answers(model: Any) -> NDArray[Any]:
    """All that it can predict, with the outlier label of one of our classifiers in a pipeline."""
    last = model[-1] if hasattr(model, "steps") else model
    answers: NDArray[Any] = last._answers() if hasattr(last, "_answers") else model.classes_
    return answers


def _labels(block: Any, model: Any) -> NDArray[Any]:
    labels: NDArray[Any] = model.predict(block) if block.shape[0] else _answers(model)[:0]
    return labels


def _series_dtype(labels: NDArray[Any]) -> Any:
    """Dask cannot write a column of objects to Parquet, since it does not know what they are."""
    import pandas

    if all(isinstance(label, str) for label in labels):
        default = pandas.Series([""]).dtype
        return "string" if default == np.dtype(object) else default
    return object if labels.dtype.kind == "S" else labels.dtype


def _series(block: Any, model: Any, dtype: Any) -> Any:
    import pandas

    return pandas.Series(_labels(block, model), index=block.index, dtype=dtype)
