"""`condense` in passes over the partitions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from dask import delayed

from .. import _core
from .._docstrings import shares_parameters
from .._functions.condense import CondenseOptions, warn_about_subset
from .._functions.condense import condense as condense_in_memory
from .._input.indices import as_indices
from .._input.keep import kept_codes
from .._input.metrics import MetricLike, as_metric
from .._input.options import RandomState, check_int
from .._results.subset import FIELDS
from .._results.warnings import absent_labels
from .._runtime import Run
from . import _working_set as tasks
from ._gathered import GatheredSubset
from ._partitions import Partitions, as_partitions, reduce
from ._tasks import Call, call, persisting, refuse, refuse_table

_PROGRESS = "pass {}, size {}, {} rows still wrong"

# By default the subset may have this many rows, or this many values.
_MAX_KEPT = 1_000_000
_MAX_VALUES = 2**23

# The working set may have this many rows for each that the subset may have.
_WORKING_PER_KEPT = 50


class _Pass(NamedTuple):
    """What the client learns from a pass."""

    size: int
    working: int
    wrong: int
    #: Sent to each worker, and gathered from the partitions.
    bytes_out: int
    bytes_in: int


@shares_parameters(condense_in_memory)
def condense(
    X: Any,
    y: Any,
    *,
    effort: float = 1,
    keep: Any = None,
    metric: MetricLike = "euclidean",
    p: float = 2,
    init: Any = None,
    on_conflict: str = "majority",
    max_kept: int | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **refused: Any,
) -> GatheredSubset:
    """Find a small subset that is consistent on all rows, without gathering them.

    One worker condenses a working set of hard rows. Each pass sends the subset to all partitions,
    and brings back some of the rows that it gets wrong, or nearly. The last pass finds none.

    Parameters
    ----------
    X : Dask array or DataFrame of shape (n_rows, n_features)
        Each pass reads it anew, so persist it if it is costly and fits. Chunks may be sparse.
    y : Dask array or Series, or array-like, of shape (n_rows,)
        Its chunks need not match those of X.
    effort, keep, p, init, on_conflict
        As for `minsubset.condense`.
    metric
        As for `minsubset.condense`. On Dask, "precomputed" is refused.
    max_kept : int, optional
        Stop with ValueError once the subset has more rows; one worker holds up to 50 times as
        many. By default a million, or as many as have 2²³ dense values.
    random_state : int, RandomState, Generator or None, default=0
        With the same chunks, an integer gives the same subset on any scheduler.
    n_jobs : int, optional
        The most threads of the task that condenses; by default, those of its worker.
    progress : bool, default=False
        Show a tqdm bar with the pass, the size and the rows still wrong.
    **refused : dict
        The other options of `minsubset.condense` raise an error that gives the reason.

    Returns
    -------
    GatheredSubset
        With positions in the whole data, and the kept rows and labels as ``X`` and ``y``.
        ``stats["history"]`` has a row for each pass: the size, the rows in the working set, the
        wrong ones outside it, and the bytes sent to each worker and gathered.

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> X = da.random.default_rng(0).random((20_000, 2), chunks=(5000, 2))
    >>> subset = minsubset.dask.condense(X, X[:, 0] > X[:, 1] ** 2, effort=0)
    >>> len(subset) < 500, subset.X.shape[1]
    (True, 2)
    """
    refuse("condense", refused, ("n_neighbors", "weights", "edit", "max_size", "time_limit"))
    refuse_table(metric)
    options = CondenseOptions.checked(
        as_metric(metric, p), effort=effort, on_conflict=on_conflict, random_state=random_state
    )
    with call(n_jobs) as this, Run().bar("condense", progress, _PROGRESS) as show:
        parts = as_partitions(X, y, options.metric.name)
        start = as_indices([] if init is None else init, parts.rows, "init")
        options = replace(options, keep=kept_codes(keep, parts.labels()), init=start)
        settings = tasks.Settings(options, _limit(max_kept, X, parts))
        with persisting() as persist:
            outcome, history = _converge(parts, settings, this, persist, show)
            kept, subset, diagnostics = outcome.compute()
    warn_about_subset(subset, diagnostics, absent_labels(parts.classes, kept.codes), Run())
    fields = {name: getattr(subset, name) for name in FIELDS}
    fields["stats"] |= {"history": np.array(history), "passes": len(history) + 1}
    return GatheredSubset(**fields, X=kept.rows, y=kept.classes[kept.codes], names=parts.names)


def _converge(
    parts: Partitions,
    settings: tasks.Settings,
    this: Call,
    persist: Callable[..., tuple[Any, ...]],
    show: Callable[..., None],
) -> tuple[Any, list[_Pass]]:
    """The delayed outcome, and the passes that led to it."""
    shared, history = delayed(settings, traverse=False), list[_Pass]()

    def planned(passes: list[tuple[int, int, int]] | None) -> tasks.Plan:
        shape = parts.rows, parts.columns, len(parts.delayed)
        return tasks.Plan(*_core.plan_pass(passes, settings.options.effort, shape))

    def examine_all(told: Any, plan: tasks.Plan) -> Any:
        examine = delayed(tasks.examine)
        reports = [examine(part, told, shared, plan.partition_quota) for part in parts.delayed]
        return reduce(tasks.merge, reports, shared, plan.quota)

    report, state, plan = examine_all(None, planned(None)), None, planned([])
    while True:
        step = (delayed(value, traverse=False) for value in (plan, this))
        (state,) = persist(delayed(tasks.advance)(state, report, shared, *step))
        (report,) = persist(examine_all(delayed(tasks.broadcast)(state), plan))
        history.append(last := _Pass(*delayed(_summary)(state, report).compute()))
        show(len(history), last.size, last.wrong)
        plan = planned([done[:3] for done in history])
        if plan.only_adds and not last.wrong:
            return delayed(tasks.finish)(state, report), history
        # Many conflicts would grow the working set, and not the subset.
        tasks.check_size(last.working // _WORKING_PER_KEPT, settings.limit)


def _summary(state: tasks.State, report: tasks.Report) -> tuple[int, ...]:
    told = tasks.broadcast(state)
    sent = tasks.size_in_bytes(told.kept) + told.known.nbytes
    counts = len(state.subset), len(told.known), report.wrong
    return *counts, sent, tasks.size_in_bytes(report.nominees)


def _limit(max_kept: int | None, X: Any, parts: Partitions) -> int:
    if max_kept is not None:
        return check_int("max_kept", max_kept, 1)
    is_dense = not hasattr(getattr(X, "_meta", None), "nnz")
    return min(_MAX_KEPT, _MAX_VALUES // max(1, parts.columns)) if is_dense else _MAX_KEPT
