"""The rows that prototypes get wrong, and the small clusters among them that no shard has shown."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import dask
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .. import _core
from .._functions.prototypes import present_learned
from .._input.labels import Labelled
from .._input.metrics import Metric
from .._input.rows import Arrays
from .._input.sizes import PrototypeOptions
from .._results.prototypes import Prototypes, changed, metric_of, with_map_of
from ._partition import Partition
from ._partitions import Partitions, reduce
from ._shards import Shard, after_prototypes, joined, options_after
from ._tasks import Call, on_one_thread

# Lost clusters are sought among about this many wrong rows, and at least so many of a partition.
_WRONG_ROWS = 20_000
_WRONG_ROWS_OF_PARTITION = 16

Clusters = tuple[tuple[Any, int], ...]


class Errors(NamedTuple):
    """The wrong rows of all partitions."""

    ids: NDArray[np.int64]
    #: How many each class has.
    counts: NDArray[np.int64]
    #: A delayed `Shard` of some of them.
    sample: Any


def checked(
    found: Prototypes,
    data: tuple[Partitions, Any],
    options: PrototypeOptions,
    is_far: bool,
    this: Call,
    persist: Callable[..., tuple[Any, ...]],
) -> tuple[Prototypes, Errors, Clusters]:
    """The prototypes with those for lost clusters, their errors, and the clusters that stay lost.

    `data` has the partitions and a delayed shard. It takes one pass, or two if it finds a cluster.
    """
    parts, shard = data
    errors = _find_errors(found, parts, is_far, persist)
    # As in memory, clusters are not checked without effort, or with one point for each class.
    is_least = len(found) == len(parts.classes) and options.size != "auto"
    if not len(errors.ids) or not options.effort or is_least:
        return found, errors, ()

    def recover(effort: float) -> tuple[Prototypes | None, Clusters]:
        given = found, replace(options, effort=effort), is_far, this
        task = delayed(_recover)(shard, errors.sample, *(delayed(x, traverse=False) for x in given))
        answer: tuple[Prototypes | None, Clusters] = task.compute()
        return answer

    # A new point would lie off the levels of rounded ones.
    recovered, clusters = recover(options.effort if options.max_bytes is None else 0)
    if recovered is None:
        return found, errors, clusters
    fewer = _find_errors(recovered, parts, is_far, persist)
    weights = class_weights(options, parts.labels())
    if fewer.counts @ weights < errors.counts @ weights:
        return recovered, fewer, clusters
    return found, errors, recover(0)[1]


def class_weights(options: PrototypeOptions, data: Labelled) -> NDArray[np.float64]:
    given = replace(options, size="auto").for_core(data)["class_weights"]
    return np.array(given) if given else np.ones(len(data.classes))


def are_wrong(part: Partition, found: Prototypes, is_far: bool) -> NDArray[np.bool_]:
    table = after_prototypes(found, part).for_core(Metric(metric_of(found)))
    return ~(_core.audit(table, len(found), is_far, on_one_thread())[len(found) :] < 1)


def _find_errors(
    found: Prototypes, parts: Partitions, is_far: bool, persist: Callable[..., tuple[Any, ...]]
) -> Errors:
    shared, share = delayed(found, traverse=False), _WRONG_ROWS / parts.rows
    results = persist(
        *(delayed(_wrong_rows)(part, shared, is_far, share) for part in parts.delayed)
    )
    listed = dask.compute(*(result[:2] for result in results))
    ids, codes = (np.concatenate(part) for part in zip(*listed, strict=True))
    sample = reduce(joined, [result[2] for result in results])
    return Errors(ids, np.bincount(codes, minlength=len(parts.classes)), sample)


def _wrong_rows(
    part: Partition, found: Prototypes, is_far: bool, share: float
) -> tuple[NDArray[np.int64], NDArray[np.uint32], Shard]:
    """Their ids, their codes, and as many of them as this `share` of the partition has rows."""
    wrong = np.flatnonzero(are_wrong(part, found, is_far))
    most = max(share * len(part.ids), _WRONG_ROWS_OF_PARTITION)
    rows = wrong[:: math.ceil(len(wrong) / most) or 1]
    sample = Shard(part.take(rows), np.full(len(rows), len(wrong) / max(len(rows), 1)))
    return part.ids[wrong], part.codes[wrong], sample


def _recover(
    shard: Shard,
    wrong: Shard,
    found: Prototypes,
    options: PrototypeOptions,
    is_far: bool,
    this: Call,
) -> tuple[Prototypes | None, Clusters]:
    """New prototypes, if they recover a cluster, and the clusters that stay lost."""
    right = np.flatnonzero(~are_wrong(shard.part, found, is_far))
    shard = joined([Shard(shard.part.take(right), shard.weights[right]), wrong])
    data, is_cosine = after_prototypes(found, shard.part).data, metric_of(found) == "cosine"
    weighted = options_after(found, shard, data, options)
    answer = _core.recover_prototypes(
        Arrays(data.points), data.codes, is_cosine, len(found), weighted, this.run()
    )
    moved, diagnostics = present_learned(answer, data, options, this.run())
    if not moved.stats["recovered"]:
        return None, diagnostics.lost_clusters
    stats = {name: value for name, value in moved.stats.items() if name == "kept_per_label"}
    stats["effective_size"] = found.stats["effective_size"] + len(moved) - len(found)
    return changed(with_map_of(moved, found), stats=stats), diagnostics.lost_clusters
