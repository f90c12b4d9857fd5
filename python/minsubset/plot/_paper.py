"""The paper's planar pictures, drawn from what the solvers put in `stats`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Wedge

from .._docstrings import shares_parameters
from .._functions.cones import solve_size_two
from .._functions.polynomial import solve_one_red
from .._functions.separator import solve_separator
from .._input.indices import as_indices
from .._input.labels import Labelled, as_labelled
from .._results.subset import Subset
from ._cells import draw_cells
from ._style import INK, Floats, Key, axes, colour, draw_rows, frame, legend


@shares_parameters(solve_one_red)
def one_red(X: Any, y: Any, subset: Subset | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the arcs about the red point that cover the blue ones, one for each kept blue row.

    Parameters
    ----------
    X, y
        As for `minsubset.solve_one_red`.
    subset : Subset, optional
        The result of `minsubset.solve_one_red`. By default it is computed.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import minsubset as ms
    >>> ax = ms.plot.one_red([[0, 0], [2, 0], [3, 1], [-2, 1], [0, -2]], list("rbbbb"))
    """
    subset = solve_one_red(X, y) if subset is None else subset
    ax, (xy, codes, _), keys = _begin(ax, X, y, subset, "arcs", "solve_one_red")
    red, arcs = xy[subset.stats["red"]], subset.stats["arcs"]
    radius = 0.5 * np.median(np.hypot(*(xy[arcs[:, 0]] - red).T))
    view = frame(ax, np.vstack([xy, red - radius, red + radius]))
    keys.append(draw_cells(ax, xy[subset.indices], codes[subset.indices].astype(np.int64), view))
    for at, rows in enumerate(arcs):
        towards, start, end = np.degrees(np.arctan2(*(xy[rows] - red).T[::-1]))
        reach, tint = radius * (0.9 - 0.1 * at), colour(2 + at)
        # An arc of one ray still needs some width to be seen.
        arc = Wedge(
            red, reach, start - 1, start + (end - start) % 360 + 1, width=0.06 * radius, color=tint
        )
        ax.add_patch(arc)
        foot = red + reach * np.array([np.cos(np.radians(towards)), np.sin(np.radians(towards))])
        ax.plot(*np.array([foot, xy[rows[0]]]).T, ":", color=tint, lw=1.5)
        keys.append((arc, f"arc of row {rows[0]}"))
    legend(ax, keys)
    return ax


@shares_parameters(solve_size_two)
def size_two(X: Any, y: Any, subset: Subset | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the two hulls, their separating tangents, and the consistent pair with its bisector.

    Without a consistent pair, only the rows are drawn.

    Parameters
    ----------
    X, y
        As for `minsubset.solve_size_two`.
    subset : Subset, optional
        The result of `minsubset.solve_size_two`. By default it is computed.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import minsubset as ms
    >>> ax = ms.plot.size_two([[0, 0], [1, 2], [0, 3], [4, 0], [4, 2], [6, 1]], list("aaabbb"))
    """
    subset = solve_size_two(X, y) if subset is None else subset
    ax, (xy, _, _), keys = _begin(ax, X, y, subset, "tangents", "solve_size_two")
    frame(ax, xy)
    if subset is None:
        ax.set_title("No consistent pair")
    else:
        for code, name in enumerate(("first_hull", "second_hull")):
            ax.add_patch(Polygon(xy[subset.stats[name]], color=colour(code), alpha=0.2))
        ends = xy[subset.stats["tangents"]].reshape(-1, 2, 2)
        tangents = [ax.axline(tuple(a), tuple(b), color="0.45", ls="--", lw=1) for a, b in ends]
        keys.extend((line, "separating tangents") for line in tangents[:1])
        a, b = xy[subset.indices]
        middle = (a + b) / 2
        ax.plot(*np.array([a, b]).T, ":", color=INK, lw=1)
        along = middle + (b - a)[::-1] * [-1, 1]
        keys.append((ax.axline(tuple(middle), tuple(along), color=INK), "bisector of the pair"))
    legend(ax, keys)
    return ax


@shares_parameters(solve_separator)
def noose(X: Any, y: Any, subset: Subset | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the separator algorithm's first noose on the Voronoi diagram of its answer.

    Parameters
    ----------
    X, y
        As for `minsubset.solve_separator`.
    subset : Subset, optional
        The result of `minsubset.solve_separator`. By default it is computed, with ``leaf_size=1``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import minsubset as ms
    >>> ax = ms.plot.noose([[0, 0], [4, 1], [2, 3], [5, 5], [1, 6]], list("abcab"))
    """
    subset = solve_separator(X, y, leaf_size=1) if subset is None else subset
    assert subset is not None, "without k there is always a subset"
    ax, (xy, codes, _), keys = _begin(
        ax, X, y, subset, "noose", "solve_separator after a split (leaf_size=1)"
    )
    corners: Floats = subset.stats["noose"]
    sites = np.vstack([xy[subset.indices], subset.stats["outer_points"]])
    view = frame(ax, np.vstack([xy, corners]))
    keys.append(draw_cells(ax, sites, np.append(codes[subset.indices], [-1] * 3), view))
    (loop,) = ax.plot(
        *np.vstack([corners, corners[:1]]).T, "--", color=colour(7), lw=2.2, zorder=3.5
    )
    (vertices,) = ax.plot(*corners[1::2].T, "*", color=colour(7), ms=11, zorder=4)
    legend(ax, [*keys, (loop, "noose"), (vertices, "its Voronoi vertices")])
    return ax


def _begin(
    ax: Axes | None, X: Any, y: Any, subset: Subset | None, stat: str, solver: str
) -> tuple[Axes, Labelled, list[Key]]:
    if subset is not None and not (isinstance(subset, Subset) and stat in subset.stats):
        raise ValueError(f"subset has no stats[{stat!r}]; pass a result of {solver}")
    data = as_labelled(X, y)
    if data.points.shape[1] == 1:
        data = data._replace(points=np.column_stack([data.points, np.zeros(len(data.points))]))
    kept = as_indices([] if subset is None else subset, len(data.points))
    ax = axes(ax)
    return ax, data, draw_rows(ax, data.points, data.codes, kept, data.classes)
