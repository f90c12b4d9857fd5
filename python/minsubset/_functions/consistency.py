"""Checks a subset under the exact rule."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._docstrings import shares_parameters
from .._input.indices import as_indices
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import Metric, MetricLike, as_metric
from .._results.subset import Subset
from .._runtime import Run
from .condense import condense


@shares_parameters(condense)
def is_consistent(
    X: ArrayLike,
    y: ArrayLike,
    indices: ArrayLike | Subset,
    *,
    metric: MetricLike = "euclidean",
    p: float = 2,
    n_jobs: int | None = None,
) -> bool:
    """Whether each row has a kept row of its label strictly nearer than all others.

    The comparison is exact on the numbers as stored, and a tie fails. Rows with equal
    coordinates and different labels raise ValueError, since no subset is consistent for them.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_rows, n_features) or (n_rows,)
        All rows.
    y : array-like of shape (n_rows,)
        Their labels.
    indices : array-like of int, or Subset
        The positions of the kept rows.
    metric, p
        As for `minsubset.condense`.
    n_jobs : int, optional
        The number of threads; by default, all that are available.

    Examples
    --------
    >>> import minsubset as ms
    >>> ms.is_consistent([0, 1, 2, 3], ["a", "a", "b", "b"], [0, 3])
    True
    """
    return _core.is_consistent(*_arguments(X, y, indices, as_metric(metric, p), n_jobs))


@shares_parameters(is_consistent)
def violations(
    X: ArrayLike,
    y: ArrayLike,
    indices: ArrayLike | Subset,
    *,
    metric: MetricLike = "euclidean",
    p: float = 2,
    n_jobs: int | None = None,
) -> NDArray[np.int64]:
    """The rows that a subset fails, in ascending order.

    Unlike `is_consistent`, it accepts conflicting rows. Of two rows with equal coordinates and
    different labels, at least one is listed.

    Parameters
    ----------
    X, y, indices, metric, p, n_jobs
        As for `is_consistent`.

    Examples
    --------
    Row 1 is as near to row 2 as to row 0, and a tie fails.

    >>> import minsubset as ms
    >>> ms.violations([0, 1, 2, 3], ["a", "a", "b", "b"], [0, 2])
    array([1])
    """
    return _core.violations(*_arguments(X, y, indices, as_metric(metric, p), n_jobs))


def reject_conflicts(data: Labelled, metric: Metric, run: Run) -> None:
    """Fails if a place has two labels."""
    _core.is_consistent(data.for_core(metric), np.zeros(0, np.int64), run)


def _arguments(
    X: ArrayLike, y: ArrayLike, indices: ArrayLike | Subset, metric: Metric, n_jobs: int | None
) -> tuple[Any, NDArray[np.int64], Run]:
    data = as_labelled_rows(X, y, metric=metric.name)
    return data.for_core(metric), as_indices(indices, len(data.codes)), Run(n_jobs=n_jobs)
