"""Dask collections as a list of lazy parts, each a `Pool` of rows with their labels."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask import delayed
from numpy.typing import NDArray

from .._estimators.pool import Pool
from .._input.labels import Labelled, align_classes, as_vector, encode
from .._input.rows import as_rows
from .._results.prototypes import column_names

# A task that merges results takes at most this many.
_FAN_IN = 8


class Parts(NamedTuple):
    #: Delayed pools that are not empty, in order. Each pass over them reads the data anew.
    pools: list[Any]
    rows: int
    classes: NDArray[Any]
    #: The rows of each class in each part.
    counts: NDArray[np.int64]
    columns: int
    names: tuple[str, ...] | None

    def labels(self) -> Labelled:
        """For options that name labels: no points, one row of the smallest class, two of others."""
        codes = np.arange(len(self.classes), dtype=np.uint32)
        others = np.delete(codes, self.counts.sum(axis=0).argmin())
        return Labelled(None, np.concatenate([codes, others]), self.classes)


def as_parts(X: Any, y: Any) -> Parts:
    """It reads y twice, and X once if the sizes of its chunks are unknown."""
    blocks, label_blocks = blocks_of(X, "X"), blocks_of(y, "y")
    lengths, surveys = dask.compute(
        _lengths(X, blocks), [delayed(_survey)(b) for b in label_blocks]
    )
    ends, label_ends = (np.cumsum([0, *sizes]) for sizes in (lengths, [s[0] for s in surveys]))
    if ends[-1] != label_ends[-1]:
        raise ValueError(
            f"X has {ends[-1]} rows but y has {label_ends[-1]} labels; the lengths must be equal"
        )
    if not ends[-1]:
        raise ValueError("X is empty: it has no rows")
    for start, (_, found) in zip(label_ends, surveys, strict=False):
        if isinstance(found, Exception):
            with rows_named(int(start).__add__):
                raise found
    classes = align_classes(*(found for size, found in surveys if size))[1]
    shared, spans = delayed(classes, traverse=False), _spans(ends, label_ends)
    codes = {
        at: delayed(_codes)(shared, [(label_blocks[block], a, b) for block, a, b in pieces])
        for at, pieces in spans.items()
    }
    counts = dask.compute(*(delayed(np.bincount)(c, None, len(classes)) for c in codes.values()))
    pools = [delayed(_pool)(blocks[at], codes[at], shared, int(ends[at])) for at in codes]
    columns = X.shape[1] if X.ndim > 1 else 1
    return Parts(pools, int(ends[-1]), classes, np.array(counts), columns, column_names(X))


def blocks_of(data: Any, name: str) -> list[Any]:
    """Delayed runs of whole rows."""
    if not dask.is_dask_collection(data) and name == "y":
        data = da.from_array(as_vector(data), chunks=1_000_000)
    check_collection(data, name)
    if isinstance(data, da.Array):
        return list(whole_rows(data, name).to_delayed().ravel())
    return list(data.to_delayed())


def check_collection(data: Any, name: str) -> None:
    if not isinstance(data, da.Array) and not hasattr(data, "divisions"):
        raise TypeError(
            f"{name} must be a Dask array or DataFrame, not {type(data).__name__}; for data in "
            "memory, use the function of the same name in minsubset"
        )


def whole_rows(array: Any, name: str) -> Any:
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {array.shape}; give it a row for each sample")
    return array.rechunk({1: -1}) if array.ndim == 2 and array.numblocks[1] > 1 else array


def reduce(merge: Callable[..., Any], results: Sequence[Any], *arguments: Any) -> Any:
    """Merges delayed results in a tree, with `merge(some_results, *arguments)`."""
    while True:
        groups = (results[at : at + _FAN_IN] for at in range(0, len(results), _FAN_IN))
        results = [delayed(merge)(list(group), *arguments) for group in groups]
        if len(results) == 1:
            return results[0]


@contextmanager
def rows_named(name: Callable[[int], Any]) -> Iterator[None]:
    """Makes an error about some rows of a part name them as rows of the whole."""

    def rename(found: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda number: str(name(int(number[0]))), found[0])

    try:
        yield
    except (TypeError, ValueError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (re.sub(r"\brow \d+|\brows \d+ and \d+", rename, error.args[0]),)
        raise


def _lengths(data: Any, blocks: list[Any]) -> list[Any]:
    if isinstance(data, da.Array) and not np.isnan(data.shape[0]):
        return list(data.chunks[0])
    return [delayed(_length)(block) for block in blocks]


def _length(block: Any) -> int:
    return int(block.shape[0])


def _survey(block: Any) -> tuple[int, Any]:
    """The number of labels, and their classes or what is wrong with them."""
    try:
        return len(block), encode(as_vector(block))[1] if len(block) else None
    except (TypeError, ValueError) as error:
        return len(block), error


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


def _pool(block: Any, codes: NDArray[np.uint32], classes: NDArray[Any], start: int) -> Pool:
    with rows_named(start.__add__):
        rows = as_rows(block)
    if rows.shape[0] != len(codes):
        raise ValueError(
            f"the chunk of X at row {start} has {rows.shape[0]} rows, where {len(codes)} were "
            "expected; X must be the same each time that it is read"
        )
    return Pool.standing_for(0, rows, codes, classes, np.arange(start, start + len(codes)))
