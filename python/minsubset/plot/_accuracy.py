"""Accuracy against size."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from .._input.labels import as_labelled_rows
from .._input.metrics import as_metric
from .._input.options import check_choice
from .._input.sizes import LEARNED_METRICS
from ._style import BLUE, GREEN, INK, VERMILION, axes

# In the order of drawing: each method's words, colour and line.
_LOOKS = {
    "condense": ("condensed", BLUE, "o-"),
    "select": ("selected rows", GREEN, "s-"),
    "learn": ("learned prototypes", VERMILION, "D-"),
    "random": ("random rows", "#777777", "^:"),
}

_ONLY_CONDENSE = ("n_neighbors", "edit", "keep", "on_conflict")


def accuracy(
    X: Any,
    y: Any,
    sizes: Iterable[int],
    *,
    cv: Any = 3,
    ax: Axes | None = None,
    methods: Iterable[str] | None = None,
    **options: Any,
) -> Axes:
    """Draw each method's cross-validated accuracy against size, beside that of k-NN on all rows.

    Parameters
    ----------
    X, y : array-like
        The rows and their labels.
    sizes : iterable of int
        The numbers of rows or points. A band is one standard deviation over the folds.
    cv : int or cross-validation splitter, default=3
        An integer gives that many stratified folds, shuffled with a fixed seed.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.
    methods : iterable of {"condense", "select", "learn", "random"}, optional
        `condense` with `max_size`, the two kinds of prototypes, and a stratified random sample.
        By default, all that the options allow: only "condense" takes `n_neighbors`, `edit` and
        `keep`, and "learn" needs the Euclidean or the cosine metric.
    **options : dict
        Further parameters of the classifiers. Each goes to those that have it.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> ax = ms.plot.accuracy(*load_iris(return_X_y=True), sizes=[3, 5, 10])
    """
    from sklearn.model_selection import StratifiedKFold, cross_val_score
    from sklearn.neighbors import KNeighborsClassifier

    data = as_labelled_rows(X, y, metric=options.get("metric"))
    sizes = sorted(sizes)
    if not sizes:
        raise ValueError("sizes is empty; give the numbers of rows to try")
    splitter = StratifiedKFold(cv, shuffle=True, random_state=0) if isinstance(cv, int) else cv
    # The same folds for every model. `keep` and `class_weight` speak of the caller's labels.
    folds = list(splitter.split(data.points, data.codes))
    labels, rows = data.typed_classes()[data.codes], min(len(train) for train, _ in folds)

    def scores(model: Any, targets: Any = labels) -> Any:
        return cross_val_score(model, data.points, targets, cv=folds, error_score="raise")

    curves = {
        method: np.array([scores(_model(method, size, rows, options)) for size in sizes])
        for method in _methods(methods, options)
    }
    k, metric = options.get("n_neighbors", 1), options.get("metric", "euclidean")
    power = {"p": options.get("p", 2)} if metric == "minkowski" else {}
    full = scores(KNeighborsClassifier(k, metric=metric, **power), data.codes).mean()
    ax = axes(ax)
    for method, curve in curves.items():
        words, colour, line = _LOOKS[method]
        mean, spread = curve.mean(axis=1), curve.std(axis=1)
        ax.plot(sizes, mean, line, color=colour, ms=5, label=words)
        ax.fill_between(sizes, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0)
    ax.axhline(full, color=INK, ls="--", lw=1, label=f"{k}-NN on all rows")
    ax.set(xscale="log", xlabel="rows or points kept", ylabel="held-out accuracy")
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.legend(frameon=False, loc="lower right")
    return ax


def _methods(asked: Iterable[str] | None, options: dict[str, Any]) -> list[str]:
    metric = as_metric(options.get("metric", "euclidean"), options.get("p", 2)).name
    special = [name for name in ("edit", "keep") if options.get(name) is not None]
    special += ["n_neighbors"] if options.get("n_neighbors", 1) != 1 else []
    allowed = ["condense"] if special else list(_LOOKS)
    if asked is None:
        return [name for name in allowed if name != "learn" or metric in LEARNED_METRICS]
    asked = [asked] if isinstance(asked, str) else list(asked)
    for name in asked:
        if check_choice("each of methods", name, list(_LOOKS)) not in allowed:
            raise ValueError(f'{special[0]} is an option of "condense" alone, not of {name!r}')
    return [name for name in _LOOKS if name in asked]


def _model(method: str, size: int, rows: int, options: dict[str, Any]) -> Any:
    from .._estimators.condensed_classifier import CondensedNeighborsClassifier
    from .._estimators.prototype_classifier import PrototypeClassifier

    def without(*names: str) -> dict[str, Any]:
        return {name: value for name, value in options.items() if name not in names}

    if method == "condense":
        return CondensedNeighborsClassifier(
            max_size=size, **without("class_weight", "learn_metric")
        )
    if method == "learn":
        return PrototypeClassifier(size=min(size, rows), **without(*_ONLY_CONDENSE))
    own = without(*_ONLY_CONDENSE, "learn_metric")
    if method == "random":
        own["effort"] = 0
    return PrototypeClassifier(method="select", size=min(size, rows), **own)
