"""`learn_prototypes` on random shards of the rows.

One machine learns from a bounded number of mini-batches, however many rows there are. So one pass
deals a bounded random sample into shards, each a task's worth and at most half of the data. The
prototypes are placed on the first shard, and then descend on all shards in turn. Summing gradients
over all parts would instead take a pass for each of several hundred steps.
"""

import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import dask
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._estimators.pool import Pool, joined, ranks_in_class
from .._estimators.stream import audit
from .._functions.prototypes import as_prototypes, learn_labelled, learnable_metric
from .._input.metrics import Metric
from .._input.options import as_seed, check_bool, check_nonnegative
from .._input.rows import Arrays
from .._input.sizes import ClassWeight, Size, by_code, prototype_options
from .._results.prototypes import Prototypes, changed, linear_map_of
from .._results.warnings import about_prototypes
from .._runtime import Run
from ._parts import Parts, as_parts, reduce, rows_named
from ._tasks import Call, beside_others, call, persisting, refuse

# A shard has this many rows, or the second number for each prototype. There are at most so many.
_SHARD_ROWS = 50_000
_ROWS_PER_PROTOTYPE = 40
_MAX_SHARDS = 8

# A rare class has up to this many rows in the first shard, however small its share.
_FEW_ROWS = 20

_VISITS = 24


def learn_prototypes(
    X: Any,
    y: Any,
    *,
    size: Size = "auto",
    learn_metric: bool = False,
    metric: str = "euclidean",
    p: float = 2,
    class_weight: ClassWeight = None,
    effort: float = 1,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **refused: Any,
) -> Prototypes:
    """`minsubset.learn_prototypes` in two passes: one to draw a sample, and one to list the errors.

    The sample is dealt into at most eight shards, of 50,000 rows or 40 for each prototype. The
    size "auto" and a learned metric come from the first. "consistent" and `time_limit` are refused.
    X, y, `random_state` and `n_jobs` are as for `minsubset.dask.condense`.

    Examples
    --------
    >>> import dask.array as da, minsubset.dask
    >>> X = da.random.default_rng(0).random((20_000, 2), chunks=(5000, 2))
    >>> found = minsubset.dask.learn_prototypes(X, X[:, 0] > X[:, 1] ** 2, size=10)
    >>> len(found), len(found.ignored) < 200
    (10, True)
    """
    refuse("learn_prototypes", refused, ("time_limit",))
    arguments = {
        "metric": learnable_metric(metric, p),
        "learn_metric": check_bool("learn_metric", learn_metric),
        "effort": check_nonnegative("effort", effort),
        "random_state": as_seed(random_state),
        **{"p": 2, "progress": False},
    }
    with call(n_jobs) as this, Run().bar("learn_prototypes", progress, "step {} of 3") as show:
        parts = as_parts(X, y)
        arguments |= {"size": _count(size, parts), "class_weight": _weights(class_weight, parts)}
        show(1)
        with persisting() as persist:
            shards = persist(*_deal(parts, arguments))
            found = _descend(shards, arguments, delayed(this, traverse=False)).compute()
        show(2)
        shared = delayed(found, traverse=False)
        ignored = dask.compute(*(delayed(_wrong_rows)(pool, shared) for pool in parts.pools))
        show(3)
    found = changed(found, ignored=np.concatenate(ignored), names=parts.names)
    for message in about_prototypes(found.stats, found.y, parts.labels(), None):
        warnings.warn(message, stacklevel=2)
    return found


def _count(size: Any, parts: Parts) -> Any:
    """`size` as it holds for a shard, which checks it further."""
    if isinstance(size, str) and size == "consistent":
        raise ValueError(
            'minsubset.dask.learn_prototypes does not take size="consistent", which needs all rows '
            "in each step; use minsubset.dask.condense"
        )
    if (
        isinstance(size, numbers.Real)
        and not isinstance(size, numbers.Integral)
        and 0 < float(size) <= 1
    ):
        return round(float(size) * parts.rows)
    return size


def _weights(class_weight: ClassWeight, parts: Parts) -> ClassWeight:
    if isinstance(class_weight, str) and class_weight == "balanced":
        return dict(zip(parts.classes, (1 / parts.counts.sum(axis=0)).tolist(), strict=True))
    return class_weight


