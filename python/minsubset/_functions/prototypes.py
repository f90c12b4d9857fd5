"""`learn_prototypes`, which places points freely, and `select_prototypes`, which chooses rows."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._input.options import check_bool
from .._input.rows import Arrays, aligned, is_noncanonical
from .._input.sizes import ClassWeight, Size, prototype_options
from .._results.prototypes import Prototypes, column_names
from .._results.subset import Subset
from .._results.warnings import about_prototypes
from .._runtime import FITTING, Run


def learn_prototypes(
    X: ArrayLike,
    y: ArrayLike,
    *,
    size: Size = "auto",
    learn_metric: bool = False,
    metric: str = "euclidean",
    p: float = 2,
    class_weight: ClassWeight = None,
    effort: float = 1,
    time_limit: float | None = None,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Prototypes:
    """Place a few labelled points so that the nearest of them classifies new rows well.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_rows, n_features) or (n_rows,)
        Real numbers. Scale the features first, or pass `learn_metric`.
    y : array-like of shape (n_rows,)
        Class labels.
    size : int, float, dict, "auto" or "consistent", default="auto"
        A count or a share of the rows, which the classes divide by need, or a count for each
        label. "auto" is the smallest size whose accuracy on held-out rows is within noise of the
        best. "consistent" gets every training row right that `condense` does, with no more
        points than it keeps.
    learn_metric : bool, default=False
        Also learn a linear map, of rank at most 64, which ``transform`` applies.
    metric : {"euclidean", "cosine"}
        For any other distance, use `select_prototypes`.
    p : float, default=2
        Only so that "minkowski" with ``p=2`` can spell "euclidean".
    class_weight : dict or "balanced", optional
        What a row of each class counts for, as in scikit-learn.
    effort : float, default=1
        A deterministic work budget. 0 gives k-means within each class.
    time_limit : float, optional
        Cut the work short after this many seconds. It is never prolonged to fill them.
    random_state : int, RandomState, Generator or None, default=0
        Without a time limit, an integer gives the same prototypes for any `n_jobs`.
    n_jobs : int, optional
        The number of threads; by default, all that are available.
    progress : bool, default=False
        Show a tqdm bar with the size that is being fitted.

    Returns
    -------
    Prototypes
        Where sizes were tried, ``stats["curve"]`` has a row for each: the size, its held-out
        accuracy, and the standard error of its gap to the best.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_digits
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> X, y = load_digits(return_X_y=True)
    >>> found = ms.learn_prototypes(X[::2], y[::2], size=20)
    >>> model = KNeighborsClassifier(1).fit(found.X, found.y)
    >>> bool(model.score(found.transform(X[1::2]), y[1::2]) > 0.94)
    True
    """
    arguments = dict(locals())
    run = Run(time_limit=time_limit, n_jobs=n_jobs)
    data = as_labelled_rows(X, y)
    found = learn_labelled(data, run, arguments, X)
    for message in about_prototypes(found.stats, found.y, data, time_limit):
        warnings.warn(message, stacklevel=2)
    return found


def learn_labelled(
    data: Labelled, run: Run, arguments: Mapping[str, Any], given: Any = None
) -> Prototypes:
    """`learn_prototypes` on converted input; `given` is X before the conversion."""
    metric = learnable_metric(arguments["metric"], arguments["p"])
    options = prototype_options(data, arguments)
    learns_metric = check_bool("learn_metric", arguments["learn_metric"])
    with run.bar("learn_prototypes", arguments["progress"], FITTING) as show:
        rows = Arrays(data.points)
        learning = {"cosine": metric == "cosine", "learn_metric": learns_metric}
        state = _core.learn_prototypes(rows, aligned(data.codes), learning, options, run)
        show(len(state["codes"]), 100)
    state["stats"] |= {
        "noncanonical": state["map"] is None and is_noncanonical(given, metric),
        # The first subset has only a share of the time, and may well take longer than that.
        "late": bool(state["stats"].get("late")) and run.seconds == 0,
    }
    return as_prototypes(state, data, metric, column_names(given))


def learnable_metric(metric: object, p: object) -> str:
    name = as_metric(metric, p).name
    if name not in ("euclidean", "cosine"):
        raise ValueError(
            f'prototypes can be learned only under the metrics "euclidean" and "cosine", not '
            f'{metric!r}; use select_prototypes (method="select"), which takes any'
        )
    return name


def as_prototypes(state: dict[str, Any], data: Labelled, metric: str, names: Any) -> Prototypes:
    """The core's answer, with the caller's labels."""
    state["stats"] |= data.kept_per_label(state["codes"])
    state["stats"] |= {"metric": metric, "learned_metric": state["map"] is not None}
    del state["recall"]
    state["y"] = data.typed_classes()[state.pop("codes")]
    state["sparse"] = _sparse_parts(state.pop("structure"), state["dims"], data)
    return Prototypes(state | {"names": names})


def _sparse_parts(structure: Any, dims: int, data: Labelled) -> dict[str, Any] | None:
    if structure is None:
        return None
    # Much of scikit-learn takes only 32-bit indices.
    index = np.int32 if max(dims, len(structure[1])) < 2**31 else np.int64
    starts, columns = (part.astype(index) for part in structure)
    kind = "csr_matrix" if hasattr(data.points, "getrow") else "csr_array"
    return {"type": kind, "starts": starts, "columns": columns}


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
        "noncanonical": is_noncanonical(given, metric.name),
    }
    return data.subset(fields)
