"""`learn_prototypes`, which places points freely, and `select_prototypes`, which chooses rows."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._docstrings import shares_parameters
from .._input.frames import column_names
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._input.options import RandomState, as_seed
from .._input.rows import Arrays, aligned, is_noncanonical
from .._input.sizes import ClassWeight, PrototypeOptions, Size
from .._input.weights import Weighted, weighted
from .._results.prototypes import Prototypes
from .._results.subset import Subset
from .._results.warnings import Diagnostics, absent_labels, listed
from .._runtime import FITTING, Run, warn
from ..exceptions import LostClassWarning
from .condense import condense
from .init import Init, init_for_core


def learn_prototypes(
    X: ArrayLike,
    y: ArrayLike,
    *,
    size: Size = "auto",
    learn_metric: bool | str = False,
    n_components: int | None = None,
    max_bytes: int | None = None,
    init: Init = None,
    metric: str = "euclidean",
    p: float = 2,
    class_weight: ClassWeight = None,
    sample_weight: ArrayLike | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    random_state: RandomState = 0,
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
    learn_metric : bool or "auto", default=False
        Also learn a linear map, which ``transform`` applies. "auto" tries with and without one,
        and decides on held-out rows. That is the most accurate setting.
    n_components : int, optional
        The rank of the learned map. By default it is at most 64, or what suits `max_bytes`.
    max_bytes : int, optional
        All that prediction needs fits in so many bytes, and the result's ``nbytes`` says what it
        takes. The learner chooses the rank, the bits and an automatic size on held-out rows. On
        many columns, pass ``learn_metric="auto"`` too, since a map saves most of the bytes.
    init : Prototypes or (points, labels), optional
        Start from these. They may lack some classes. An automatic size is then theirs, with
        the mean count for each class that they lack.
    metric : {"euclidean", "cosine", "nan_euclidean"}
        The last takes missing values, but no learned metric, `max_bytes` or "consistent" size.
        For any other distance, use `select_prototypes`.
    p : float, default=2
        Only so that "minkowski" with ``p=2`` can spell "euclidean".
    class_weight : dict or "balanced", optional
        What a row of each class counts for, as in scikit-learn.
    sample_weight : array-like of shape (n_rows,), optional
        It multiplies `class_weight`. A row of weight zero is as if it were absent.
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
    run, data = Run(time_limit=time_limit, n_jobs=n_jobs), as_labelled_rows(X, y, metric=metric)
    options = PrototypeOptions(
        as_metric(metric, p),
        size,
        class_weight,
        effort,
        as_seed(random_state),
        learn_metric,
        n_components,
        max_bytes,
    )
    rows = weighted(data, sample_weight, options)
    found, diagnostics = learn_weighted(rows, options, run, progress, X, init)
    warn_about_prototypes(diagnostics, np.setdiff1d(rows.data.classes, found.y), run)
    return found


def learn_weighted(
    rows: Weighted,
    options: PrototypeOptions,
    run: Run,
    progress: bool = False,
    given: Any = None,
    init: Init = None,
) -> tuple[Prototypes, Diagnostics]:
    """`learn_prototypes` on converted input; `given` is X before the conversion."""
    data, learning = rows.data, options.learning()
    options.metric.check(data.points)
    start = init_for_core(init, data, (data.points.shape[1], column_names(given)), options)
    with run.bar("learn_prototypes", progress, FITTING) as show:
        points, codes = Arrays(data.points), aligned(data.codes)
        state = _core.learn_prototypes(
            points, codes, learning, rows.options_for_core(options), start, run
        )
        rows.restore(state)
        show(len(state["codes"]), 100)
    return present_learned(state, data, options, run, given)


def present_learned(
    state: dict[str, Any], data: Labelled, options: PrototypeOptions, run: Run, given: Any = None
) -> tuple[Prototypes, Diagnostics]:
    """The core's answer, of which `data` has the classes and the container."""
    metric = options.metric.name
    diagnostics = Diagnostics.of(state)
    diagnostics = replace(
        diagnostics,
        noncanonical=state["map"] is None and is_noncanonical(given, metric),
        # The first subset has only a share of the time, and may well take longer than that.
        late=diagnostics.late and run.seconds == 0,
        **_losses(state["recall"], data),
    )
    state["stats"] |= diagnostics.flags() | {"late": diagnostics.late}
    return as_prototypes(state, data, metric, column_names(given)), diagnostics


def warn_about_prototypes(diagnostics: Diagnostics, absent: NDArray[Any], run: Run) -> None:
    """`absent` has the labels without a prototype. Only consistent prototypes ignore rows."""
    diagnostics.warn_of_ignored_rows(absent, offers_keep=False)
    if diagnostics.outvoted:
        labels = listed(np.array(diagnostics.outvoted, dtype=object))
        warn(
            f"every row of {labels} coincides with more rows of another label, so none is selected "
            "and they are never predicted; add features that set their rows apart, raise their "
            "class_weight, or give size as a dict",
            LostClassWarning,
        )
    # Consistent prototypes have just named the classes without a point.
    diagnostics.warn_of_losses(absent.tolist())
    diagnostics.warn_of_precision(for_prototypes=True)
    diagnostics.warn_if_late(run.time_limit)


