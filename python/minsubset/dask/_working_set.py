"""The tasks of `condense`: partitions nominate rows, and one worker condenses those."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._functions.condense import CondenseOptions, add_stats
from .._input.arrays import is_sparse
from .._input.rows import aligned
from .._results.subset import Subset, renumbered
from .._results.warnings import Diagnostics
from ._partition import Partition, concatenate
from ._partitions import rows_named
from ._tasks import Call, on_one_thread


class Settings(NamedTuple):
    """What every task of one call must know."""

    #: `keep` has codes among all classes, and `init` positions in the whole data.
    options: CondenseOptions
    #: The most rows that the subset may have.
    limit: int


class Plan(NamedTuple):
    """The core's plan for the next step."""

    effort: float
    only_adds: bool
    spare: int
    quota: int
    partition_quota: int


class State(NamedTuple):
    working: Partition
    subset: Subset
    diagnostics: Diagnostics


class Broadcast(NamedTuple):
    """What a partition needs to know of the state."""

    kept: Partition
    #: The ids of the working set.
    known: NDArray[np.int64]
    far_from_origin: bool


class Report(NamedTuple):
    nominees: Partition
    urgency: NDArray[np.float64]
    #: How many rows outside the working set are wrong.
    wrong: int
    #: The ids of those that no subset can cover, and how many of them are zero vectors.
    degenerate: NDArray[np.int64]
    zero: int


class _Context(NamedTuple):
    """A partition, as the core needs to know it."""

    kept: int
    first_id: int
    known: NDArray[np.uint32]
    required: NDArray[np.uint32]
    far_from_origin: bool
    seed: int


def broadcast(state: State) -> Broadcast:
    kept = state.working.take(state.subset.indices)
    return Broadcast(kept, state.working.ids, state.diagnostics.far_from_origin)


def examine(part: Partition, told: Broadcast | None, settings: Settings, quota: int) -> Report:
    """The partition's nominees: for the first working set, or after it has been `told` a subset."""
    options, first, none = settings.options, int(part.ids[0]), np.zeros(0, np.uint32)
    context, table = _Context(0, first, none, none, False, options.seed), part
    if told is None:
        is_required = np.isin(part.codes, options.keep) | np.isin(part.ids, options.init)
        context = context._replace(required=np.flatnonzero(is_required).astype(np.uint32))
    else:
        start, end = np.searchsorted(told.known, [first, part.ids[-1] + 1])
        known = (told.known[start:end] - first).astype(np.uint32)
        context = _Context(
            len(told.kept.ids), first, known, none, told.far_from_origin, options.seed
        )
        table = concatenate([told.kept, part])
    with rows_named(lambda row: table.ids[row]):
        given = table.for_core(options.metric)
        rows, urgency, wrong, degenerate, zero = _core.nominate(
            given, context, quota, on_one_thread()
        )
    check_size(int(np.isinf(urgency).sum()), settings.limit)
    return Report(part.take(rows), urgency, wrong, part.ids[degenerate], zero)


def merge(reports: Sequence[Report], settings: Settings, quota: int) -> Report:
    urgency = np.concatenate([report.urgency for report in reports])
    check_size(int(np.isinf(urgency).sum()), settings.limit)
    rows = _core.most_urgent(urgency, quota)
    return Report(
        concatenate([report.nominees for report in reports]).take(rows),
        urgency[rows],
        sum(report.wrong for report in reports),
        np.concatenate([report.degenerate for report in reports]),
        sum(report.zero for report in reports),
    )


def advance(
    state: State | None, report: Report, settings: Settings, plan: Plan, call: Call
) -> State:
    """Condenses the working set with the nominees in it."""
    options = settings.options
    joining = _core.most_urgent(aligned(report.urgency), plan.spare + report.wrong)
    working = concatenate([*([state.working] if state else []), report.nominees.take(joining)])
    if not len(working.codes):
        if options.metric.name == "nan_euclidean":
            raise ValueError("every value of X is missing; give at least one row with a value")
        raise ValueError("every row of X is all zero, so none has a direction; use another metric")
    working = working.take(np.argsort(working.ids, kind="stable"))
    kept = working.locate(state.working.ids[state.subset.indices] if state else options.init)
    options = replace(
        options,
        effort=plan.effort,
        init=kept,
        pinned=(kept if plan.only_adds else kept[:0]).astype(np.uint32),
        keep=np.flatnonzero(np.isin(np.unique(working.codes), options.keep)).tolist(),
    )
    with rows_named(lambda row: working.ids[row]):
        fields = _core.condense(working.for_core(options.metric), options, call.run())
    check_size(len(fields["indices"]), settings.limit)
    diagnostics = add_stats(fields, options, working.rows)
    return State(working, working.data.subset(fields), diagnostics)


def finish(state: State, report: Report) -> tuple[Partition, Subset, Diagnostics]:
    """The kept rows, and what is known of them among all rows."""
    subset, ignored = renumbered(state.subset, state.working.ids), dict(state.diagnostics.ignored)
    ignored["zero"] += report.zero
    ignored["misread"] += len(report.degenerate) - report.zero
    # Fewer rows than the working set needs may do with others to choose from.
    kept = state.working.take(state.subset.indices)
    classes = len(np.unique(kept.codes))
    subset = Subset(
        subset.indices,
        lower_bound=classes,
        optimal=len(subset) == classes,
        method="working_set",
        ignored=np.union1d(subset.ignored, report.degenerate),
        stats=subset.stats | ignored,
    )
    return kept, subset, replace(state.diagnostics, ignored=ignored)


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"the subset has outgrown max_kept={limit:,} rows, which is what noisy labels or "
            "classes that overlap do. Use minsubset.dask.learn_prototypes, whose size is fixed, or "
            "raise max_kept if one worker can hold 50 times as many rows"
        )


def size_in_bytes(part: Partition) -> int:
    rows: Any = part.rows
    values = rows.data.nbytes + rows.indices.nbytes if is_sparse(rows) else rows.nbytes
    return int(values + part.codes.nbytes + part.ids.nbytes)
