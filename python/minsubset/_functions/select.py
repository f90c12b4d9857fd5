"""`select_prototypes`: a given number of real rows."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._input.rows import misleads_scikit_learn
from .._input.sizes import ClassWeight, Size, prototype_options
from .._results.subset import Subset
from .._results.warnings import about_prototypes
from .._runtime import FITTING, Run


def select_prototypes(
    X: ArrayLike,
    y: ArrayLike,
    *,
    size: Size = "auto",
    metric: MetricLike = "euclidean",
    p: float = 2,
    class_weight: ClassWeight = None,
    effort: float = 1,
    time_limit: float | None = None,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Subset:
    """Choose exactly `size` rows so that the nearest of them classifies new rows well.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_rows, n_features) or (n_rows,)
        Real numbers, or a square table under "precomputed". Scale the features first.
    y : array-like of shape (n_rows,)
        Class labels.
    size : int, float, dict or "auto", default="auto"
        As for `learn_prototypes`. For rows that get every row right, use `condense`.
    metric : str or callable, default="euclidean"
        Any distance that `condense` takes.
    p : float, default=2
        The power of "minkowski".
    class_weight, time_limit, random_state, n_jobs, progress
        As for `learn_prototypes`.
    effort : float, default=1
        A deterministic work budget. 0 gives a stratified random sample.

    Returns
    -------
    Subset
        ``ignored`` lists the training rows that it gets wrong, ties included. It claims no
        minimum: ``optimal`` is False, and ``lower_bound`` is the number of classes.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> subset = ms.select_prototypes(X, y, size=6, metric="manhattan")
    >>> len(subset), len(subset.ignored) < 8
    (6, True)
    """
    arguments = dict(locals())
    run = Run(time_limit=time_limit, n_jobs=n_jobs)
    data = as_labelled_rows(X, y)
    subset = select_labelled(data, run, arguments, X)
    for message in about_prototypes(subset.stats, data.classes, data, time_limit):
        warnings.warn(message, stacklevel=2)
    return subset


def select_labelled(
    data: Labelled, run: Run, arguments: Mapping[str, Any], given: Any = None
) -> Subset:
    """`select_prototypes` on converted input; `given` is X before the conversion."""
    metric = as_metric(arguments["metric"], arguments["p"])
    options = prototype_options(data, arguments)
    with run.bar("select_prototypes", arguments["progress"], FITTING) as show:
        fields = _core.select_prototypes(data.for_core(metric), options, run)
        show(len(fields["indices"]), 100)
    fields["stats"] |= {
        "metric": metric.name,
        "p": metric.p,
        "noncanonical": misleads_scikit_learn(given, metric.name),
    }
    del fields["recall"]
    return data.subset(fields)
