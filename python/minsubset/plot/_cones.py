"""Cones and points in space."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from .._docstrings import shares_parameters
from .._functions.cones import in_space, locate_in_cones
from ._style import BLUE, INK, VERMILION, Floats, Key, legend

# Every face is cut by every normal and drawn for every apex.
_MAX_NORMALS = 200
_MAX_FACES = 20_000


@shares_parameters(locate_in_cones)
def cones(
    normals: ArrayLike,
    apices: ArrayLike,
    points: ArrayLike,
    *,
    strict: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw translated cones, and the points that `locate_in_cones` finds inside and outside.

    It draws at most 200 normals, and 20,000 faces in all.

    Parameters
    ----------
    normals, apices, points, strict
        As for `minsubset.locate_in_cones`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure. It needs ``projection="3d"``.

    Examples
    --------
    >>> import minsubset as ms
    >>> pyramid = [[2, 0, 1], [-2, 0, 1], [0, 2, 1], [0, -2, 1]]
    >>> ax = ms.plot.cones(pyramid, [[0, 0, 0], [3, 0, 1]], [[0, 0, 2], [2, 2, 1]])
    """
    normals, apices, points = in_space(normals, apices, points)
    if len(normals) > _MAX_NORMALS or len(normals) * len(apices) > _MAX_FACES:
        raise ValueError(
            f"{len(normals)} normals and {len(apices)} apices are too many to draw (at most "
            f"{_MAX_NORMALS} normals and {_MAX_FACES:,} faces); pass a sample"
        )
    if ax is not None and ax.name != "3d":
        raise ValueError('ax must be three-dimensional: make it with projection="3d"')
    inside = locate_in_cones(normals, apices, points, strict=strict) >= 0
    space: Any = ax or plt.figure(figsize=(7, 5), layout="constrained").add_subplot(projection="3d")
    everything = np.vstack([apices, points] if len(apices) + len(points) else [np.zeros((1, 3))])
    pad = 0.1 * np.ptp(everything, axis=0).max() or 1.0
    view = np.array([everything.min(axis=0) - pad, everything.max(axis=0) + pad])
    unit = normals / np.abs(normals).max(axis=1, keepdims=True)
    shapes = [_face(normal, unit, 30 * pad) for normal in np.unique(unit, axis=0)]
    faces = [_in_view(shape + apex, view) for apex in apices for shape in shapes]
    look: dict[str, Any] = {"facecolor": BLUE, "edgecolor": BLUE, "alpha": 0.12, "lw": 0.6}
    if any(len(face) > 2 for face in faces):
        space.add_collection3d(Poly3DCollection([face for face in faces if len(face) > 2], **look))
    keys: list[Key] = [(Patch(**look), "cones")]
    for name, rows, shape, tint in (
        ("apices", apices, "^", BLUE),
        ("inside", points[inside], "o", VERMILION),
        ("outside", points[~inside], "x", INK),
    ):
        keys.append((space.plot(*rows.T, shape, color=tint, ms=5)[0], f"{name} ({len(rows):,})"))
    space.set(xlim=view[:, 0], ylim=view[:, 1], zlim=view[:, 2])
    legend(space, keys)
    result: Axes = space
    return result


def _face(normal: Floats, normals: Floats, size: float) -> Floats:
    """A large square in the plane of `normal`, cut down to the cone."""
    u, v = np.linalg.svd(normal[None])[2][1:] * size
    polygon = np.array([u + v, u - v, -u - v, v - u])
    for other in normals:
        polygon = _clip(polygon, polygon @ other + 1e-9 * size)
    return polygon


def _in_view(polygon: Floats, view: Floats) -> Floats:
    for axis in range(3):
        polygon = _clip(polygon, polygon[:, axis] - view[0, axis])
        polygon = _clip(polygon, view[1, axis] - polygon[:, axis])
    return polygon


def _clip(polygon: Floats, heights: Floats) -> Floats:
    """The part of a convex polygon where an affine function, given at its corners, is positive."""
    corners = []
    for at in range(len(polygon)):
        before, here = heights[at - 1], heights[at]
        if (before < 0) != (here < 0):
            corners.append((polygon[at - 1] * here - polygon[at] * before) / (here - before))
        if here >= 0:
            corners.append(polygon[at])
    return np.reshape(corners, (-1, 3))
