"""`minimum_consistent_subset`: a proven minimum for any data."""

from numpy.typing import ArrayLike

from .. import _core
from .._input.labels import as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._results.subset import Subset
from .._results.warnings import Diagnostics
from .._runtime import Run, warn
from ..exceptions import TimeLimitWarning

__all__ = ["minimum_consistent_subset"]


def minimum_consistent_subset(
    X: ArrayLike,
    y: ArrayLike,
    *,
    metric: MetricLike = "euclidean",
    p: float = 2,
    time_limit: float | None = 60,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Subset:
    """Find a smallest consistent subset, and prove that it is one.

    Under the Euclidean metric, a line, two parallel lines, one red point and a consistent pair in
    the plane go to their own solvers. For any other input, a search lowers the size while
    core-guided MaxSAT raises a lower bound. The problem is NP-hard: expect proofs up to a few
    thousand rows.

    Distances are compared exactly, so the subset may rest on a near-tie that a classifier's
    rounding decides the other way. `condense` leaves a margin for that.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features) or (n_rows,)
        Real numbers. Scale the features first.
    y : array-like of shape (n_rows,)
        Class labels.
    metric, p
        As for `minsubset.condense`.
    time_limit : float or None, default=60
        In seconds. With None it runs to a proof, and the rows do not depend on `n_jobs` or timing.
    n_jobs : int, optional
        The number of threads; by default, all that are available. The proof uses one.
    progress : bool, default=False
        Show a tqdm bar with the best size and lower bound so far.

    Returns
    -------
    Subset
        Always consistent. ``method`` names the solver, and ``stats["history"]`` has a row of
        seconds, size and lower bound for each improvement.

    Warns
    -----
    TimeLimitWarning
        If it ends without a proof. ``optimal`` is then False, and ``lower_bound`` still holds.

    Raises
    ------
    ValueError
        If no subset is consistent, as when two rows at one place have different labels.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> ms.minimum_consistent_subset(X, y)
    Subset(size=10, lower_bound=10, optimal=True, method='maxsat')
    """
    run = Run(time_limit=time_limit, n_jobs=n_jobs)
    distance, data = as_metric(metric, p), as_labelled_rows(X, y)
    with run.bar("minimum", progress) as show:
        fields = _core.minimum_consistent_subset(data.for_core(distance), run)
        show(len(fields["indices"]), fields["lower_bound"])
    fields["stats"] |= {"metric": distance.name, "p": distance.p}
    subset = data.subset(fields)
    Diagnostics.of(fields).warn_of_ignored_rows(data.absent_labels(subset.indices))
    if not subset.optimal:
        reason = (
            "X is too large for a proof"
            if time_limit is None
            else f"time_limit={time_limit} passed without a proof"
        )
        warn(
            f"{reason}: the subset is consistent and has {len(subset)} rows, and the minimum is at "
            f"least {subset.lower_bound}; allow more time or use fewer rows",
            TimeLimitWarning,
        )
    return subset
