"""`condense`: a small consistent subset of any data."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._input.indices import as_indices
from .._input.keep import kept_codes
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import Metric, MetricLike, as_metric
from .._input.options import (
    ON_CONFLICT,
    WEIGHTS,
    RandomState,
    as_seed,
    check_choice,
    check_int,
    check_nonnegative,
    check_optional_int,
)
from .._input.rows import Rows, is_noncanonical, weights_overflow_float32
from .._results.subset import Subset
from .._results.warnings import Diagnostics
from .._runtime import Run

# The metrics that end in a root.
_ROOTED = ("euclidean", "minkowski")


@dataclass(frozen=True)
class CondenseOptions:
    """The options of `condense` after their checks, as the core reads them."""

    metric: Metric
    effort: float
    n_neighbors: int
    weights: str
    edit: int | None
    max_size: int | None
    on_conflict: str
    seed: int
    #: The codes of the labels whose rows are all kept.
    keep: list[int] = field(default_factory=list)
    init: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    #: Rows that stay in the subset.
    pinned: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(0, np.uint32))

    @classmethod
    def checked(
        cls,
        metric: Metric,
        *,
        effort: float,
        on_conflict: str,
        random_state: RandomState,
        n_neighbors: int = 1,
        weights: str | None = None,
        edit: int | None = None,
        max_size: int | None = None,
    ) -> "CondenseOptions":
        return cls(
            metric,
            effort=check_nonnegative("effort", effort),
            n_neighbors=check_int("n_neighbors", n_neighbors, 1),
            weights=check_choice("weights", "uniform" if weights is None else weights, WEIGHTS),
            edit=check_optional_int("edit", edit, 1),
            max_size=check_optional_int("max_size", max_size, 1),
            on_conflict=check_choice("on_conflict", on_conflict, ON_CONFLICT),
            seed=as_seed(random_state),
        )

    @property
    def is_weighted(self) -> bool:
        """Whether votes count by the inverse of their distance, which takes several voters."""
        return self.weights == "distance" and self.n_neighbors > 1


def condense(
    X: ArrayLike,
    y: ArrayLike,
    *,
    effort: float = 1,
    time_limit: float | None = None,
    n_neighbors: int = 1,
    weights: str = "uniform",
    edit: int | None = None,
    max_size: int | None = None,
    keep: Any = None,
    metric: MetricLike = "euclidean",
    p: float = 2,
    init: ArrayLike | Subset | None = None,
    on_conflict: str = "majority",
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Subset:
    """Find a small subset whose nearest-neighbour rule gets every row right.

    The subset is consistent with a small margin, so that scikit-learn's rounded distances
    agree. Rows that the guarantee leaves out are listed in ``ignored``.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_rows, n_features) or (n_rows,)
        Real numbers. Scale the features first.
    y : array-like of shape (n_rows,)
        Class labels.
    effort : float, default=1
        A deterministic work budget that scales with the input. 0 does not search, and more
        effort never gives a larger subset.
    time_limit : float, optional
        Search for this many seconds, whatever `effort` is, or until the subset is proven
        minimal. The first consistent subset is always finished, with a warning if it is late,
        unless `max_size` rules it out.
    n_neighbors : int, default=1
        The k of the classifier that will use the subset. Its vote is right for each row that
        the vote over all rows gets right, however distance ties are broken.
    weights : {"uniform", "distance"}
        Those of that classifier. With "distance", its vote is right for every row.
    edit : int, optional
        First set aside each row for which, among this many nearest other rows, another label
        has more votes than its own. Use it for noisy labels. No class vanishes.
    max_size : int, optional
        If no consistent subset this small is found, return this many rows with the fewest
        training errors found. Every class is present, and the errors are in ``ignored``.
    keep : label, list of labels or "minority", optional
        Keep all rows with these labels.
    metric : str or callable, default="euclidean"
        "euclidean" ("l2"), "manhattan" ("l1", "cityblock") or "cosine", which also take sparse X;
        "chebyshev", "minkowski", "haversine" (latitude and longitude in radians), "hamming" or
        "jaccard"; "nan_euclidean", which takes missing values; "precomputed", where row i of X
        holds the distances from row i; or a function ``metric(a, b)`` of two rows.
    p : float, default=2
        The power of "minkowski".
    init : Subset or array-like of int, optional
        Start from these rows, such as the subset from before more rows were appended to X. They
        are repaired and pruned, and then searched from as `effort` says.
    on_conflict : {"majority", "raise"}
        For rows with equal coordinates and different labels: keep the most frequent label of
        each such place and warn, or raise ValueError.
    random_state : int, RandomState, Generator or None, default=0
        Without a time limit, an integer gives the same subset for any `n_jobs`.
    n_jobs : int, optional
        The number of threads; by default, all that are available.
    progress : bool, default=False
        Show a tqdm bar with the best size so far.

    Returns
    -------
    Subset
        ``stats["history"]`` has a row of seconds, size and lower bound for each improvement.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> subset = ms.condense(X, y)
    >>> len(subset), ms.is_consistent(X, y, subset.indices)
    (11, True)
    """
    run, data = Run(time_limit=time_limit, n_jobs=n_jobs), as_labelled_rows(X, y, metric=metric)
    options = CondenseOptions.checked(
        as_metric(metric, p),
        effort=effort,
        n_neighbors=n_neighbors,
        weights=weights,
        edit=edit,
        max_size=max_size,
        on_conflict=on_conflict,
        random_state=random_state,
    )
    start = as_indices([] if init is None else init, len(data.codes), "init")
    options = replace(options, keep=kept_codes(keep, data), init=start)
    return condense_labelled(data, options, run, progress, X)[0]


def condense_labelled(
    data: Labelled, options: CondenseOptions, run: Run, progress: bool, given: Any = None
) -> tuple[Subset, Diagnostics]:
    """`condense` on converted input, with its warnings.

    `given` is X before the conversion, if the caller will hand that to scikit-learn.
    """
    with run.bar("condense", progress) as show:
        fields = _core.condense(data.for_core(options.metric), options, run)
        show(len(fields["indices"]), fields["lower_bound"])
    diagnostics = add_stats(fields, options, data.points, given)
    subset = data.subset(fields)
    warn_about_subset(subset, diagnostics, data.absent_labels(subset.indices), run)
    return subset, diagnostics


def add_stats(
    fields: dict[str, Any], options: CondenseOptions, rows: Rows, given: Any = None
) -> Diagnostics:
    """Complete the core's answer with what only Python knows."""
    metric = options.metric
    fields["stats"] |= {"metric": metric.name, "p": metric.p, "n_neighbors": options.n_neighbors}
    diagnostics = Diagnostics.of(fields)
    overflows = (
        options.is_weighted and metric.name in _ROOTED and weights_overflow_float32(rows, metric.p)
    )
    diagnostics = replace(
        diagnostics,
        out_of_range=diagnostics.out_of_range or overflows,
        noncanonical=is_noncanonical(given, metric.name),
    )
    fields["stats"] |= diagnostics.flags()
    return diagnostics


def warn_about_subset(
    subset: Subset, diagnostics: Diagnostics, lost: NDArray[Any], run: Run
) -> None:
    diagnostics.warn_of_ignored_rows(lost)
    diagnostics.warn_of_precision()
    diagnostics.warn_if_late(run.time_limit, is_sample=subset.method == "max_size")
