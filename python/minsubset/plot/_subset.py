"""A subset among its rows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._consistency import as_indices, violations
from .._labels import as_labelled
from .._subset import Subset
from ._cells import draw_cells
from ._style import INK, Floats, axes, draw_rows, frame, legend


def subset(X: Any, y: Any, subset: Subset | ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw the rows, the kept ones with their Voronoi cells, and those violated or ignored.

    Above two dimensions it draws the first two principal components. Cells are drawn only where
    they are the classifier's: in one or two dimensions, for the Euclidean rule with one neighbour.

    Parameters
    ----------
    X, y : array-like
        The rows and labels that the subset was chosen from.
    subset : Subset or array-like of int
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(200, noise=0.1, random_state=0)
    >>> ax = ms.plot.subset(X, y, ms.condense(X, y))
    """
    points, codes, classes = as_labelled(X, y)
    kept = np.unique(as_indices(subset, len(points)))
    ignored = as_indices(subset.ignored if isinstance(subset, Subset) else [], len(points))
    stats = subset.stats if isinstance(subset, Subset) else {}
    metric, votes = stats.get("metric", "euclidean"), stats.get("n_neighbors", 1) > 1
    # A Subset cannot hold a function. The check is run in any case: it validates the coordinates.
    known = "euclidean" if metric == "callable" else metric
    violated = np.setdiff1d(violations(X, codes, kept, metric=known, p=stats.get("p", 2)), ignored)
    if votes or metric == "callable":
        violated = violated[:0]
    ax = axes(ax)
    xy = _in_plane(ax, points, getattr(X, "columns", None))
    keys = draw_rows(ax, xy, codes, kept, classes)
    view = frame(ax, xy)
    if points.shape[1] <= 2 and metric == "euclidean" and not votes and len(kept):
        keys.append(draw_cells(ax, xy[kept], codes[kept].astype(np.int64), view))
    for name, rows, shape in (("violated", violated, "x"), ("ignored", ignored, "+")):
        if len(rows):
            size = float(np.clip(70 / np.sqrt(len(rows)), 2, 8))
            (marks,) = ax.plot(*xy[rows].T, shape, color=INK, ms=size, mew=size / 6, zorder=3.5)
            keys.append((marks, f"{name} ({len(rows):,})"))
    legend(ax, keys)
    return ax


def _in_plane(ax: Axes, points: Floats, columns: Any) -> Floats:
    if points.shape[1] > 2:
        centred = points - points.mean(axis=0)
        sample = centred[:: max(1, len(points) // 2000)]
        directions = np.linalg.svd(sample, full_matrices=False)[2][:2]
        ax.set(xlabel="principal component 1", ylabel="principal component 2")
        ax.set_title(f"Projection from {points.shape[1]} dimensions")
        points = centred @ directions.T
    elif columns is not None:
        for axis, name in zip((ax.xaxis, ax.yaxis), columns, strict=False):
            axis.set_label_text(str(name), parse_math=False)
    if points.shape[1] == 1:
        ax.set_yticks([])
        return np.column_stack([points, np.zeros(len(points))])
    return points
