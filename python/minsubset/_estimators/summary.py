"""The summary behind `outlier_label`: centres that say where the training rows lie."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._input.arrays import is_sparse
from .._input.labels import Labelled
from .._input.metrics import Metric
from .._input.rows import Arrays, Rows, stack
from .._input.values import is_missing
from .._runtime import Run


class Request(NamedTuple):
    """What to summarise, as the core reads it."""

    #: Of each row. A row of weight zero takes no part.
    weights: NDArray[np.float64]
    is_first_fit: bool
    rate: float
    max_bytes: int | None
    seed: int
    earlier: Any = None


@dataclass(frozen=True)
class Summary:
    """The first `fitted` centres stand for the rows of `fit`, which are gone."""

    #: The centres, or their codes on `grid`. None under "precomputed".
    values: Rows
    #: The offset and the step of each column.
    grid: tuple[NDArray[np.float32], NDArray[np.float32]] | None
    #: Under "precomputed", the centres' positions among the training rows.
    ids: NDArray[np.int64] | None
    are_rows: bool
    codes: NDArray[np.uint32]
    factors: NDArray[np.float32]
    threshold: float
    fitted: int
    quantiles: NDArray[np.float32]
    fitted_weight: float
    #: The answer for a row that is refused.
    label: Any

    @property
    def centres(self) -> Rows:
        if self.grid is None:
            return self.values
        return self.grid[0].astype(float) + self.grid[1].astype(float) * self.values

    @property
    def nbytes(self) -> int:
        """Of the centres, their factors and the threshold."""
        grid = sum(part.nbytes for part in self.grid or ())
        return (
            stored_bytes(self.ids if self.values is None else self.values)
            + grid
            + 4 * len(self.codes)
            + 4
        )

    def take(self, centres: NDArray[np.intp]) -> "Summary":
        return replace(
            self,
            values=None if self.values is None else self.values[centres],
            ids=None if self.ids is None else self.ids[centres],
            codes=self.codes[centres],
            factors=self.factors[centres],
            fitted=int(np.searchsorted(centres, self.fitted)),
        )


def summarise(
    data: Labelled, metric: Metric, request: Request, earlier: Summary | None, label: Any, run: Run
) -> Summary:
    """Of the rows of `data`, and of the first fit behind an `earlier` summary with its classes."""
    check_outlier_label(label, data.classes)
    table, first = data, earlier and earlier.take(np.arange(earlier.fitted))
    if first and first.fitted:
        # The core needs a row of each class, and centres that are rows in the table itself.
        rows, codes = stack([data.points, first.centres]), np.r_[data.codes, first.codes]
        table = Labelled(rows, codes, data.classes)
        own = range(len(data.codes), len(codes))
        numbers = table.without_empty_classes().codes[own].tolist()
        points = list(own) if first.are_rows else Arrays(rows[own])
        stored = (
            points,
            numbers,
            first.factors.tolist(),
            first.quantiles.tolist(),
            first.fitted_weight,
        )
        request = request._replace(
            weights=np.r_[request.weights, np.zeros(len(own))], earlier=stored
        )
    found = _core.summarise(table.without_empty_classes().for_core(metric), request, run)
    found["codes"] = np.unique(table.codes)[found["codes"]]
    values, grid, ids, shape = None, None, None, (len(found["codes"]), table.points.shape[1])
    if are_rows := "rows" in found:
        positions = np.array(found.pop("rows"), np.int64)
        values, ids = (
            (None, positions) if metric.name == "precomputed" else (table.points[positions], None)
        )
    elif "grid" in found:
        on_grid, offsets, steps = found.pop("grid")
        values, grid = on_grid.reshape(shape), (offsets, steps)
    elif "dense" in found:
        values = found.pop("dense").reshape(shape)
    else:
        values = type(table.points)(found.pop("sparse"), shape)
    return Summary(values, grid, ids, are_rows, label=label, **found)


def check_outlier_label(label: Any, classes: NDArray[Any]) -> None:
    if isinstance(label, list | tuple | set | dict | np.ndarray):
        raise TypeError(f"outlier_label must be one label, not a {type(label).__name__}")
    if not is_missing(label) and any(label == known for known in classes.tolist()):
        raise ValueError(
            f"outlier_label={label!r} is also a label in y, so a refusal could not be told from a "
            "prediction; choose another"
        )


def with_outlier_label(classes: NDArray[Any], label: Any) -> NDArray[Any]:
    """`classes` and then `label`, as objects unless one dtype holds them all unchanged."""
    own = np.asarray(label)
    kinds = {classes.dtype.kind, own.dtype.kind}
    if len(kinds) == 1 or kinds == {"i", "u"}:
        joined = np.append(classes, own)
        if joined.dtype.kind in kinds:
            return joined
    return np.fromiter([*classes.tolist(), label], object, len(classes) + 1)


def stored_bytes(rows: Rows) -> int:
    """With four bytes for a number at most, as the exported C has them."""
    if is_sparse(rows):
        return int(rows.nnz * (min(rows.dtype.itemsize, 4) + 4) + 4 * (rows.shape[0] + 1))
    return int(rows.size * min(rows.dtype.itemsize, 4))
