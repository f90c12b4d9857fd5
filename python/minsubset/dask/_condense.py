"""`condense` in passes over the parts."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from dask import delayed

from .._functions.consistency import as_indices
from .._input.keep import kept_codes
from .._input.metrics import MetricLike, as_metric
from .._input.options import ON_CONFLICT, as_seed, check_choice, check_int, check_nonnegative
from .._results.warnings import caveats, left_out
from .._runtime import Run
from . import _working_set as tasks
from ._gathered import GatheredSubset
from ._parts import Parts, as_parts, reduce
from ._tasks import Call, call, persisting, refuse, refuse_table

_WORDS = "pass {}, size {}, {} rows still wrong"

# A pass adds this many rows to the working set for each kept row, and at least the second number.
_ADDED_PER_KEPT = 5
_MIN_ADDED = 4000

# Rows that are right join the working set only until it has this share of all rows.
_MAX_WORKING_SHARE = 0.8

# Searching starts when this many rows are wrong for each kept one. It ends after so many passes,
# or when so few are wrong that adding them all costs little.
_SEARCHABLE = 0.7
_MAX_SEARCHES = 4
_FEW_WRONG = 0.01

# The first search has the most to shed; later ones win back what mending has added.
_FIRST_EFFORT = 2

# By default the subset may have this many rows, or this many values.
_MAX_KEPT = 1_000_000
_MAX_VALUES = 2**23

# The working set may have this many rows for each that the subset may have.
_WORKING_PER_KEPT = 50


class _Standing(NamedTuple):
    """What the client learns from a pass."""

    size: int
    working: int
    wrong: int
    #: Sent to each worker, and at most from each part.
    bytes_out: int
    bytes_in: int


class _Plan(NamedTuple):
    """How to condense the working set next: first roughly, then with a search, and at last by only
    adding rows, which disturbs few others."""

    effort: float = 0
    only_adds: bool = False
    #: How many rows that are right may join it.
    spare: int = 0
    searches: int = 0

    def after(self, now: _Standing, effort: float, rows: int) -> "_Plan":
        spare = max(0, int(_MAX_WORKING_SHARE * rows) - now.working - now.wrong)
        is_close = now.wrong <= _FEW_WRONG * now.size and (self.searches or not effort)
        if self.only_adds or is_close or self.searches == _MAX_SEARCHES:
            return _Plan(0, True, spare, self.searches)
        if effort and now.wrong <= _SEARCHABLE * now.size:
            return _Plan(
                effort * (1 if self.searches else _FIRST_EFFORT), False, spare, self.searches + 1
            )
        return _Plan(0, False, spare, self.searches)


class _Driver(NamedTuple):
    call: Call
    persist: Callable[..., tuple[Any, ...]]
    show: Callable[..., None]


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
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **refused: Any,
) -> GatheredSubset:
    """Find a small subset that is consistent on all rows, without gathering them.

    One worker condenses a working set of hard rows. Each pass sends the subset to all parts, and
    brings back a bounded number of rows that it gets wrong, or nearly. The last pass finds none.

    Parameters
    ----------
    X : Dask array or DataFrame of shape (n_rows, n_features)
        Each pass reads it anew, so persist it if it is costly and fits. Chunks may be sparse.
    y : Dask array or Series, or array-like, of shape (n_rows,)
        Its chunks need not match those of X.
    effort, keep, metric, p, init, on_conflict
        As for `minsubset.condense`, but for "precomputed". Its other options are refused.
    max_kept : int, optional
        Stop with ValueError once the subset has more rows; one worker holds up to 50 times as
        many. By default a million, or as many as have 2²³ dense values.
    random_state : int, RandomState, Generator or None, default=0
        With the same chunks, an integer gives the same subset on any scheduler.
    n_jobs : int, optional
        The most threads of the task that condenses; by default, those of its worker.
    progress : bool, default=False
        Show a tqdm bar with the pass, the size and the rows still wrong.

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
    distance = as_metric(metric, p)
    arguments: dict[str, Any] = {
        **dict.fromkeys(("weights", "edit", "max_size")),
        **{"n_neighbors": 1, "progress": False, "metric": metric, "p": p},
        "effort": check_nonnegative("effort", effort),
        "on_conflict": check_choice("on_conflict", on_conflict, ON_CONFLICT),
        "random_state": as_seed(random_state),
    }
    with call(n_jobs) as this, Run().bar("condense", progress, _WORDS) as show:
        parts = as_parts(X, y)
        rules = tasks.Rules(
            distance,
            arguments["random_state"],
            kept_codes(keep, parts.labels()),
            as_indices([] if init is None else init, parts.rows, "init"),
            _limit(max_kept, X, parts),
        )
        with persisting() as persist:
            subset = _converge(parts, rules, arguments, _Driver(this, persist, show))
    omissions = left_out(subset.stats, np.searchsorted(parts.classes, subset.y), parts.labels())
    for message in (*omissions, *caveats(subset.stats, None)):
        warnings.warn(message, stacklevel=2)
    return subset


