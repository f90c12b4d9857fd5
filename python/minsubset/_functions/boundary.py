"""`boundary_subset`: the rows that decide every query."""

from numpy.typing import ArrayLike

from .. import _core
from .._docstrings import shares_parameters
from .._input.arrays import as_points
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import Metric, as_metric
from .._input.options import ON_CONFLICT, check_choice
from .._results.subset import Subset
from .._results.warnings import Diagnostics
from .._runtime import Run
from .condense import condense


@shares_parameters(condense)
def boundary_subset(
    X: ArrayLike,
    y: ArrayLike,
    *,
    metric: str = "euclidean",
    on_conflict: str = "majority",
    n_jobs: int | None = None,
) -> Subset:
    """Keep the rows whose Voronoi cell touches a cell of another label.

    With them, one neighbour answers every query as it does with all rows. Where the nearest rows
    of a query have several labels, all of those rows are kept, so a tie that goes to the earliest
    row goes the same way too. It takes O(n log n) expected time.

    Parameters
    ----------
    X : array-like of shape (n_rows, 2) or (n_rows,)
        Points in the plane, or on one line in any dimension; under "haversine", latitude and
        longitude in radians.
    y : array-like of shape (n_rows,)
        Class labels.
    metric : {"euclidean", "haversine"}
        The first is exact. The second is exact for places that rounding has moved by 1e-15.
    on_conflict : {"majority", "raise"}
        As for `minsubset.condense`. The overruled rows do not count among "all rows".
    n_jobs : int, optional
        The number of threads, for all but the triangulation.

    Returns
    -------
    Subset
        Of duplicates it has the first. With a single label it has one row.

    Examples
    --------
    >>> import minsubset as ms
    >>> ms.boundary_subset([0, 1, 2, 3, 4], ["a", "a", "a", "b", "b"]).indices
    array([2, 3])
    """
    run = Run(n_jobs=n_jobs)
    return boundary_labelled(as_labelled_rows(X, y), as_metric(metric), on_conflict, run)


def boundary_labelled(data: Labelled, metric: Metric, on_conflict: str, run: Run) -> Subset:
    """`boundary_subset` on converted input."""
    if metric.name not in ("euclidean", "haversine"):
        raise ValueError(
            f'the boundary subset needs the metric "euclidean" or "haversine", not '
            f"{metric.measure!r}; for any other, use condense"
        )
    raises = check_choice("on_conflict", on_conflict, ON_CONFLICT) == "raise"
    points = as_points(data.points)
    fields = _core.boundary_subset(points, data.codes, metric.name == "haversine", raises, run)
    fields["stats"]["metric"] = metric.name
    subset = data.subset(fields)
    lost = data.absent_labels(subset.indices)
    Diagnostics.of(fields).warn_of_ignored_rows(lost, offers_keep=False)
    return subset
