"""`violations`, a part at a time."""

from typing import Any

import dask
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._estimators.pool import Pool, joined
from .._functions.consistency import as_indices
from .._input.metrics import Metric, MetricLike, as_metric
from ._parts import as_parts, reduce, rows_named
from ._tasks import beside_others, persisting, refuse_table


def violations(
    X: Any, y: Any, indices: Any, *, metric: MetricLike = "euclidean", p: float = 2
) -> NDArray[np.int64]:
    """The rows that a subset fails under the exact rule, as `minsubset.violations` gives them.

    One pass fetches the rows at `indices`, which are positions in the whole data, and one checks.

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> minsubset.dask.violations(da.arange(4, chunks=2), ["a", "a", "b", "b"], [0, 2])
    array([1])
    """
    refuse_table(metric)
    distance, parts = delayed(as_metric(metric, p), traverse=False), as_parts(X, y)
    wanted = delayed(as_indices(indices, parts.rows), traverse=False)
    found = [delayed(_fetch)(pool, wanted) for pool in parts.pools]
    with persisting() as persist:
        # In one graph with the check, every part would stay in memory until all had been read.
        (kept,) = persist(reduce(joined, found))
        failed = dask.compute(*(delayed(_failed)(pool, kept, distance) for pool in parts.pools))
    return np.concatenate(failed)


def _fetch(part: Pool, names: NDArray[np.int64]) -> Pool:
    return part.take(part.locate(names))


def _failed(part: Pool, kept: Pool, metric: Metric) -> NDArray[np.int64]:
    both, size = kept.then(part), len(kept.codes)
    with rows_named(lambda row: both.names[row]):
        given = both.data.without_empty_classes().for_core(metric)
        rows = _core.violations(given, np.arange(size, dtype=np.int64), beside_others())
    return both.names[rows[rows >= size]]
