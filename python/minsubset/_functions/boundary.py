"""`boundary_subset`: the rows that decide every query."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    data, measure = as_labelled_rows(X, y), as_metric(metric)
    points = boundary_points(data, measure)
    raises = check_choice("on_conflict", on_conflict, ON_CONFLICT) == "raise"
    fields = _core.boundary_subset(points, data.codes, measure.name == "haversine", raises, run)
    fields["stats"]["metric"] = measure.name
    subset = data.subset(fields)
    lost = data.absent_labels(subset.indices)
    Diagnostics.of(fields).warn_of_ignored_rows(lost, offers_keep=False)
    return subset


def boundary_points(data: Labelled, metric: Metric) -> NDArray[np.float64]:
    """The rows as the solver takes them. It fails if they or the metric do not suit it."""
    if metric.name not in ("euclidean", "haversine"):
        raise ValueError(
            f'the boundary subset needs the metric "euclidean" or "haversine", not '
            f"{metric.measure!r}; for any other, use condense"
        )
    return as_points(data.points)
