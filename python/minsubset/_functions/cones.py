"""Point-cone incidence, and the consistent subset of size two that is built on it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._input.arrays import as_points
from .._input.labels import as_labelled
from .._input.options import check_bool
from .._results.subset import Subset
from .._runtime import Run

__all__ = ["locate_in_cones", "point_cone_incidence", "solve_size_two"]


def solve_size_two(X: Any, y: Any) -> Subset | None:
    """Find a consistent subset of two rows, for two labels in the plane.

    The bisector of such a pair strictly separates the classes. The answer is exact on the doubles
    as stored, and takes O(n log n) time.

    Parameters
    ----------
    X : array-like of shape (n, 2)
        The points.
    y : array-like of shape (n,)
        Their labels, of which there must be exactly two.

    Returns
    -------
    Subset or None
        The pair, or None when there is none. Its ``stats`` hold rows of X: ``first_hull`` and
        ``second_hull`` are the corners of each class, counterclockwise, with the labels in sorted
        order; ``tangents`` has a corner of the first hull and one of the second for each of the
        two separating tangents.

    Raises
    ------
    ValueError
        For anything but two labels in the plane, and for equal rows with different labels.

    Examples
    --------
    >>> import minsubset as ms
    >>> ms.solve_size_two([[0, 0], [4, 0], [5, 0], [20, 0]], list("aabb")).indices.tolist()
    [1, 2]
    >>> ms.solve_size_two([[0, 0], [2, 2], [0, 2], [2, 0]], list("aabb")) is None
    True
    """
    run = Run()
    data = as_labelled(X, y)
    fields = _core.solve_size_two(data.points, data.codes, run)
    return None if fields is None else data.subset(fields)


def point_cone_incidence(
    normals: ArrayLike, apices: ArrayLike, points: ArrayLike, *, strict: bool = False
) -> tuple[int, int] | None:
    """Find a point that lies in one of several translates of a convex cone.

    The cone at ``apex`` holds ``point`` when ``normals @ (point - apex) >= 0`` in every row. The
    answer is exact on the doubles as stored. With m normals and n apices and points it takes
    O((n + m) log(n + m)) time at worst, and linear memory.

    Parameters
    ----------
    normals : array-like of shape (m, 3)
        Inward normals, in any order and of any length but zero. Some may be redundant. With none,
        the cone is all of space.
    apices : array-like of shape (a, 3)
        The translations of the cone.
    points : array-like of shape (p, 3)
        The points to test.
    strict : bool, default=False
        Whether to ask for ``> 0``, which leaves out the surface of the cone.

    Returns
    -------
    tuple of int, or None
        The row of a point and the row of the apex of a cone that holds it, if there are any.

    Raises
    ------
    ValueError
        For a zero normal, and for a cone without an interior unless ``strict`` makes it empty.

    See Also
    --------
    locate_in_cones : The answer for every point.

    Examples
    --------
    >>> import minsubset as ms
    >>> pyramid = [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]]
    >>> ms.point_cone_incidence(pyramid, [[0, 0, 0], [9, 0, 0]], [[8, 0, 1]])
    (0, 1)
    >>> ms.point_cone_incidence(pyramid, [[0, 0, 0], [9, 0, 0]], [[8, 0, 1]], strict=True) is None
    True
    """
    return _core.point_cone_incidence(
        *in_space(normals, apices, points), check_bool("strict", strict), Run()
    )


def locate_in_cones(
    normals: ArrayLike, apices: ArrayLike, points: ArrayLike, *, strict: bool = False
) -> NDArray[np.int64]:
    """For each point, find a translate of a convex cone that holds it.

    The cone, the cost and the errors are those of :func:`point_cone_incidence`.

    Parameters
    ----------
    normals : array-like of shape (m, 3)
        Inward normals of the cone.
    apices : array-like of shape (a, 3)
        The translations of the cone.
    points : array-like of shape (p, 3)
        The points to locate.
    strict : bool, default=False
        Whether to leave out the surface of the cone.

    Returns
    -------
    ndarray of int64, of shape (p,)
        The row in `apices` of some cone that holds each point, or -1.

    Examples
    --------
    >>> import minsubset as ms
    >>> pyramid = [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]]
    >>> points = [[8, 0, 1], [4, 0, 1], [0, 1, 2]]
    >>> ms.locate_in_cones(pyramid, [[0, 0, 0], [9, 0, 0]], points).tolist()
    [1, -1, 0]
    """
    return _core.locate_in_cones(
        *in_space(normals, apices, points), check_bool("strict", strict), Run()
    )


def in_space(
    normals: ArrayLike, apices: ArrayLike, points: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    def convert(data: ArrayLike, name: str) -> NDArray[np.float64]:
        rows = as_points(data, name)
        # An empty list has no columns to count.
        return rows if len(rows) else np.empty((0, 3))

    return convert(normals, "normals"), convert(apices, "apices"), convert(points, "points")
