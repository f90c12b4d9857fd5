"""Weighted samples for prototypes to learn on. The core's `partitioned::shards` says why."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._input.labels import Labelled
from .._input.rows import aligned
from .._input.sizes import PrototypeOptions, by_code
from .._results.prototypes import Prototypes
from ._partition import Partition, concatenate
from ._partitions import Partitions, reduce, rows_named
from ._tasks import on_one_thread


class Shard(NamedTuple):
    part: Partition
    #: The number of rows that each row stands for.
    weights: NDArray[np.float64]


def for_shards(options: PrototypeOptions, parts: Partitions) -> PrototypeOptions:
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


def draw_shards(parts: Partitions, options: PrototypeOptions) -> list[Any]:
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
    return [reduce(joined, list(shard)) for shard in zip(*pieces, strict=True)]


def _split(part: Partition, earlier: NDArray[np.int64], shared: Any) -> list[Shard]:
    """The rows of a partition for each shard. `earlier` counts each class in earlier partitions."""
    sharding, options = shared
    with rows_named(lambda row: part.ids[row]):
        _core.validate(part.for_core(options.metric), on_one_thread())
    seed = options.seed ^ int(part.ids[0])
    samples = _core.split_into_shards(aligned(part.codes), earlier.tolist(), sharding, seed)
    return [Shard(part.take(rows), weights) for rows, weights in samples]


def joined(pieces: Sequence[Shard]) -> Shard:
    weights = np.concatenate([piece.weights for piece in pieces])
    return Shard(concatenate([piece.part for piece in pieces]), weights)


def after_prototypes(found: Prototypes, part: Partition) -> Partition:
    """The prototypes, and then the rows in their space."""
    codes = np.searchsorted(part.classes, found.y).astype(np.uint32)
    points = Partition(found.X, codes, part.classes, np.arange(len(found)))
    return concatenate([points, part._replace(rows=found.transform(part.rows, n_jobs=1))])


def options_after(
    found: Prototypes, shard: Shard, data: Labelled, options: PrototypeOptions
) -> dict[str, Any]:
    """The core's options for `data`, which `after_prototypes` made of `found` and the shard."""
    return options.for_core(data) | {"sample_weights": [0.0] * len(found) + shard.weights.tolist()}
