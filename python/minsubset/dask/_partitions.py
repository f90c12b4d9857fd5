"""Two Dask collections as one list of lazy partitions, each with its rows and their labels."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .._input.frames import column_names
from .._input.labels import Labelled, align_classes, as_vector, encode
from .._input.rows import as_rows
from ._pairing import IndexDigest, blocks_of, check_indexes, digest_index, hash_rows, in_first_order
from ._partition import Partition

# A task that merges results takes at most this many.
_FAN_IN = 8


class Partitions(NamedTuple):
    #: Those that are not empty, in order. Each pass over them reads the data anew.
    delayed: list[Any]
    rows: int
    classes: NDArray[Any]
    #: The rows of each class in each partition.
    counts: NDArray[np.int64]
    columns: int
    names: tuple[str, ...] | None
    #: Another call would find the rows in another order.
    is_shuffled: bool

    def labels(self) -> Labelled:
        """For options that name labels: no points, one row of the smallest class, two of others."""
        codes = np.arange(len(self.classes), dtype=np.uint32)
        others = np.delete(codes, self.counts.sum(axis=0).argmin())
        return Labelled(None, np.concatenate([codes, others]), self.classes)


class _Survey(NamedTuple):
    length: int
    digest: IndexDigest | None = None
    #: Of a block of labels: its classes, or what is wrong with it.
    classes: Any = None


def as_partitions(X: Any, y: Any, metric: str | None = None) -> Partitions:
    """It reads y twice. It reads X if its chunks are of unknown size, and again after a shuffle."""
    blocks = blocks_of(X, y)
    of_rows, of_labels = dask.compute(
        _survey_all_rows(X, blocks.rows), [delayed(_survey_labels)(b) for b in blocks.labels]
    )
    ends, label_ends = (np.cumsum([0, *(s.length for s in each)]) for each in (of_rows, of_labels))
    if ends[-1] != label_ends[-1]:
        raise ValueError(
            f"X has {ends[-1]} rows but y has {label_ends[-1]} labels; the lengths must be equal"
        )
    if not ends[-1]:
        raise ValueError("X is empty: it has no rows")
    for start, survey in zip(label_ends, of_labels, strict=False):
        if isinstance(survey.classes, Exception):
            with rows_named(int(start).__add__):
                raise survey.classes
    digests = [s.digest for s in of_labels] if dask.is_dask_collection(y) else [digest_index(y)]
    check_indexes([survey.digest for survey in of_rows], digests, blocks.needs_index)

    classes = align_classes(*(survey.classes for survey in of_labels if survey.length))[1]
    shared = delayed(classes, traverse=False)
    codes = {
        at: delayed(_codes)(shared, [(blocks.labels[block], a, b) for block, a, b in pieces])
        for at, pieces in _spans(ends, label_ends).items()
    }
    counts = dask.compute(*(delayed(np.bincount)(c, None, len(classes)) for c in codes.values()))
    parts = [
        delayed(_partition)(blocks.rows[at], codes[at], shared, int(ends[at]), metric)
        for at in codes
    ]
    if blocks.is_shuffled:
        hashes = dask.persist(*(delayed(hash_rows)(part) for part in parts))
        parts = [delayed(in_first_order)(*pair) for pair in zip(parts, hashes, strict=True)]
    columns = X.shape[1] if X.ndim > 1 else 1
    return Partitions(
        parts,
        int(ends[-1]),
        classes,
        np.array(counts),
        columns,
        column_names(X),
        blocks.is_shuffled,
    )


def reduce(merge: Callable[..., Any], results: Sequence[Any], *arguments: Any) -> Any:
    """Merges delayed results in a tree, with `merge(some_results, *arguments)`."""
    while True:
        groups = (results[at : at + _FAN_IN] for at in range(0, len(results), _FAN_IN))
        results = [delayed(merge)(list(group), *arguments) for group in groups]
        if len(results) == 1:
            return results[0]


@contextmanager
def rows_named(name: Callable[[int], Any]) -> Iterator[None]:
    """Makes an error about some rows of a partition name them as rows of the whole."""

    def rename(found: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda number: str(name(int(number[0]))), found[0])

    try:
        yield
    except (TypeError, ValueError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (re.sub(r"\brow \d+|\brows \d+ and \d+", rename, error.args[0]),)
        raise


def _survey_all_rows(data: Any, blocks: list[Any]) -> list[Any]:
    if isinstance(data, da.Array) and not np.isnan(data.shape[0]):
        return [_Survey(length) for length in data.chunks[0]]
    return [delayed(_survey_rows)(block) for block in blocks]


def _survey_rows(block: Any) -> _Survey:
    return _Survey(int(block.shape[0]), digest_index(block))


def _survey_labels(block: Any) -> _Survey:
    try:
        classes: Any = encode(as_vector(block))[1] if len(block) else None
    except (TypeError, ValueError) as error:
        classes = error
    return _Survey(len(block), digest_index(block), classes)


def _spans(ends: Any, label_ends: Any) -> dict[int, list[tuple[int, int, int]]]:
    """For each block of X that has rows: blocks of y, each with the run that belongs there."""
    spans = {}
    for at in np.flatnonzero(np.diff(ends)).tolist():
        start, end = ends[at : at + 2]
        blocks = range(
            np.searchsorted(label_ends, start, "right") - 1, np.searchsorted(label_ends, end)
        )
        spans[at] = [
            (block, int(max(0, start - label_ends[block])), int(end - label_ends[block]))
            for block in blocks
            if label_ends[block + 1] > label_ends[block]
        ]
    return spans


def _codes(classes: NDArray[Any], pieces: list[tuple[Any, int, int]]) -> NDArray[np.uint32]:
    def codes(block: Any, start: int, end: int) -> NDArray[np.uint32]:
        own, found = encode(as_vector(getattr(block, "iloc", block)[start:end]))
        (_, numbers), united = align_classes(classes, found)
        if len(united) > len(classes):
            raise ValueError("y gave other labels when it was read again; persist it first")
        return numbers[own]

    return np.concatenate([codes(*piece) for piece in pieces])


def _partition(
    block: Any, codes: NDArray[np.uint32], classes: NDArray[Any], start: int, metric: str | None
) -> Partition:
    with rows_named(start.__add__):
        rows = as_rows(block, metric=metric)
    if rows.shape[0] != len(codes):
        raise ValueError(
            f"the chunk of X at row {start} has {rows.shape[0]} rows, where {len(codes)} were "
            "expected; X must be the same each time that it is read"
        )
    return Partition(rows, codes, classes, np.arange(start, start + len(codes)))
