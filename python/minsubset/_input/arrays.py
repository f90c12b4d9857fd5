"""Turns whatever holds the coordinates into a matrix of numbers, without changing a value."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .frames import columns_of, values_of
from .lazy import in_memory
from .values import CellNames, as_numbers

#: The most cells of a sparse matrix that are densified: 1 GiB of float64.
MAX_DENSIFIED_CELLS = 2**27


def as_points(data: Any, name: str = "X", *, allow_1d: bool = True) -> NDArray[np.float64]:
    """Like `as_matrix`, in float64, for the planar solvers and the plots."""
    data = in_memory(data, name)
    if is_sparse(data):
        data = _densify(data, name)
    return as_matrix(data, name, allow_1d=allow_1d).astype(np.float64, copy=False)


def as_matrix(
    data: Any, name: str = "X", *, allow_1d: bool = True, allow_missing: bool = False
) -> NDArray[Any]:
    """A C-ordered matrix; 1-D input is one column. The core rejects NaN and infinity."""
    if (columns := columns_of(data, name)) is not None:
        return _from_columns(columns, len(data), name, allow_missing)
    array = to_array(data, name)
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array of rows, not {type(data).__name__}")
    if array.ndim > 2:
        raise ValueError(
            f"{name} has shape {array.shape}; flatten each row with {name}.reshape(len({name}), -1)"
        )
    if array.ndim == 1:
        if not allow_1d:
            raise ValueError(
                f"{name} is 1-D, and an estimator expects a 2D array. Reshape your data: "
                f"{name}.reshape(-1, 1) for one feature, {name}.reshape(1, -1) for one row"
            )
        array = array[:, None]
    array = as_numbers(array, CellNames(name), allow_missing)
    return np.require(array, requirements=["C", "A", "E"])


def is_sparse(data: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(data))


def to_array(data: Any, name: str) -> NDArray[Any]:
    """Like `np.asanyarray`, but values stay Python objects where NumPy would alter them."""
    if (values := values_of(data)) is not None:
        data = values
    is_python = not hasattr(data, "__array__") and hasattr(data, "__len__")
    kinds = set(map(type, data)) if isinstance(data, list | tuple) else ()
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return np.ma.array(data)
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        lengths = [np.size(np.asarray(row, dtype=object)) for row in data]
        odd = next((row for row, size in enumerate(lengths) if size != lengths[0]), 0)
        raise ValueError(f"the rows of {name} differ in length, first at row {odd}") from error
    if is_python:
        kind = array.dtype.kind
        if kind in "US" or (array.dtype == np.float64 and (np.abs(array) >= 2**53).any()):
            return np.array(data, dtype=object)
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def _densify(matrix: Any, name: str) -> NDArray[Any]:
    if np.prod(matrix.shape, dtype=float) > MAX_DENSIFIED_CELLS:
        raise ValueError(
            f"{name} is a sparse matrix of shape {matrix.shape}, and at most "
            f"{MAX_DENSIFIED_CELLS:,} cells are densified; reduce its columns first "
            f"(TruncatedSVD), or pass {name}.toarray() if it fits in memory"
        )
    return np.asarray(matrix.toarray())


def _from_columns(
    columns: list[tuple[Any, Any]], rows: int, name: str, allow_missing: bool
) -> NDArray[Any]:
    read = [
        _from_column(to_array(column, name), name, f"column {at} ({title!r})", allow_missing)
        for at, (title, column) in enumerate(columns)
    ]
    # As in scikit-learn, which computes in float32 if that holds every column.
    dtype = np.result_type(*({column.dtype for column in read} or {np.dtype(float)}))
    matrix = np.empty((rows, len(read)), dtype)
    for at, column in enumerate(read):
        matrix[:, at] = column
    return matrix


def _from_column(values: NDArray[Any], name: str, title: str, allow_missing: bool) -> NDArray[Any]:
    if values.ndim != 1:
        raise TypeError(f"{title} of {name} is nested; give each number a column")
    cells = CellNames(name, lambda row, _: f"row {row}, {title}")
    return as_numbers(values[:, None], cells, allow_missing)[:, 0]
