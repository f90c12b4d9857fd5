"""The subexponential separator algorithm."""

from typing import Any

from .. import _core
from .._input.labels import as_labelled
from .._input.options import check_optional_int
from .._results.subset import Subset
from .._runtime import Run

__all__ = ["solve_separator"]


def solve_separator(
    X: Any,
    y: Any,
    *,
    k: int | None = None,
    leaf_size: int | None = None,
    time_limit: float | None = 60,
) -> Subset | None:
    """Find a minimum consistent subset in the plane, by recursion on balanced nooses.

    This takes ``n ** O(sqrt(k))`` time for a minimum of k rows. It is there for study, and reaches
    about 20 rows; use `minimum_consistent_subset` for real work.

    Parameters
    ----------
    X : array-like of shape (n, 2), (n, 1) or (n,)
        At most 125 points. One column gives points on a line.
    y : array-like of shape (n,)
        The labels, of any number of classes.
    k : int, optional
        Find any consistent subset of at most `k` rows, instead of a minimum. The result is
        ``optimal`` only if it happens to meet its ``lower_bound``.
    leaf_size : int, optional
        A subproblem with at most this many rows to choose is enumerated, and a larger one is
        always split. The default is twice the square root of the size being tried, rounded down.
    time_limit : float or None, default=60
        In seconds.

    Returns
    -------
    Subset or None
        None when no consistent subset has at most `k` rows. ``stats`` holds ``splits`` (the nooses
        that the subset was built through), ``nooses`` (all that were tried), ``subproblems``,
        ``memo_hits`` and ``leaf_size``. After a split it also holds two tables of x and y:
        ``outer_points``, and ``noose``, the corners of the top-level noose. Its even rows are kept
        or outer points, and its odd rows are vertices of the Voronoi diagram of all those points.

    Raises
    ------
    TimeoutError
        At the time limit.
    ValueError
        If X is too large, or two rows at one place have different labels.

    Examples
    --------
    >>> import minsubset as ms
    >>> X = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1], [0, 2], [1, 2], [2, 2]]
    >>> y = [0, 0, 0, 0, 1, 0, 0, 0, 0]
    >>> subset = ms.solve_separator(X, y, leaf_size=1)
    >>> subset.indices.tolist(), subset.optimal, subset.stats["splits"] > 0
    ([1, 3, 4, 5, 7], True, True)
    >>> ms.solve_separator(X, y, k=4) is None
    True
    """
    run = Run(time_limit=time_limit, n_jobs=1)
    k = check_optional_int("k", k, 0)
    leaf_size = check_optional_int("leaf_size", leaf_size, 1)
    data = as_labelled(X, y)
    fields = _core.solve_separator(data.points, data.codes, k, leaf_size, run)
    return None if fields is None else data.subset(fields)
