"""Keeps each row with its own label, although X and y are two collections.

A shuffle gives the rows of a partition in the order in which its tasks happen to finish. So:

1. X and y must take their rows from the same shuffle, in one graph. Optimised apart, each would get
   a shuffle of its own.
2. Every pass runs that shuffle again. The rows are put back into the order of the first reading,
   by a hash of each row, so that a position means the same row in all passes.
3. Where both have an index, the two must agree.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray

from .._input.arrays import is_sparse
from .._input.labels import as_vector
from .._input.lazy import is_sorted_by_index, unordered_shuffles
from ._partition import Partition

_LABELS_PER_CHUNK = 1_000_000

_UNPAIRED = (
    "X and y come from different shuffles or merges, whose rows are in no fixed order, so they "
    "cannot be paired. Take both as columns of one Dask DataFrame, or persist that frame first"
)


class Blocks(NamedTuple):
    """Delayed runs of whole rows."""

    rows: list[Any]
    labels: list[Any]
    #: The rows of a block come in another order each time.
    is_shuffled: bool
    #: They would, but for an index that sorts them. It must be unique, and the same in both.
    needs_index: bool


class IndexDigest(NamedTuple):
    """Enough of a block's index to compare two collections that are partitioned differently."""

    length: int
    #: The sum of the entries' hashes, and the sum of each hash times its position.
    total: int
    moment: int
    #: The first entry, if the others count up from it.
    counts_from: int | None
    is_unique: bool


def blocks_of(X: Any, y: Any) -> Blocks:
    check_collection(X)
    if not dask.is_dask_collection(y):
        y = da.from_array(as_vector(y), chunks=_LABELS_PER_CHUNK)
    check_collection(y, "y")
    rows, labels = _delayed(X, "X"), _delayed(y, "y")
    of_rows, of_labels = unordered_shuffles(rows[0]), unordered_shuffles(labels[0])
    if not of_rows and not of_labels:
        return Blocks(rows, labels, False, False)
    if hasattr(X, "divisions") and hasattr(y, "divisions") and X.npartitions == y.npartitions:
        options = {"align_dataframes": False, "enforce_metadata": False}
        pairs = X.map_partitions(_pair, y, meta=X._meta, **options).to_delayed()
        # If they share their shuffles, the two together have no more than either alone.
        if len(unordered_shuffles(pairs[0])) == len(of_rows) == len(of_labels):
            return Blocks([pair[0] for pair in pairs], [pair[1] for pair in pairs], True, False)
    elif of_rows == of_labels:
        return Blocks(_delayed(X, "X", False), _delayed(y, "y", False), True, False)
    if (is_sorted_by_index(X) or not of_rows) and (is_sorted_by_index(y) or not of_labels):
        return Blocks(rows, labels, False, True)
    raise ValueError(_UNPAIRED)


def check_collection(data: Any, name: str = "X") -> None:
    if not isinstance(data, da.Array) and not hasattr(data, "divisions"):
        raise TypeError(
            f"{name} must be a Dask array or DataFrame, not {type(data).__name__}; for data in "
            "memory, use the function of the same name in minsubset"
        )


def with_whole_rows(array: Any, name: str) -> Any:
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {array.shape}; give it a row for each sample")
    return array.rechunk({1: -1}) if array.ndim == 2 and array.numblocks[1] > 1 else array


def _pair(rows: Any, labels: Any) -> tuple[Any, Any]:
    return rows, labels


def _delayed(data: Any, name: str, fuses: bool = True) -> list[Any]:
    if isinstance(data, da.Array):
        return list(with_whole_rows(data, name).to_delayed(optimize_graph=fuses).ravel())
    return list(data.to_delayed())


def digest_index(block: Any) -> IndexDigest | None:
    if not hasattr(block, "iloc"):
        return None
    import pandas

    index, positions = block.index, np.arange(len(block))
    hashes = pandas.util.hash_pandas_object(index).to_numpy()
    counts = len(index) and index.dtype.kind in "iu" and (index - index[0] == positions).all()
    sums = int(hashes.sum()), int((hashes * positions.astype(np.uint64)).sum())
    return IndexDigest(len(index), *sums, int(index[0]) if counts else None, index.is_unique)


def check_indexes(
    of_rows: Sequence[IndexDigest | None], of_labels: Sequence[IndexDigest | None], needed: bool
) -> None:
    """Fails if the indexes say that rows and labels are not paired by position."""
    rows, labels = ([d for d in digests if d and d.length] for digests in (of_rows, of_labels))
    if needed and not all(digest.is_unique for digest in (*rows, *labels)):
        raise ValueError(_UNPAIRED)
    if not rows or not labels:
        return
    (rows_total, rows_moment), (total, moment) = _sums(rows), _sums(labels)
    if (rows_total, rows_moment) == (total, moment):
        return
    # An index that only counts the rows says nothing about one with other entries.
    if rows_total == total or not (_only_counts(rows) or _only_counts(labels)):
        raise ValueError(
            "X and y have different indexes, or the same entries in another order, so their rows "
            "do not belong together. Take both as columns of one frame. If they do belong together "
            "by position, pass y.values"
        )


def _sums(digests: Sequence[IndexDigest]) -> tuple[int, int]:
    start = total = moment = 0
    for digest in digests:
        total, moment = total + digest.total, moment + digest.moment + start * digest.total
        start += digest.length
    return total % 2**64, moment % 2**64


def _only_counts(digests: Sequence[IndexDigest]) -> bool:
    starts = np.cumsum([0, *(digest.length for digest in digests)]).tolist()
    return all(d.counts_from in (0, start) for d, start in zip(digests, starts, strict=False))


def hash_rows(part: Partition) -> NDArray[np.uint64]:
    """Of each row together with its label."""
    import pandas

    rows = part.rows
    if is_sparse(rows):
        rows = rows @ np.random.default_rng(0).random((rows.shape[1], 1))
    frame = pandas.DataFrame(rows).assign(label=part.codes)
    return np.asarray(pandas.util.hash_pandas_object(frame, index=False))


def in_first_order(part: Partition, first: NDArray[np.uint64]) -> Partition:
    """`first` has the hashes of the first reading."""
    hashes = hash_rows(part)
    if np.array_equal(hashes, first):
        return part
    order = np.empty(len(first), np.intp)
    order[np.argsort(first)] = np.argsort(hashes)
    if not np.array_equal(hashes[order], first):
        raise ValueError("X or y gave other rows when it was read again; persist them first")
    return part.take(order)._replace(ids=part.ids)
