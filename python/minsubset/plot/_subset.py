"""A subset among its rows."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .._functions.consistency import violations
from .._input.arrays import as_points
from .._input.indices import as_indices
from .._input.labels import Labelled, as_labelled
from .._results.prototypes import Prototypes
from .._results.subset import Subset
from ._cells import draw_cells
from ._style import INK, Floats, axes, draw_sites, frame, legend


def subset(
    X: Any, y: Any, subset: Subset | Prototypes | ArrayLike, *, ax: Axes | None = None
) -> Axes:
    """Draw the rows, the kept ones or the prototypes with their cells, and the rows left wrong.

    Above two dimensions it draws the first two principal components. Cells are drawn only where
    they are the classifier's: in one or two dimensions, for the Euclidean rule with one neighbour.
    Prototypes with a learned metric are drawn in its space, and the rows with them.

    Parameters
    ----------
    X, y : array-like
        The rows and labels that the subset was chosen from.
    subset : Subset, Prototypes or array-like of int
        What was kept: a result, or the positions of the kept rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(200, noise=0.1, random_state=0)
    >>> ax = ms.plot.subset(X, y, ms.condense(X, y))
    """
    scene = (
        _of_prototypes(X, y, subset) if isinstance(subset, Prototypes) else _of_rows(X, y, subset)
    )
    (points, codes, classes), sites = scene.data, scene.sites
    ax = axes(ax)
    xy, site_xy = _in_plane(ax, points, sites, scene.columns)
    word = "prototypes" if isinstance(subset, Prototypes) else "kept"
    keys = draw_sites(ax, (xy, codes), (site_xy, scene.site_codes), classes, word)
    view = frame(ax, np.vstack([xy, site_xy]))
    if points.shape[1] <= 2 and scene.has_cells and len(sites):
        keys.append(draw_cells(ax, site_xy, scene.site_codes.astype(np.int64), view))
    for name, rows, shape in (("violated", scene.violated, "x"), ("ignored", scene.ignored, "+")):
        if len(rows):
            size = float(np.clip(70 / np.sqrt(len(rows)), 2, 8))
            (marks,) = ax.plot(*xy[rows].T, shape, color=INK, ms=size, mew=size / 6, zorder=3.5)
            keys.append((marks, f"{name} ({len(rows):,})"))
    legend(ax, keys)
    return ax


class _Scene(NamedTuple):
    data: Labelled
    columns: Any
    #: The kept rows or the prototypes.
    sites: Floats
    site_codes: NDArray[np.uint32]
    has_cells: bool
    violated: NDArray[np.int64]
    ignored: NDArray[np.int64]


def _of_rows(X: Any, y: Any, subset: Subset | ArrayLike) -> _Scene:
    points, codes, _ = data = as_labelled(X, y)
    kept = np.unique(as_indices(subset, len(points)))
    ignored = as_indices(subset.ignored if isinstance(subset, Subset) else [], len(points))
    stats = subset.stats if isinstance(subset, Subset) else {}
    metric, votes = stats.get("metric", "euclidean"), stats.get("n_neighbors", 1) > 1
    # A Subset cannot hold a function. The check is run in any case: it validates the coordinates.
    known = "euclidean" if metric == "callable" else metric
    violated = np.setdiff1d(violations(X, codes, kept, metric=known, p=stats.get("p", 2)), ignored)
    if votes or metric == "callable":
        violated = violated[:0]
    has_cells, columns = metric == "euclidean" and not votes, getattr(X, "columns", None)
    return _Scene(data, columns, points[kept], codes[kept], has_cells, violated, ignored)


def _of_prototypes(X: Any, y: Any, found: Prototypes) -> _Scene:
    data = as_labelled(found.transform(X), y)
    # It validates the coordinates.
    violations(data.points, data.codes, [0])
    code = {label: at for at, label in enumerate(data.classes)}
    if unknown := [label for label in found.y.tolist() if label not in code]:
        raise ValueError(f"the prototypes have the label {unknown[0]!r}, which y does not")
    codes = np.array([code[label] for label in found.y], dtype=np.uint32)
    ignored = as_indices(found.ignored, len(data.codes))
    columns = None if found.stats["learned_metric"] else getattr(X, "columns", None)
    # Under cosine they have length one, and so their Euclidean cells are the classifier's too.
    return _Scene(data, columns, as_points(found.X), codes, True, ignored[:0], ignored)


def _in_plane(ax: Axes, points: Floats, sites: Floats, columns: Any) -> list[Floats]:
    if points.shape[1] > 2:
        centre = points.mean(axis=0)
        sample = points[:: max(1, len(points) // 2000)] - centre
        directions = np.linalg.svd(sample, full_matrices=False)[2][:2]
        ax.set(xlabel="principal component 1", ylabel="principal component 2")
        ax.set_title(f"Projection from {points.shape[1]} dimensions")
        points, sites = (points - centre) @ directions.T, (sites - centre) @ directions.T
    elif columns is not None:
        for axis, name in zip((ax.xaxis, ax.yaxis), columns, strict=False):
            axis.set_label_text(str(name), parse_math=False)
    if points.shape[1] == 1:
        ax.set_yticks([])
        return [np.column_stack([xs, np.zeros(len(xs))]) for xs in (points, sites)]
    return [points, sites]