def _converge(
    parts: Parts, rules: tasks.Rules, arguments: Mapping[str, Any], driver: _Driver
) -> GatheredSubset:
    shared, this = (delayed(value, traverse=False) for value in (rules, driver.call))
    report, state = (
        _pass(parts, tasks.sample, [shared], min(_MIN_ADDED, parts.rows // 10 + 1)),
        None,
    )
    plan, history = _Plan(), list[_Standing]()
    while True:
        options = delayed({**arguments, **plan._asdict()}, traverse=False)
        (state,) = driver.persist(delayed(tasks.advance)(state, report, shared, options, this))
        quota = max(_MIN_ADDED, _ADDED_PER_KEPT * history[-1].size if history else 0)
        told = [delayed(tasks.notice)(state), shared]
        (report,) = driver.persist(_pass(parts, tasks.examine, told, quota))
        history.append(now := _Standing(*delayed(_standing)(state, report).compute()))
        driver.show(len(history), now.size, now.wrong)
        plan = plan.after(now, arguments["effort"], parts.rows)
        if plan.only_adds and not now.wrong:
            return _result(delayed(_outcome)(state, report).compute(), history)
        # Many conflicts would grow the working set, and not the subset.
        tasks.check_size(now.working // _WORKING_PER_KEPT, rules.limit)


def _pass(parts: Parts, task: Any, shared: list[Any], quota: int) -> Any:
    # The hard rows may crowd into few parts, so each may nominate well over its share.
    own = min(quota, max(64, 8 * quota // len(parts.pools)))
    reports = [delayed(task)(pool, *shared, own) for pool in parts.pools]
    return reduce(tasks.merge, reports, shared[-1], quota)


def _standing(state: tasks.State, report: tasks.Report) -> tuple[int, ...]:
    told = tasks.notice(state)
    sent = tasks.size_in_bytes(told.kept) + told.known.nbytes
    counts = len(state.subset), len(told.known), report.wrong
    return *counts, sent, tasks.size_in_bytes(report.nominees)


def _outcome(state: tasks.State, report: tasks.Report) -> tuple[Any, ...]:
    stats = state.subset.stats
    stats["zero"] += report.zero
    stats["misread"] += len(report.outcasts) - report.zero
    ignored = np.union1d(state.working.names[state.subset.ignored], report.outcasts)
    return tasks.notice(state).kept, ignored, stats


def _result(outcome: tuple[Any, ...], history: list[_Standing]) -> GatheredSubset:
    kept, ignored, stats = outcome
    stats |= kept.data.kept_per_label(kept.codes)
    # Fewer rows than the working set needs may do with others to choose from.
    classes = len(np.unique(kept.codes))
    return GatheredSubset(
        kept.names,
        X=kept.rows,
        y=kept.classes[kept.codes],
        lower_bound=classes,
        optimal=len(kept.names) == classes,
        method="working_set",
        ignored=ignored,
        stats=stats | {"history": np.array(history), "passes": len(history) + 1},
    )


def _limit(max_kept: int | None, X: Any, parts: Parts) -> int:
    if max_kept is not None:
        return check_int("max_kept", max_kept, 1)
    is_dense = not hasattr(getattr(X, "_meta", None), "nnz")
    return min(_MAX_KEPT, _MAX_VALUES // max(1, parts.columns)) if is_dense else _MAX_KEPT
