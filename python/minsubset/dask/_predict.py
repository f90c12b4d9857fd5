"""`predict`, lazily and a chunk at a time."""

import copy
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .._estimators.neighbors import Neighbors
from .._input.metrics import Metric
from .._input.rows import as_rows
from .._results.prototypes import Prototypes
from ._gathered import GatheredSubset
from ._parts import check_collection, whole_rows


def predict(model: Any, X: Any) -> Any:
    """The label of each row of X, as a lazy collection with the same chunks.

    Parameters
    ----------
    model : GatheredSubset, Prototypes or fitted classifier
        For the first two, the label is that of the nearest point. A subset cannot hold a callable
        metric: fit a classifier to its ``X`` and ``y`` instead.
    X : Dask array or DataFrame

    Returns
    -------
    Dask array, or Series for a DataFrame

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> subset = minsubset.dask.condense(da.arange(4, chunks=2), ["a", "a", "b", "b"])
    >>> minsubset.dask.predict(subset, da.from_array([[-5], [7]])).compute().tolist()
    ['a', 'b']
    """
    check_collection(X, "X")
    model = (
        _Nearest(model) if isinstance(model, GatheredSubset | Prototypes) else _on_one_thread(model)
    )
    shared, empty = delayed(model, traverse=False), model.classes_[:0]
    if isinstance(X, da.Array):
        X = whole_rows(X, "X")
        axes = "ij"[: X.ndim]
        return da.blockwise(
            _labels, "i", X, axes, model=shared, concatenate=True, dtype=empty.dtype, meta=empty
        )
    dtype = object if empty.dtype.kind in "SU" else empty.dtype
    return X.map_partitions(_series, shared, dtype, meta=(None, dtype))


class _Nearest:
    """One neighbour among points, with an index that each worker builds once."""

    def __init__(self, found: GatheredSubset | Prototypes) -> None:
        if found.stats["metric"] == "callable":
            raise ValueError(
                "a subset does not hold its callable metric; pass a classifier that was fitted to "
                "subset.X and subset.y"
            )
        self._found, self.classes_ = found, np.unique(found.y)

    @cached_property
    def _neighbors(self) -> Neighbors:
        stats = self._found.stats
        name = "euclidean" if stats.get("learned_metric") else stats["metric"]
        return Neighbors(self._found.X, Metric(name, stats.get("p", 2.0)), 1)

    def predict(self, X: Any) -> NDArray[Any]:
        found = self._found
        rows = found.transform(X, n_jobs=1) if isinstance(found, Prototypes) else as_rows(X)
        return found.y[self._neighbors.nearest(rows, 1, 1)[1][:, 0]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Nearest, (self._found,)


def _on_one_thread(model: Any) -> Any:
    if not (hasattr(model, "predict") and hasattr(model, "classes_")):
        raise TypeError(
            "model must be a fitted classifier, Prototypes, or the result of "
            f"minsubset.dask.condense, not {type(model).__name__}"
        )
    if hasattr(model, "n_jobs"):
        model = copy.copy(model)
        model.n_jobs = 1
    return model


def _labels(block: Any, model: Any) -> NDArray[Any]:
    labels: NDArray[Any] = model.predict(block) if block.shape[0] else model.classes_[:0]
    return labels


def _series(block: Any, model: Any, dtype: Any) -> Any:
    import pandas

    return pandas.Series(_labels(block, model), index=block.index, dtype=dtype)
