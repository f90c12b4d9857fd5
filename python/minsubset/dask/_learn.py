"""`learn_prototypes` on random shards of the rows. The core's `partitioned::shards` says why."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import dask
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._docstrings import shares_parameters
from .._functions.init import Init, init_for_core
from .._functions.prototypes import learn_prototypes as learn_in_memory
from .._functions.prototypes import present_learned, warn_about_prototypes
from .._input.metrics import Metric, as_metric
from .._input.options import RandomState, as_seed, check_nonnegative
from .._input.rows import Arrays, aligned
from .._input.sizes import ClassWeight, PrototypeOptions, Size, by_code
from .._results.prototypes import Prototypes, changed, metric_of, with_map_of
from .._results.warnings import Diagnostics
from .._runtime import Run
from ._condense import condense
from ._partition import Partition, concatenate
from ._partitions import Partitions, as_partitions, reduce, rows_named
from ._tasks import Call, call, on_one_thread, persisting, refuse

# The descent visits a shard this many times in all.
_VISITS = 24


class _Shard(NamedTuple):
    part: Partition
    #: The number of rows that each row stands for.
    weights: NDArray[np.float64]


@shares_parameters(condense, learn_in_memory)
def learn_prototypes(
    X: Any,
    y: Any,
    *,
    size: Size = "auto",
    learn_metric: bool | str = False,
    n_components: int | None = None,
    max_bytes: int | None = None,
    init: Init = None,
    metric: str = "euclidean",
    p: float = 2,
    class_weight: ClassWeight = None,
    effort: float = 1,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **refused: Any,
) -> Prototypes:
    """`minsubset.learn_prototypes` in two passes: one to draw a sample, and one to list the errors.

    The sample is split into at most eight shards, of 50,000 rows or 40 for each prototype. The
    size "auto" and a learned metric come from the first, and so does the whole of a model with
    `max_bytes`.

    Parameters
    ----------
    X, y
        As for `minsubset.dask.condense`.
    size
        As for `minsubset.learn_prototypes`. On Dask, "consistent" is refused.
    learn_metric, n_components, max_bytes, init, metric, p, class_weight, effort
        As for `minsubset.learn_prototypes`.
    random_state : int, RandomState, Generator or None, default=0
        With the same chunks, an integer gives the same prototypes on any scheduler.
    n_jobs : int, optional
        The most threads of the task that learns; by default, those of its worker.
    progress : bool, default=False
        Show a tqdm bar with the step that is running.
    **refused : dict
        `sample_weight` and `time_limit` raise an error that gives the reason.

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> X = da.random.default_rng(0).random((20_000, 2), chunks=(5000, 2))
    >>> found = minsubset.dask.learn_prototypes(X, X[:, 0] > X[:, 1] ** 2, size=10)
    >>> len(found), len(found.ignored) < 200
    (10, True)
    """
    refuse("learn_prototypes", refused, ("sample_weight", "time_limit"))
    seed, effort = as_seed(random_state), check_nonnegative("effort", effort)
    options = PrototypeOptions(
        as_metric(metric, p),
        size,
        class_weight,
        effort,
        seed,
        learn_metric,
        n_components,
        max_bytes,
    )
    if options.learning()["missing_values"]:
        raise ValueError(
            'minsubset.dask.learn_prototypes cannot take metric="nan_euclidean"; impute the '
            "missing values first, or use minsubset.learn_prototypes on a sample"
        )
    with call(n_jobs) as this, Run().bar("learn_prototypes", progress, "step {} of 3") as show:
        parts = as_partitions(X, y)
        options = _for_shards(options, parts)
        start = init_for_core(init, parts.labels(), (parts.columns, parts.names), options)
        show(1)
        with persisting() as persist:
            shards = persist(*_shards(parts, options))
            found, diagnostics = _descend(shards, options, start, this).compute()
        show(2)
        shared, is_far = delayed(found, traverse=False), diagnostics.far_from_origin
        wrong = dask.compute(
            *(delayed(_wrong_rows)(part, shared, is_far) for part in parts.delayed)
        )
        show(3)
    ids, codes = (np.concatenate(part) for part in zip(*wrong, strict=True))
    errors = np.bincount(codes, minlength=len(parts.classes)) / parts.counts.sum(axis=0)
    recall = dict(zip(parts.classes.tolist(), (1 - errors).tolist(), strict=True))
    # A shard says whether its nearest rows do better, and all rows say how much is lost.
    lost = {label: recall[label] for label in diagnostics.lost}
    warn_about_prototypes(replace(diagnostics, lost=lost), parts.classes[:0], Run())
    return changed(found, ignored=ids, names=parts.names, stats={"recall": recall})


def _for_shards(options: PrototypeOptions, parts: Partitions) -> PrototypeOptions:
    """With a size and weights that mean on a shard what they do on all rows."""
    size, class_weight = options.size, options.class_weight
    if isinstance(size, str) and size == "consistent":
        raise ValueError(
            'minsubset.dask.learn_prototypes does not take size="consistent", which needs all rows '
            "in each step; use minsubset.dask.condense"
        )
    is_fraction = isinstance(size, numbers.Real) and not isinstance(size, numbers.Integral)
    if is_fraction and 0 < float(size) <= 1:  # type: ignore[arg-type]
        size = round(float(size) * parts.rows)  # type: ignore[arg-type]
    if isinstance(class_weight, str) and class_weight == "balanced":
        weights = (1 / parts.counts.sum(axis=0)).tolist()
        class_weight = dict(zip(parts.classes, weights, strict=True))
    return replace(options, size=size, class_weight=class_weight)


def _shards(parts: Partitions, options: PrototypeOptions) -> list[Any]:
    """Delayed shards, each a weighted, stratified sample."""

    def as_count(size: Any) -> int:
        # The first shard refuses any other size.
        return min(max(int(size), 0), parts.rows) if isinstance(size, numbers.Integral) else 0

    counts = (
        by_code("size", options.size, parts.labels()) if isinstance(options.size, Mapping) else {}
    )
    minimum = [as_count(counts.get(code)) for code in range(len(parts.classes))]
    sharding = parts.counts.sum(axis=0).tolist(), as_count(options.size) or sum(minimum), minimum
    shared = delayed((sharding, options), traverse=False)
    split = delayed(_split, nout=_core.count_shards(sharding))
    earlier = np.cumsum(parts.counts, axis=0) - parts.counts
    pieces = [split(*pair, shared) for pair in zip(parts.delayed, earlier, strict=True)]
    return [reduce(_joined, list(shard)) for shard in zip(*pieces, strict=True)]


def _split(part: Partition, earlier: NDArray[np.int64], shared: Any) -> list[_Shard]:
    """The rows of a partition for each shard. `earlier` counts each class in earlier partitions."""
    sharding, options = shared
    with rows_named(lambda row: part.ids[row]):
        _core.validate(part.for_core(options.metric), on_one_thread())
    seed = options.seed ^ int(part.ids[0])
    samples = _core.split_into_shards(aligned(part.codes), earlier.tolist(), sharding, seed)
    return [_Shard(part.take(rows), weights) for rows, weights in samples]


def _joined(pieces: Sequence[_Shard]) -> _Shard:
    weights = np.concatenate([piece.weights for piece in pieces])
    return _Shard(concatenate([piece.part for piece in pieces]), weights)


def _descend(shards: Sequence[Any], options: PrototypeOptions, start: Any, this: Call) -> Any:
    shared = [delayed(value, traverse=False) for value in (options, this)]
    state = delayed(_place)(shards[0], delayed(start, traverse=False), *shared)
    # A visit would move rounded points off their levels.
    for visit in range(_VISITS if options.effort and options.max_bytes is None else 0):
        state = delayed(_visit)(state, shards[(visit + 1) % len(shards)], visit, *shared)
    return state


def _place(
    shard: _Shard, start: Any, options: PrototypeOptions, this: Call
) -> tuple[Prototypes, Diagnostics]:
    data, run = shard.part.data, this.run()
    weighted = options.for_core(data) | {"sample_weights": shard.weights.tolist()}
    rows, codes = Arrays(data.points), aligned(data.codes)
    state = _core.learn_prototypes(rows, codes, options.learning(), weighted, start, run)
    return present_learned(state, data, options, run)


def _visit(
    state: tuple[Prototypes, Diagnostics],
    shard: _Shard,
    visit: int,
    options: PrototypeOptions,
    this: Call,
) -> tuple[Prototypes, Diagnostics]:
    found, diagnostics = state
    if len(shard.part.classes) == 1:
        return state
    data = _after_prototypes(found, shard.part).data
    weighted = replace(options, size="auto", seed=(options.seed + visit) % 2**64).for_core(data)
    weighted["sample_weights"] = [0.0] * len(found) + shard.weights.tolist()
    stage = len(found), (visit / _VISITS, (visit + 1) / _VISITS)
    is_cosine = metric_of(found) == "cosine"
    answer = _core.refine_prototypes(
        Arrays(data.points), data.codes, is_cosine, stage, weighted, this.run()
    )
    moved, own = present_learned(answer, data, options, this.run())
    return with_map_of(moved, found), replace(diagnostics, lost=own.lost)


def _wrong_rows(
    part: Partition, found: Prototypes, is_far: bool
) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """Their ids and their codes."""
    table = _after_prototypes(found, part).for_core(Metric(metric_of(found)))
    is_wrong = ~(_core.audit(table, len(found), is_far, on_one_thread())[len(found) :] < 1)
    return part.ids[is_wrong], part.codes[is_wrong]


def _after_prototypes(found: Prototypes, part: Partition) -> Partition:
    """The prototypes, and then the rows in their space."""
    codes = np.searchsorted(part.classes, found.y).astype(np.uint32)
    points = Partition(found.X, codes, part.classes, np.arange(len(found)))
    return concatenate([points, part._replace(rows=found.transform(part.rows, n_jobs=1))])
