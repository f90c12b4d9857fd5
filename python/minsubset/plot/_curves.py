"""Size against time, and accuracy against size."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from .._labels import as_labelled
from .._subset import Subset
from ._style import BLUE, INK, VERMILION, axes


def history(subset: Subset, *, ax: Axes | None = None) -> Axes:
    """Draw the best size and the lower bound against time.

    `subset` comes from `condense` or `minimum_consistent_subset`.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_wine
    >>> ax = ms.plot.history(ms.minimum_consistent_subset(*load_wine(return_X_y=True)))
    """
    if not isinstance(subset, Subset) or "history" not in subset.stats:
        raise ValueError(
            "subset has no history; pass a result of condense or minimum_consistent_subset"
        )
    seconds, size, bound = subset.stats["history"].T
    ax = axes(ax)
    ax.step(seconds, size, "o-", where="post", color=BLUE, ms=3, label="size")
    ax.step(seconds, bound, "s--", where="post", color=VERMILION, ms=3, label="lower bound")
    # The exact solver starts from all rows, which would flatten the rest.
    top = 1.1 * min(size.max(), 4 * size.min())
    ax.set(xlabel="seconds", ylabel="rows", xlim=(0, None), ylim=(0, top))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return ax


def accuracy(
    X: Any, y: Any, sizes: Iterable[int], *, cv: Any = 3, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw cross-validated accuracy against `max_size`, beside that of k-NN on all rows.

    Parameters
    ----------
    X, y : array-like
    sizes : iterable of int
        The values of `max_size`. The band is one standard deviation over the folds.
    cv : int or cross-validation splitter, default=3
        An integer gives that many stratified folds, shuffled with a fixed seed.
    ax : matplotlib.axes.Axes, optional
    **options
        Further parameters of `CondensedNeighborsClassifier`.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> ax = ms.plot.accuracy(*load_iris(return_X_y=True), sizes=[3, 5, 10])
    """
    from sklearn.model_selection import StratifiedKFold, cross_val_score
    from sklearn.neighbors import KNeighborsClassifier

    from .._classifier import CondensedNeighborsClassifier

    points, codes, classes = as_labelled(X, y)
    sizes = sorted(sizes)
    if not sizes:
        raise ValueError("sizes is empty; give the values of max_size to try")
    splitter = StratifiedKFold(cv, shuffle=True, random_state=0) if isinstance(cv, int) else cv
    # The same folds for every model. `keep` speaks of the caller's labels.
    folds = list(splitter.split(points, codes))
    labels = np.array(classes.tolist())[codes]

    def scores(model: Any) -> Any:
        return cross_val_score(model, points, labels, cv=folds, error_score="raise")

    models = [CondensedNeighborsClassifier(max_size=size, **options) for size in sizes]
    condensed = np.array([scores(model) for model in models])
    k = models[0].n_neighbors
    full = scores(KNeighborsClassifier(k, metric=models[0].metric, p=models[0].p)).mean()
    mean, spread = condensed.mean(axis=1), condensed.std(axis=1)
    ax = axes(ax)
    ax.plot(sizes, mean, "o-", color=BLUE, label="condensed")
    ax.fill_between(sizes, mean - spread, mean + spread, color=BLUE, alpha=0.15, lw=0)
    ax.axhline(full, color=INK, ls="--", lw=1, label=f"{k}-NN on all rows")
    ax.set(xscale="log", xlabel="max_size", ylabel="held-out accuracy")
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.legend(frameon=False, loc="lower right")
    return ax
