"""What a classifier remembers between batches. The core decides which rows those are."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .._input.labels import Labelled, align_classes, as_vector, encode
from .._input.rows import Rows

_Method = TypeVar("_Method", bound=Callable[..., Any])

#: The id of a point that is no row of the stream, such as a learned prototype.
NO_ROW = -1


@dataclass(frozen=True)
class Stream:
    """An update works on one table: the model's first `points`, these `rows`, and the batch."""

    rows: Rows
    codes: NDArray[np.uint32]
    points: int
    #: For the points and then the rows: the position in the stream, and the weight of all the rows
    #: that each stands for.
    ids: NDArray[np.int64]
    weights: NDArray[np.float64]
    #: The number of rows so far, of those that `fit` had, and of those at the last search.
    seen: int
    fitted: int
    searched: int
    seed: int
    #: Rows before the latest so many are forgotten.
    window: int | None = None
    #: The caller has named all classes.
    has_all_classes: bool = False
    #: The parameters that the points were found with, where a change calls for new points.
    parameters: Mapping[str, Any] | None = None

    @classmethod
    def of_points(cls, points: Rows, ids: NDArray[np.int64], seen: int, seed: int) -> "Stream":
        """For a model that remembers only its points, which share the weight of `seen` rows."""
        weights = np.full(len(ids), seen / max(1, len(ids)))
        no_codes = np.zeros(0, np.uint32)
        return cls(points[:0], no_codes, len(ids), ids, weights, seen, seen, seen, seed)

    def after(self, table: Labelled, retained: Mapping[str, Any]) -> "Stream":
        """The stream that the core has made of an update's table."""
        rows = table.take(np.array(retained["remembered"], np.intp))
        return replace(self, rows=rows.points, codes=rows.codes, **retained["stream"])

    def of_callers_rows(self, sources: NDArray[np.int64], rows: int) -> "Stream":
        """After a fit to those of the caller's `rows` that are at the positions `sources`."""
        ids, order = (
            np.where(self.ids == NO_ROW, NO_ROW, sources[self.ids]),
            np.arange(len(self.ids)),
        )
        order[: self.points] = np.argsort(ids[: self.points], kind="stable")
        return replace(
            self, ids=ids[order], weights=self.weights[order], seen=rows, fitted=rows, searched=rows
        )

    def oldest_id(self, batch: int) -> int:
        """That of the first row that is not forgotten after so many more rows."""
        return 0 if self.window is None else min(max(0, self.seen + batch - self.window), self.seen)

    def without_classes(
        self, stays: NDArray[np.bool_], number: NDArray[np.uint32], kept: NDArray[np.intp]
    ) -> "Stream":
        """With the `kept` points, and the rows of the classes that stay under their `number`."""
        rows, points = np.flatnonzero(stays[self.codes]), kept[: self.points]
        both = np.r_[points, self.points + rows]
        return replace(
            self,
            rows=self.rows[rows],
            codes=number[self.codes[rows]],
            points=len(points),
            ids=self.ids[both],
            weights=self.weights[both],
            has_all_classes=False,
        )

    def align(
        self, known: NDArray[Any], batch: NDArray[Any], named: Any
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[Any]]:
        """The new codes of the `known` classes and of the batch's, and all classes with the
        `named` ones."""
        given = known[:0] if named is None else encode(as_vector(named))[1]
        (old, new, listed), classes = align_classes(known, batch, given)
        for allowed, is_binding in ((old, self.has_all_classes), (listed, named is not None)):
            if is_binding and len(allowed) < len(classes):
                raise ValueError(
                    f"{np.delete(classes, allowed).tolist()[0]!r} is a label, but not in "
                    "`classes`, which must name all labels and be the same in each call"
                )
        return old, new, classes


class _UnavailableError(AttributeError, ValueError):
    """scikit-learn asks `hasattr`, and a user needs the reason."""


class _PartialFit:
    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method
        functools.update_wrapper(cast(Any, self), method)

    def __get__(self, model: Any, owner: Any = None) -> Any:
        if model is not None and model._is_precomputed():
            raise _UnavailableError(
                'partial_fit cannot take metric="precomputed", since a batch has no distances to '
                "later rows; use a callable metric"
            )
        if model is not None and model.method == "boundary":
            raise _UnavailableError(
                'partial_fit cannot take method="boundary", since a new row may need any earlier '
                "one; call fit on all rows"
            )
        return self._method.__get__(model, owner)


def available_if_updatable(method: _Method) -> _Method:
    """Makes `partial_fit` a method only of those models that can have it."""
    return cast(_Method, _PartialFit(method))
