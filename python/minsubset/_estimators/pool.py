"""Some rows of a longer sequence, such as a stream of batches, each with its position in it."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._input.labels import Labelled, align_classes, as_vector, encode
from .._input.metrics import Metric
from .._input.rows import Rows, stack
from .._runtime import Run

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Pool(NamedTuple):
    rows: Rows
    codes: NDArray[np.uint32]
    #: The positions, which ascend.
    names: NDArray[np.int64]
    classes: NDArray[Any]
    #: How many rows of each class the sequence has had.
    counts: NDArray[np.float64]
    #: And in all.
    seen: int
    #: The caller has named all classes.
    is_closed: bool

    @classmethod
    def empty(cls, like: Labelled) -> "Pool":
        return cls.standing_for(0, like.points[:0], like.codes[:0], like.classes[:0], np.arange(0))

    @classmethod
    def standing_for(
        cls, seen: int, rows: Rows, codes: NDArray[np.uint32], classes: NDArray[Any], names: Any
    ) -> "Pool":
        counts = np.bincount(codes, minlength=len(classes)).astype(float)
        counts *= seen / max(1, len(codes))
        return cls(rows, codes, names.astype(np.int64), classes, counts, seen, False)

    @property
    def data(self) -> Labelled:
        return Labelled(self.rows, self.codes, self.classes)

    def meet(self, batch: Labelled, classes: Any) -> tuple["Pool", "Pool"]:
        """This pool and the batch that follows it, over the classes of both and the named ones."""
        named = self.classes[:0] if classes is None else encode(as_vector(classes))[1]
        (old, new, given), united = align_classes(self.classes, batch.classes, named)
        for known, is_binding in ((old, self.is_closed), (given, classes is not None)):
            if is_binding and len(known) < len(united):
                odd = np.delete(united, known).tolist()[0]
                raise ValueError(
                    f"{odd!r} is a label, but not in `classes`, which must name all labels and be "
                    "the same in each call"
                )
        counts, codes = np.zeros(len(united)), new[batch.codes]
        counts[old] = self.counts
        is_closed, seen = self.is_closed or classes is not None, self.seen + len(codes)
        earlier = Pool(self.rows, old[self.codes], self.names, united, counts, self.seen, is_closed)
        counts = counts + np.bincount(codes, minlength=len(united))
        names = np.arange(self.seen, seen)
        return earlier, Pool(batch.points, codes, names, united, counts, seen, is_closed)

    def validate(self, metric: Metric, run: Run) -> None:
        """Before it is joined with others, so that an error names the caller's row."""
        _core.places(self.data.without_empty_classes().for_core(metric), run)

    def then(self, later: "Pool") -> "Pool":
        return joined([self, later])

    def take(self, rows: NDArray[Any]) -> "Pool":
        """A copy of the rows at some positions, or under a mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return self._replace(rows=self.rows[rows], codes=self.codes[rows], names=self.names[rows])

    def locate(self, names: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.flatnonzero(np.isin(self.names, names))

    def sample(self, size: int, seed: int) -> "Pool":
        return self.take(np.sort(self.sampling_order(seed)[: max(size, len(self.classes))]))

    def sampling_order(self, seed: int) -> NDArray[np.int64]:
        """An order of which each start is a stratified random sample of the sequence, as far as
        the pool has the rows for it."""
        order = np.lexsort((lots(self.names, seed), self.codes))
        codes = self.codes[order]
        return order[np.argsort(ranks_in_class(codes) / self.counts[codes], kind="stable")]


def joined(pools: Sequence[Pool]) -> Pool:
    """The rows of pools with the same classes, one after the other."""
    return pools[-1]._replace(
        rows=stack([pool.rows for pool in pools]),
        codes=np.concatenate([pool.codes for pool in pools]),
        names=np.concatenate([pool.names for pool in pools]),
    )


def ranks_in_class(codes: NDArray[np.uint32]) -> NDArray[np.int64]:
    """For each row, how many earlier rows have its class."""
    order, ranks = np.argsort(codes, kind="stable"), np.empty(len(codes), np.int64)
    ranks[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return ranks


def lots(names: NDArray[np.int64], seed: int) -> NDArray[np.float64]:
    """A random number below one for each name, whichever others come with it (SplitMix64)."""
    state = names.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ state >> np.uint64(shift)) * np.uint64(factor)
    return (state >> np.uint64(11)).astype(np.float64) / 2**53


class _NoStream(AttributeError, ValueError):
    """scikit-learn asks `hasattr`, and a user needs the reason."""


class _Streaming:
    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method
        functools.update_wrapper(cast(Any, self), method)

    def __get__(self, model: Any, owner: Any = None) -> Any:
        if model is not None and model._is_precomputed():
            raise _NoStream(
                'partial_fit cannot take metric="precomputed", since a batch has no distances to '
                "later rows; use a callable metric"
            )
        if model is not None and model.method == "boundary":
            raise _NoStream(
                'partial_fit cannot take method="boundary", since a new row may need any earlier '
                "one; call fit on all rows"
            )
        return self._method.__get__(model, owner)


def streaming(method: _Method) -> _Method:
    """Makes `partial_fit` a method only of those models that can have it."""
    return cast(_Method, _Streaming(method))
