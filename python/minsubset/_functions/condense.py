"""`condense`: a small consistent subset of any data."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._input.keep import kept_codes
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._input.options import (
    ON_CONFLICT,
    WEIGHTS,
    as_seed,
    check_choice,
    check_int,
    check_nonnegative,
    check_optional_int,
)
from .._input.rows import is_noncanonical, weights_overflow_float32
from .._results.subset import Subset
from .._results.warnings import caveats, left_out
from .._runtime import Run
from .consistency import as_indices

# The metrics that end in a root.
_ROOTED = ("euclidean", "minkowski")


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
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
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
        "jaccard"; "precomputed", where row i of X holds the distances from row i; or a function
        ``metric(a, b)`` of two rows.
    p : float, default=2
        The power of "minkowski".
    init : Subset or array-like of int, optional
        Start from these rows, such as the subset from before more rows were appended to X. They
        are mended and pruned, and then searched from as `effort` says.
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
    arguments = dict(locals())
    run = Run(time_limit=time_limit, n_jobs=n_jobs)
    return condense_labelled(as_labelled_rows(X, y), run, arguments, X)


def condense_labelled(
    data: Labelled, run: Run, arguments: Mapping[str, Any], given: Any = None
) -> Subset:
    """`condense` on converted input. `arguments` holds its keywords, and `given` is X before the
    conversion, if scikit-learn is to meet that."""
    subset = condense_quietly(data, run, arguments, given)
    warn_about(subset, data.codes[subset.indices], data, arguments["time_limit"])
    return subset


def warn_about(
    subset: Subset, kept: NDArray[np.uint32], data: Labelled, time_limit: float | None
) -> None:
    """`kept` has the code of each kept row."""
    omissions = left_out(subset.stats, kept, data)
    for message in (*omissions, *caveats(subset.stats, time_limit, subset.method == "max_size")):
        warnings.warn(message, stacklevel=4)


def condense_quietly(
    data: Labelled, run: Run, arguments: Mapping[str, Any], given: Any = None
) -> Subset:
    """The same without warnings. A further argument, "pinned", keeps so many first rows."""
    metric, init = as_metric(arguments["metric"], arguments["p"]), arguments.get("init")
    weights = arguments["weights"]
    options = {
        "effort": check_nonnegative("effort", arguments["effort"]),
        "n_neighbors": check_int("n_neighbors", arguments["n_neighbors"], 1),
        "weights": check_choice("weights", "uniform" if weights is None else weights, WEIGHTS),
        "pinned": arguments.get("pinned", 0),
        "edit": check_optional_int("edit", arguments["edit"], 1),
        "max_size": check_optional_int("max_size", arguments["max_size"], 1),
        "keep": kept_codes(arguments["keep"], data),
        "on_conflict": check_choice("on_conflict", arguments["on_conflict"], ON_CONFLICT),
        "init": as_indices([] if init is None else init, len(data.codes), "init"),
        "seed": as_seed(arguments["random_state"]),
    }
    with run.bar("condense", arguments["progress"]) as show:
        fields = _core.condense(data.for_core(metric), options, run)
        fields["stats"] |= {
            "metric": metric.name,
            "p": metric.p,
            "n_neighbors": options["n_neighbors"],
            "noncanonical": is_noncanonical(given, metric.name),
        }
        if weights == "distance" and options["n_neighbors"] > 1 and metric.name in _ROOTED:
            fields["stats"]["out_of_range"] |= weights_overflow_float32(data.points, metric.p)
        subset = data.subset(fields)
        show(len(subset), subset.lower_bound)
    return subset
