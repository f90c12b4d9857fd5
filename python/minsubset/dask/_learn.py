"""`learn_prototypes` on random shards of the rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dask import delayed

from .. import _core
from .._docstrings import shares_parameters
from .._functions.init import Init, init_for_core
from .._functions.prototypes import learn_prototypes as learn_in_memory
from .._functions.prototypes import present_learned, warn_about_prototypes
from .._input.metrics import as_metric
from .._input.options import RandomState, as_seed, check_nonnegative
from .._input.rows import Arrays, aligned
from .._input.sizes import ClassWeight, PrototypeOptions, Size
from .._results.prototypes import Prototypes, changed, metric_of, with_map_of
from .._results.warnings import Diagnostics
from .._runtime import Run
from ._condense import condense
from ._errors import are_wrong, checked, class_weights
from ._partitions import as_partitions
from ._shards import Shard, after_prototypes, draw_shards, for_shards, options_after
from ._tasks import Call, call, persisting, refuse

# The descent visits a shard this many times in all.
_VISITS = 24

_State = tuple[Prototypes, Diagnostics]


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

    If those show a lost cluster, it gets a prototype, and a third pass lists the errors anew.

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
        options = for_shards(options, parts)
        start = init_for_core(init, parts.labels(), (parts.columns, parts.names), options)
        show(1)
        with persisting() as persist:
            shards = persist(*draw_shards(parts, options))
            found, diagnostics = _descend(shards, options, start, this).compute()
            show(2)
            found, errors, clusters = checked(
                found, (parts, shards[0]), options, diagnostics.far_from_origin, this, persist
            )
        show(3)
    shares = 1 - errors.counts / parts.counts.sum(axis=0)
    recall = dict(zip(parts.classes.tolist(), shares.tolist(), strict=True))
    # A shard says whether its nearest rows do better, and all rows say how much is lost.
    lost = {label: recall[label] for label in diagnostics.lost if recall[label] <= 0.5}
    diagnostics = replace(diagnostics, lost=lost, lost_clusters=clusters)
    warn_about_prototypes(diagnostics, parts.classes[:0], Run())
    return changed(found, ignored=errors.ids, names=parts.names, stats={"recall": recall})


def _descend(shards: Sequence[Any], options: PrototypeOptions, start: Any, this: Call) -> Any:
    shared = [delayed(value, traverse=False) for value in (options, this)]
    placed = state = delayed(_place)(shards[0], delayed(start, traverse=False), *shared)
    # A visit would move rounded points off their levels.
    if not options.effort or options.max_bytes is not None:
        return placed
    for visit in range(_VISITS):
        state = delayed(_visit)(state, shards[(visit + 1) % len(shards)], visit, *shared)
    return delayed(_better)(placed, state, shards[-1], shared[0])


def _place(shard: Shard, start: Any, options: PrototypeOptions, this: Call) -> _State:
    data, run = shard.part.data, this.run()
    weighted = options.for_core(data) | {"sample_weights": shard.weights.tolist()}
    rows, codes = Arrays(data.points), aligned(data.codes)
    state = _core.learn_prototypes(rows, codes, options.learning(), weighted, start, run)
    return present_learned(state, data, options, run)


def _visit(
    state: _State,
    shard: Shard,
    visit: int,
    options: PrototypeOptions,
    this: Call,
) -> _State:
    found, diagnostics = state
    if len(shard.part.classes) == 1:
        return state
    data = after_prototypes(found, shard.part).data
    visiting = replace(options, size="auto", seed=(options.seed + visit) % 2**64)
    weighted = options_after(found, shard, data, visiting)
    stage = len(found), (visit / _VISITS, (visit + 1) / _VISITS)
    is_cosine = metric_of(found) == "cosine"
    answer = _core.refine_prototypes(
        Arrays(data.points), data.codes, is_cosine, stage, weighted, this.run()
    )
    moved, own = present_learned(answer, data, options, this.run())
    return with_map_of(moved, found), replace(diagnostics, lost=own.lost)


def _better(placed: _State, visited: _State, shard: Shard, options: PrototypeOptions) -> _State:
    """Steps in single precision can spoil prototypes whose rows differ only in fine detail."""
    weights = shard.weights * class_weights(options, shard.part.data)[shard.part.codes]
    before, after = (
        weights @ are_wrong(shard.part, found, diagnostics.far_from_origin)
        for found, diagnostics in (placed, visited)
    )
    return placed if before < after else visited
