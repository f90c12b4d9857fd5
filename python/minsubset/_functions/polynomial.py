"""Proven minima in polynomial time, for rows on lines and for one red point."""

from collections.abc import Callable
from typing import Any

from .. import _core
from .._input.labels import as_labelled
from .._results.subset import Subset
from .._runtime import Run

__all__ = ["solve_bichromatic_lines", "solve_collinear", "solve_one_red", "solve_two_lines"]


def solve_collinear(X: Any, y: Any) -> Subset:
    """Find a minimum consistent subset of points on one line.

    Takes O(n) time when the rows are in order along the line, either way, and sorts otherwise.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, d)
        Positions, or points that lie exactly on one line.
    y : array-like of shape (n,)
        Labels, of any number of classes.

    Returns
    -------
    Subset
        A proven minimum.

    Raises
    ------
    ValueError
        If a row is off the line, even by rounding, or one place has two labels.

    Examples
    --------
    >>> import minsubset as ms
    >>> ms.solve_collinear([0, 1, 2, 6, 10, 11], list("aaabbb")).indices
    array([2, 3])
    """
    return _solve(_core.solve_collinear, X, y)


def solve_two_lines(X: Any, y: Any, *, time_limit: float | None = 60) -> Subset:
    """Find a minimum consistent subset of points on two parallel lines.

    Takes O(n³) time and O(n²) memory.

    Parameters
    ----------
    X : array-like of shape (n, d)
        At most 3,000 distinct points, in any order, exactly on two parallel lines of any
        direction. Points on a single line may be of any number.
    y : array-like of shape (n,)
        Labels, of any number of classes.
    time_limit : float or None, default=60
        Seconds to spend at most.

    Returns
    -------
    Subset
        A proven minimum.

    Raises
    ------
    ValueError
        If a row is off the lines, there are too many, or one place has two labels.
    TimeoutError
        If the time limit passes.

    Examples
    --------
    >>> import minsubset as ms
    >>> X = [[0, 0], [2, 0], [4, 0], [6, 0], [1, 1], [5, 1]]
    >>> len(ms.solve_two_lines(X, list("aabbab")))
    2
    """
    return _solve(_core.solve_two_lines, X, y, time_limit)


def solve_bichromatic_lines(X: Any, y: Any, *, time_limit: float | None = 60) -> Subset:
    """Find a minimum consistent subset of two parallel lines, each with a label of its own.

    Takes O(n² log n) time and O(n²) memory.

    Parameters
    ----------
    X : array-like of shape (n, d)
        At most 10,000 distinct points, in any order, exactly on two parallel lines of any
        direction.
    y : array-like of shape (n,)
        Two labels, one for each line.
    time_limit : float or None, default=60
        Seconds to spend at most.

    Returns
    -------
    Subset
        A proven minimum.

    Raises
    ------
    ValueError
        If a row is off the line of its label, there are too many, or there are not two labels.
    TimeoutError
        If the time limit passes.

    Examples
    --------
    >>> import minsubset as ms
    >>> X = [[0, 0], [3, 0], [9, 0], [3, 1], [7, 1]]
    >>> ms.solve_bichromatic_lines(X, list("aaabb")).indices
    array([1, 3])
    """
    return _solve(_core.solve_bichromatic_lines, X, y, time_limit)


def solve_one_red(X: Any, y: Any) -> Subset:
    """Find a minimum consistent subset in the plane when one of two labels has a single point.

    Takes O(n log n) time. The single point is called red, and the others blue.

    Parameters
    ----------
    X : array-like of shape (n, 2)
        The points. The red one may be repeated.
    y : array-like of shape (n,)
        Two labels; either may be the red one.

    Returns
    -------
    Subset
        A proven minimum, of at most seven rows. ``stats["red"]`` is the kept red row.
        ``stats["arcs"]`` has a line for each kept blue row: that row, then the first and the last
        blue row of the arc that it serves, counterclockwise about the red point.

    Raises
    ------
    ValueError
        If the input lacks that structure, or a blue row lies at the red point.

    Examples
    --------
    >>> import minsubset as ms
    >>> X = [[0, 0], [2, 0], [3, 1], [3, -1], [-2, 0]]
    >>> subset = ms.solve_one_red(X, ["red", "blue", "blue", "blue", "blue"])
    >>> len(subset), subset.stats["red"]
    (3, 0)
    """
    return _solve(_core.solve_one_red, X, y)


def _solve(
    solver: Callable[..., dict[str, Any]], X: Any, y: Any, time_limit: float | None = None
) -> Subset:
    run = Run(time_limit=time_limit)
    data = as_labelled(X, y)
    return data.subset(solver(data.points, data.codes, run))