def as_prototypes(state: dict[str, Any], data: Labelled, metric: str, names: Any) -> Prototypes:
    """The core's answer, with the caller's labels."""
    state["stats"] |= data.kept_per_label(state["codes"])
    state["stats"] |= {"metric": metric, "learned_metric": state["map"] is not None}
    state["stats"]["recall"] = _recall_by_label(state.pop("recall"), data)
    state["y"] = data.typed_classes()[state.pop("codes")]
    state["sparse"] = _sparse_parts(state.pop("structure"), state["dims"], data)
    return Prototypes(state | {"names": names})


def _recall_by_label(recall: dict[str, Any], data: Labelled) -> dict[Any, float]:
    """Leaves out the classes that have no training row."""
    pairs = zip(data.classes.tolist(), recall["by_class"], strict=True)
    return {label: share for label, share in pairs if not math.isnan(share)}


def _losses(recall: dict[str, Any], data: Labelled) -> dict[str, Any]:
    """The fields of `Diagnostics` for the core's check of each class."""
    labels = data.classes.tolist()
    return {
        "lost": {labels[code]: recall["by_class"][code] for code in recall["lost_classes"]},
        "lost_clusters": labelled_clusters(recall["lost_clusters"], data),
        "overlapping": tuple(labels[code] for code in recall["overlapping_classes"]),
        "shortfall": recall["shortfall"],
        "scaling_gain": recall["scaling_gain"],
    }


def labelled_clusters(
    clusters: list[dict[str, int]], data: Labelled
) -> tuple[tuple[Any, int], ...]:
    labels = data.classes.tolist()
    return tuple((labels[cluster["class"]], cluster["rows"]) for cluster in clusters)


def _sparse_parts(structure: Any, dims: int, data: Labelled) -> dict[str, Any] | None:
    if structure is None:
        return None
    # Much of scikit-learn takes only 32-bit indices.
    index = np.int32 if max(dims, len(structure[1])) < 2**31 else np.int64
    starts, columns = (part.astype(index) for part in structure)
    kind = "csr_matrix" if hasattr(data.points, "getrow") else "csr_array"
    return {"type": kind, "starts": starts, "columns": columns}


@shares_parameters(condense, learn_prototypes)
def select_prototypes(
    X: ArrayLike,
    y: ArrayLike,
    *,
    size: Size = "auto",
    metric: MetricLike = "euclidean",
    p: float = 2,
    class_weight: ClassWeight = None,
    sample_weight: ArrayLike | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    random_state: RandomState = 0,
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
        A count or a share of the rows, which the classes divide by need, or a count for each
        label. "auto" is the smallest size whose accuracy on held-out rows is within noise of the
        best. For rows that get every row right, use `condense`.
    metric, p
        As for `condense`.
    class_weight, sample_weight, time_limit, random_state, n_jobs, progress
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
    run, data = Run(time_limit=time_limit, n_jobs=n_jobs), as_labelled_rows(X, y, metric=metric)
    options = PrototypeOptions(
        as_metric(metric, p), size, class_weight, effort, as_seed(random_state)
    )
    found, diagnostics = select_weighted(
        weighted(data, sample_weight, options), options, run, progress, X
    )
    warn_about_prototypes(diagnostics, data.classes[:0], run)
    return found


def select_weighted(
    rows: Weighted, options: PrototypeOptions, run: Run, progress: bool = False, given: Any = None
) -> tuple[Subset, Diagnostics]:
    """`select_prototypes` on converted input; `given` is X before the conversion."""
    with run.bar("select_prototypes", progress, FITTING) as show:
        fields = _core.select_prototypes(
            rows.data.for_core(options.metric), rows.options_for_core(options), run
        )
        show(len(fields["indices"]), 100)
    kept = fields["indices"]
    rows.restore(fields)
    return present_selected(fields, rows.data, options, given, kept)


def present_selected(
    fields: dict[str, Any],
    data: Labelled,
    options: PrototypeOptions,
    given: Any = None,
    kept: NDArray[Any] | None = None,
) -> tuple[Subset, Diagnostics]:
    """The core's answer. `kept` is as for `Labelled.subset`."""
    metric = options.metric
    recall = _recall_by_label(fields["recall"], data)
    codes = data.codes[fields["indices"] if kept is None else kept]
    absent = absent_labels(data.classes, codes).tolist()
    diagnostics = replace(
        Diagnostics.of(fields),
        noncanonical=is_noncanonical(given, metric.name),
        **_losses(fields["recall"], data),
        outvoted=tuple(label for label in absent if label in recall),
    )
    fields["stats"]["recall"] = recall
    fields["stats"] |= {"metric": metric.name, "p": metric.p} | diagnostics.flags()
    return data.subset(fields, kept), diagnostics
