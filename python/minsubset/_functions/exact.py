"""`minimum_consistent_subset`: a proven minimum for any data."""

import os

from numpy.typing import ArrayLike

from .. import _core
from .._docstrings import shares_parameters
from .._input.labels import as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._results.subset import Subset
from .._results.warnings import Diagnostics
from .._runtime import Run, warn
from ..exceptions import TimeLimitWarning
from .check_encoding import check_covered
from .condense import condense

__all__ = ["minimum_consistent_subset"]


@shares_parameters(condense)
def minimum_consistent_subset(
    X: ArrayLike,
    y: ArrayLike,
    *,
    metric: MetricLike = "euclidean",
    p: float = 2,
    time_limit: float | None = 60,
    n_jobs: int | None = None,
    progress: bool = False,
    certificate: str | os.PathLike[str] | None = None,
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
    X : array-like or sparse matrix of shape (n_rows, n_features) or (n_rows,)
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
    certificate : str or path-like, optional
        A folder to write ``model.opb`` and ``proof.pbp`` to: a proof of the bounds that the result
        reports, which VeriPB and `check_encoding` verify without trusting this solver. All input
        then goes to MaxSAT. The metric must have an exact form, which haversine, a callable and a
        fractional `p` do not. The proof ends early at 256 MiB of model or 2 GiB of proof.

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
    OSError
        If the certificate cannot be written, or its folder has one already. No file is left behind.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> ms.minimum_consistent_subset(X, y)
    Subset(size=10, lower_bound=10, optimal=True, method='maxsat')
    """
    run = Run(time_limit=time_limit, n_jobs=n_jobs)
    distance, data = as_metric(metric, p), as_labelled_rows(X, y, metric=metric)
    given = data.for_core(distance)
    with run.bar("minimum", progress) as show:
        if certificate is None:
            fields = _core.minimum_consistent_subset(given, run)
        else:
            check_covered(X, metric, p)
            fields = _core.certified_minimum(given, _check_folder(certificate), run)
        show(len(fields["indices"]), fields["lower_bound"])
    fields["stats"] |= {"metric": distance.name, "p": distance.p}
    subset = data.subset(fields)
    Diagnostics.of(fields).warn_of_ignored_rows(data.absent_labels(subset.indices))
    if not subset.optimal:
        if fields["stats"].get("certificate_full"):
            reason, remedy = "the certificate reached its size limit", "ask for no certificate"
        elif time_limit is None:
            reason, remedy = "X is too large for a proof", "set a time_limit to search for longer,"
        else:
            reason, remedy = f"time_limit={time_limit} passed without a proof", "allow more time"
        warn(
            f"{reason}: the subset is consistent and has {len(subset)} rows, and the minimum is at "
            f"least {subset.lower_bound}; {remedy} or use fewer rows",
            TimeLimitWarning,
        )
    return subset


def _check_folder(certificate: object) -> str:
    if not isinstance(certificate, str | os.PathLike):
        raise TypeError(f"certificate must be the path of a folder, not {certificate!r}")
    if not (folder := os.fsdecode(certificate)):
        raise ValueError('certificate must name a folder; for the current one, pass "."')
    return folder
