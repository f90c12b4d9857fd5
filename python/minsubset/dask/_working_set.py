"""The tasks of `condense`: parts nominate rows, and one worker condenses those.

The working set only grows, and each pass that finds a wrong row outside it adds one, so the passes
end. The core answers for the rows inside it, conflicts included: a place whose rows outside are all
right has the label of its true majority.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._estimators.pool import Pool, joined, lots
from .._estimators.stream import audit
from .._functions.condense import condense_quietly
from .._input.arrays import is_sparse
from .._input.metrics import Metric
from .._results.subset import Subset, renumbered
from ._parts import rows_named
from ._tasks import Call, beside_others

# The urgency of a nominee: its ratio if it is right, this and a lot if not, and infinity if it must
# be in the working set.
_WRONG = 2.0

# `audit` gives this ratio to all rows that are clearly right.
_CLEAR = 1 / 16


class Rules(NamedTuple):
    """What every task of one call must know."""

    metric: Metric
    seed: int
    #: The codes of `keep`, and the positions of `init`.
    kept_codes: list[int]
    init: NDArray[np.int64]
    #: The most rows that the subset may have.
    limit: int


class State(NamedTuple):
    working: Pool
    subset: Subset


class Notice(NamedTuple):
    """What a part needs to know of the state."""

    kept: Pool
    #: The positions of the working set.
    known: NDArray[np.int64]
    is_far: bool


class Report(NamedTuple):
    nominees: Pool
    urgency: NDArray[np.float64]
    #: How many rows outside the working set are wrong.
    wrong: int
    #: Those without a usable place, and how many of them are zero.
    outcasts: NDArray[np.int64]
    zero: int


def notice(state: State) -> Notice:
    is_far = state.subset.stats["far_from_origin"]
    return Notice(state.working.take(state.subset.indices), state.working.names, is_far)


def sample(part: Pool, rules: Rules, quota: int) -> Report:
    """Before there is a subset, all rows are wrong."""
    with rows_named(lambda row: part.names[row]):
        part.validate(rules.metric, beside_others())
    urgency = _WRONG + lots(part.names, rules.seed)
    if rules.metric.name == "cosine":
        # Rows without a place could leave the first working set without any.
        urgency[_are_zero(part)] = 0
    urgency[np.isin(part.codes, rules.kept_codes) | np.isin(part.names, rules.init)] = np.inf
    return _most_urgent(Report(part, urgency, len(urgency), part.names[:0], 0), quota, rules)


def examine(part: Pool, told: Notice, rules: Rules, quota: int) -> Report:
    """Nominates wrong rows, and then those that a new subset is likeliest to get wrong."""
    ratios = audit(told.kept, part, rules.metric, told.is_far, beside_others())
    start, end = np.searchsorted(told.known, [part.names[0], part.names[-1] + 1])
    ratios[told.known[start:end] - part.names[0]] = 0
    is_wrong, outcasts = ratios >= 1, np.flatnonzero(np.isnan(ratios))
    ratios[is_wrong] = _WRONG + lots(part.names[is_wrong], rules.seed)
    zero = int(_are_zero(part.take(outcasts)).sum())
    report = Report(part, ratios, int(is_wrong.sum()), part.names[outcasts], zero)
    return _most_urgent(report, quota, rules)


def merge(reports: Sequence[Report], rules: Rules, quota: int) -> Report:
    merged = Report(
        joined([report.nominees for report in reports]),
        np.concatenate([report.urgency for report in reports]),
        sum(report.wrong for report in reports),
        np.concatenate([report.outcasts for report in reports]),
        sum(report.zero for report in reports),
    )
    return _most_urgent(merged, quota, rules)


def advance(
    state: State | None,
    report: Report,
    rules: Rules,
    arguments: Mapping[str, Any],
    call: Call,
) -> State:
    """Condenses the working set with the nominees in it. Of those that are right, it takes at most
    the argument "spare"; with "only_adds", every kept row stays."""
    nominees = _most_urgent(report, arguments["spare"] + report.wrong, rules).nominees
    working = nominees if state is None else state.working.then(nominees)
    if not len(working.codes):
        raise ValueError("every row of X is all zero, so none has a direction; use another metric")
    kept = rules.init if state is None else state.working.names[state.subset.indices]
    # The core pins the first rows.
    is_pinned = np.isin(working.names, kept) & arguments["only_adds"]
    working = working.take(np.lexsort((working.names, ~is_pinned)))
    data = working.data.without_empty_classes()
    changes = {
        "init": working.locate(kept),
        "pinned": int(is_pinned.sum()),
        "keep": working.classes[rules.kept_codes],
    }
    with rows_named(lambda row: working.names[row]):
        subset = condense_quietly(data, call.run(), {**arguments, **changes})
    check_size(len(subset), rules.limit)
    return _in_order(working, subset)


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"the subset has outgrown max_kept={limit:,} rows, which is what noisy labels or "
            "classes that overlap do. Use minsubset.dask.learn_prototypes, whose size is fixed, or "
            "raise max_kept if one worker can hold 50 times as many rows"
        )


def size_in_bytes(pool: Pool) -> int:
    rows = pool.rows
    values = rows.data.nbytes + rows.indices.nbytes if is_sparse(rows) else rows.nbytes
    return int(values + pool.codes.nbytes + pool.names.nbytes)


def _in_order(working: Pool, subset: Subset) -> State:
    order = np.argsort(working.names)
    places = np.argsort(order)
    return State(working.take(order), renumbered(subset, places))


def _most_urgent(report: Report, quota: int, rules: Rules) -> Report:
    required = int(np.isinf(report.urgency).sum())
    check_size(required, rules.limit)
    rows = np.flatnonzero(report.urgency > _CLEAR)
    if len(rows) > required + quota:
        # Cut at a value first, so that few are left to sort.
        urgency = report.urgency[rows]
        least = -np.partition(-urgency, required + quota)[required + quota]
        rows = rows[urgency >= least]
        rows = np.sort(rows[np.argsort(-report.urgency[rows], kind="stable")[: required + quota]])
    return report._replace(nominees=report.nominees.take(rows), urgency=report.urgency[rows])


def _are_zero(pool: Pool) -> NDArray[np.bool_]:
    rows = pool.rows
    return np.asarray(np.diff(rows.indptr) == 0 if is_sparse(rows) else ~rows.any(axis=1))