def _deal(parts: Parts, arguments: Mapping[str, Any]) -> list[Any]:
    """Delayed shards, each a stratified random sample."""
    ends = _shard_ends(parts, arguments["size"])
    totals, firsts = parts.counts.sum(axis=0), np.cumsum(parts.counts, axis=0) - parts.counts
    rng = np.random.default_rng(arguments["random_state"])
    # Multiplying by a stride near the golden ratio scatters each class's rows evenly.
    strides = [
        next(s for s in range(round(0.618 * total), total + 2) if math.gcd(s, total) == 1)
        for total in totals.tolist()
    ]
    rule = delayed((np.array(strides), rng.integers(totals), totals, ends), traverse=False)
    metric = Metric(arguments["metric"])
    hands = [
        delayed(_hands, nout=len(ends))(pool, first, rule, metric)
        for pool, first in zip(parts.pools, firsts, strict=True)
    ]
    return [reduce(joined, list(shard)) for shard in zip(*hands, strict=True)]


def _shard_ends(parts: Parts, size: Any) -> NDArray[np.int64]:
    """For each shard, how many rows of each class it has together with those before it."""
    totals = parts.counts.sum(axis=0)
    least = np.minimum(-(-totals // 2), _FEW_ROWS)
    if isinstance(size, Mapping):
        for code, count in by_code("size", size, parts.labels()).items():
            least[code] = max(least[code], count if isinstance(count, numbers.Integral) else 0)
    count = (
        size
        if isinstance(size, numbers.Integral)
        else least.sum()
        if isinstance(size, Mapping)
        else 0
    )
    rows = max(_SHARD_ROWS, _ROWS_PER_PROTOTYPE * int(count))
    shards = max(2, -(-parts.rows // rows))
    shares = np.arange(1, min(shards, _MAX_SHARDS) + 1) / shards
    ends = np.ceil(np.maximum(shares, int(count) / parts.rows)[:, None] * totals).astype(np.int64)
    return np.asarray(np.clip(ends, np.minimum(least, totals), totals))


def _hands(part: Pool, firsts: NDArray[np.int64], rule: Any, metric: Metric) -> list[Pool]:
    """The rows of a part for each shard. `firsts` counts each class's rows in earlier parts."""
    with rows_named(lambda row: part.names[row]):
        part.validate(metric, beside_others())
    (strides, offsets, totals, ends), codes = rule, part.codes
    ranks, total = ranks_in_class(codes) + firsts[codes], totals[codes]
    scattered = ranks.astype(np.uint64) * strides.astype(np.uint64)[codes] % total.astype(np.uint64)
    places = (scattered.astype(int) + offsets[codes]) % total
    shard = sum(places >= end[codes] for end in ends)
    return [part.take(np.equal(shard, at)) for at in range(len(ends))]


def _descend(shards: Sequence[Any], arguments: Mapping[str, Any], this: Any) -> Any:
    options = delayed(arguments, traverse=False)
    found = delayed(_place)(shards[0], options, this)
    for visit in range(_VISITS if arguments["effort"] else 0):
        found = delayed(_visit)(found, shards[(visit + 1) % len(shards)], visit, options, this)
    return found


def _place(shard: Pool, arguments: Mapping[str, Any], this: Call) -> Prototypes:
    return learn_labelled(shard.data, this.run(), arguments)


def _visit(
    found: Prototypes, shard: Pool, visit: int, arguments: Mapping[str, Any], this: Call
) -> Prototypes:
    if not len(shard.codes) or len(shard.classes) == 1:
        return found
    points, rows, metric = _in_one_space(found, shard)
    data = points.then(rows).data
    changes = {"size": "auto", "random_state": arguments["random_state"] + visit}
    options = prototype_options(data, {**arguments, **changes})
    stage = len(found), (visit / _VISITS, (visit + 1) / _VISITS)
    is_cosine = metric.name == "cosine"
    state = _core.refine_prototypes(
        Arrays(data.points), data.codes, is_cosine, stage, options, this.run()
    )
    moved = as_prototypes(state, data, arguments["metric"], None)
    return changed(moved, map=linear_map_of(found), stats=found.stats)


def _wrong_rows(part: Pool, found: Prototypes) -> NDArray[np.int64]:
    is_far = found.stats["far_from_origin"]
    return part.names[~(audit(*_in_one_space(found, part), is_far, beside_others()) < 1)]


def _in_one_space(found: Prototypes, pool: Pool) -> tuple[Pool, Pool, Metric]:
    """The prototypes as a pool, the rows beside them, and the distance between the two."""
    codes = np.searchsorted(pool.classes, found.y).astype(np.uint32)
    points = pool._replace(rows=found.X, codes=codes, names=np.arange(len(found)))
    metric = Metric("euclidean" if found.stats["learned_metric"] else found.stats["metric"])
    return points, pool._replace(rows=found.transform(pool.rows, n_jobs=1)), metric
