"""`violations`, a partition at a time."""

from typing import Any

import dask
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._docstrings import shares_parameters
from .._input.indices import as_indices
from .._input.metrics import Metric, MetricLike, as_metric
from ._condense import condense
from ._gathered import GatheredSubset
from ._partition import Partition, concatenate
from ._partitions import as_partitions, reduce, rows_named
from ._tasks import on_one_thread, persisting, refuse_table


@shares_parameters(condense)
def violations(
    X: Any, y: Any, indices: Any, *, metric: MetricLike = "euclidean", p: float = 2
) -> NDArray[np.int64]:
    """The rows that a subset fails under the exact rule, as `minsubset.violations` gives them.

    One pass fetches the rows at `indices`, and a second pass checks all rows.

    Parameters
    ----------
    X, y, metric, p
        As for `minsubset.dask.condense`.
    indices : array-like of int, or Subset
        The positions of the kept rows in the whole data.

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> minsubset.dask.violations(da.arange(4, chunks=2), ["a", "a", "b", "b"], [0, 2])
    array([1])
    """
    refuse_table(metric)
    measure = as_metric(metric, p)
    distance, parts = delayed(measure, traverse=False), as_partitions(X, y, measure.name)
    wanted = delayed(as_indices(indices, parts.rows), traverse=False)
    found = [delayed(_fetch)(part, wanted) for part in parts.delayed]
    if parts.is_shuffled and isinstance(indices, GatheredSubset):
        # Its positions are in the order of another reading.
        codes = np.searchsorted(parts.classes, indices.y).astype(np.uint32)
        found = [
            delayed(Partition(indices.X, codes, parts.classes, indices.indices), traverse=False)
        ]
    with persisting() as persist:
        # In one graph with the check, every partition would stay in memory until all had been read.
        (kept,) = persist(reduce(concatenate, found))
        failed = dask.compute(*(delayed(_failed)(part, kept, distance) for part in parts.delayed))
    return np.concatenate(failed)


def _fetch(part: Partition, ids: NDArray[np.int64]) -> Partition:
    return part.take(part.locate(ids))


def _failed(part: Partition, kept: Partition, metric: Metric) -> NDArray[np.int64]:
    both, size = concatenate([kept, part]), len(kept.codes)
    with rows_named(lambda row: both.ids[row]):
        given = both.for_core(metric)
        rows = _core.violations(given, np.arange(size, dtype=np.int64), on_one_thread())
    return both.ids[rows[rows >= size]]
