"""Size against time."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._results.subset import Subset
from ._style import BLUE, VERMILION, axes


def history(subset: Subset, *, ax: Axes | None = None) -> Axes:
    """Draw the best size and the lower bound against time.

    Parameters
    ----------
    subset : Subset
        The result of `minsubset.condense` or `minsubset.minimum_consistent_subset`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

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
