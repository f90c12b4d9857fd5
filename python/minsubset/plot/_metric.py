"""What a learned metric has found."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from sklearn.utils.validation import check_is_fitted

from .._input.labels import align_classes, as_labelled
from .._input.options import check_int
from .._results.prototypes import Prototypes, importances_of, input_columns, linear_map_of
from ._style import BLUE, axes, draw_sites, frame, legend


def feature_importances(model: Any, *, max_features: int = 20, ax: Axes | None = None) -> Axes:
    """Draw each column's share in a learned metric, with the largest first.

    Parameters
    ----------
    model : PrototypeClassifier or Prototypes
        Fitted with a learned metric.
    max_features : int, default=20
        Further columns share one bar.
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ms.PrototypeClassifier(size=3, learn_metric=True).fit(X, y)
    >>> ax = ms.plot.feature_importances(model)
    """
    found = _with_metric(model)
    shares, names = (
        importances_of(found),
        getattr(model, "feature_names_in_", input_columns(found)[1]),
    )
    order = np.argsort(-shares, kind="stable")
    shown, others = np.split(order, [check_int("max_features", max_features, 1)])
    labels = [f"column {at}" if names is None else str(names[at]) for at in shown]
    ax = axes(ax)
    ax.barh(range(len(shown)), shares[shown], color=BLUE)
    if len(others):
        ax.barh(len(shown), shares[others].sum(), color="#999999")
        labels.append(f"{len(others):,} more")
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set(xlabel="share of the learned metric", ylim=(len(labels) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def components(model: Any, X: Any, y: Any, *, ax: Axes | None = None) -> Axes:
    """Draw rows and prototypes in the first two components of a learned metric.

    Turning the metric's space changes no distance, so its components have no order of their own.
    The first two here are the directions in which the prototypes differ most.

    Parameters
    ----------
    model : PrototypeClassifier or Prototypes
        Fitted with a learned metric.
    X, y : array-like
        Any rows with the model's columns, and their labels.
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True)
    >>> ax = ms.plot.components(ms.learn_prototypes(X, y, size=3, learn_metric=True), X, y)
    """
    found = _with_metric(model)
    data = as_labelled(found.transform(X), y)
    (of_rows, of_points), classes = align_classes(data.typed_classes(), found.y)
    centre = found.X.mean(axis=0)
    directions = np.linalg.eigh((found.X - centre).T @ (found.X - centre))[1][:, :-3:-1]
    xy, site_xy = ((points - centre) @ directions for points in (data.points, found.X))
    codes, ax = of_rows[data.codes], axes(ax)
    ax.set(xlabel="first component", ylabel="second component")
    if directions.shape[1] == 1:
        xy, site_xy = np.c_[xy, codes], np.c_[site_xy, of_points]
        ax.set_yticks(range(len(classes)), list(map(str, classes)), parse_math=False)
        ax.set(ylabel="label")
    legend(ax, draw_sites(ax, (xy, codes), (site_xy, of_points), classes, "prototypes"))
    frame(ax, np.vstack([xy, site_xy]))
    if directions.shape[1] == 1:
        ax.set_aspect("auto")
    return ax


def _with_metric(model: Any) -> Prototypes:
    if hasattr(model, "fit"):
        check_is_fitted(model)
    found = getattr(model, "prototypes_", model)
    if not isinstance(found, Prototypes) or linear_map_of(found) is None:
        raise ValueError(
            "model has no learned metric; pass a PrototypeClassifier or the result of "
            "learn_prototypes, with learn_metric=True"
        )
    return found
