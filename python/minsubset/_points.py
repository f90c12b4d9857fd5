"""Turns whatever holds the coordinates into a matrix of numbers, without changing a value."""

import numbers
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: The most cells of a sparse matrix that are densified: 1 GiB of float64.
MAX_DENSIFIED_CELLS = 2**27

_MISSING = "drop the row or impute the value"


def as_features(data: Any) -> NDArray[np.float64]:
    """Like `as_points`, for estimators: to scikit-learn a 1-D X is ambiguous."""
    return as_points(data, allow_1d=False)


def as_points(data: Any, name: str = "X", *, allow_1d: bool = True) -> NDArray[np.float64]:
    """Like `as_matrix`, in float64, for the planar solvers and the plots."""
    if is_sparse(data):
        data = _densify(data, name)
    return as_matrix(data, name, allow_1d=allow_1d).astype(np.float64, copy=False)


def as_matrix(data: Any, name: str = "X", *, allow_1d: bool = True) -> NDArray[Any]:
    """A C-ordered matrix; 1-D input is one column. The core rejects NaN and infinity."""
    if library_of(data) == "polars" and hasattr(data, "collect"):
        raise TypeError(f"{name} is a LazyFrame; call .collect() on it first")
    if library_of(data) and hasattr(data, "columns"):
        return _from_frame(data, name)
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
    array = as_numbers(array, name, "row {}, column {}".format)
    return np.require(array, requirements=["C", "A", "E"])


def library_of(data: Any) -> str | None:
    """The name of the library of a pandas or polars object, without importing either."""
    for library in ("pandas", "polars"):
        module = sys.modules.get(library)
        kinds = [getattr(module, kind, ()) for kind in ("DataFrame", "Series", "LazyFrame")]
        if isinstance(data, tuple(kinds)):
            return library
    return None


def is_sparse(data: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(data))


def is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, numbers.Number) and bool(value != value)


def to_array(data: Any, name: str) -> NDArray[Any]:
    """Like `np.asanyarray`, but mixed Python values stay objects where NumPy would alter them."""
    if library_of(data) == "polars" and len(data.shape) == 1:
        if data.null_count() or str(data.dtype) in ("Int128", "UInt128"):
            return np.array(data.to_list(), dtype=object)
        return np.asarray(data.to_numpy())
    if isinstance(data, list | tuple) and any(np.ma.is_masked(row) for row in data):
        return np.ma.array(data)
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        lengths = [np.size(np.asarray(row, dtype=object)) for row in data]
        odd = next((row for row, size in enumerate(lengths) if size != lengths[0]), 0)
        raise ValueError(f"the rows of {name} differ in length, first at row {odd}") from error
    if isinstance(data, list | tuple):
        stringified = array.dtype.kind in "US"
        if stringified or (array.dtype.kind == "f" and (np.abs(array) >= 2**53).any()):
            return np.array(data, dtype=object)
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def _densify(matrix: Any, name: str) -> NDArray[Any]:
    if np.prod(matrix.shape, dtype=float) > MAX_DENSIFIED_CELLS:
        raise ValueError(
            f"{name} is a sparse matrix of shape {matrix.shape}, and at most "
            f"{MAX_DENSIFIED_CELLS:,} cells are densified; reduce its columns first "
            f"(TruncatedSVD), or pass {name}.toarray() if it fits in memory"
        )
    return np.asarray(matrix.toarray())


def _from_frame(frame: Any, name: str) -> NDArray[Any]:
    # Column by column: a common dtype for the whole frame could round large integers.
    columns = []
    for at, title in enumerate(frame.columns):
        column = frame.iloc[:, at] if library_of(frame) == "pandas" else frame.to_series(at)
        columns.append(_from_column(to_array(column, name), name, f"column {at} ({title!r})"))
    # As in scikit-learn, which computes in float32 if that holds every column.
    matrix = np.empty(frame.shape, np.result_type(*{column.dtype for column in columns} or [float]))
    for at, column in enumerate(columns):
        matrix[:, at] = column
    return matrix


def _from_column(values: NDArray[Any], name: str, title: str) -> NDArray[Any]:
    if values.ndim != 1:
        raise TypeError(f"{title} of {name} is nested; give each number a column")
    return as_numbers(values[:, None], name, lambda row, _: f"row {row}, {title}")[:, 0]


def as_numbers(array: NDArray[Any], name: str, place: Callable[[int, int], str]) -> NDArray[Any]:
    """A matrix of real numbers that float64 holds exactly, in its own dtype if it has one."""

    def reject(bad: NDArray[np.bool_], what: str, remedy: str) -> None:
        if bad.any():
            raise ValueError(f"{name} has {what} at {place(*np.argwhere(bad)[0])}; {remedy}")

    inexact = "a number that float64 cannot hold exactly"
    shift = "subtract an offset, or convert to float64 yourself to accept the rounding"
    if np.ma.isMaskedArray(array):
        reject(np.ma.getmaskarray(array), "a masked value", _MISSING)
        array = np.asarray(array)
    kind = array.dtype.kind
    if array.size == 0:
        return np.empty(array.shape)
    if kind == "c":
        row, column = np.unravel_index(np.argmax(array.imag != 0), array.shape)
        raise ValueError(
            f"Complex data not supported: {name} has a complex number at "
            f"{place(int(row), int(column))}; give real and imaginary parts a column each"
        )
    if kind in "OUST":
        points = np.empty(array.shape)
        for (row, column), value in np.ndenumerate(array):
            if is_missing(value):
                where = place(row, column)
                raise ValueError(f"{name} has a missing value (NaN) at {where}; {_MISSING}")
            if not isinstance(value, numbers.Real | Decimal | np.bool_):
                raise _not_a_number(name, value, place(row, column))
            if isinstance(value, numbers.Integral) and not _fits(int(value)):
                raise ValueError(f"{name} has {inexact} at {place(row, column)}; {shift}")
            points[row, column] = value
        return points
    if kind not in "biuf":
        raise TypeError(
            f"{name} has dtype {array.dtype} at {place(0, 0)}; convert it to real numbers"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        if kind == "f" and array.itemsize > 8:
            reject((array.astype(np.float64) != array) & ~np.isnan(array), inexact, shift)
        elif (
            kind in "iu" and array.itemsize > 4 and max(-int(array.min()), int(array.max())) > 2**53
        ):
            points = array.astype(np.float64)
            overflows = points >= float(np.iinfo(array.dtype).max)
            reject(overflows | (points.astype(array.dtype) != array), inexact, shift)
    return array


def _fits(value: int) -> bool:
    return value.bit_length() < 1024 and int(float(value)) == value


def _not_a_number(name: str, value: object, where: str) -> Exception:
    if isinstance(value, str | bytes):
        text = str(value) if isinstance(value, str) else bytes(value)
        return ValueError(f"{name} has text ({text!r}) at {where}; encode the column or drop it")
    # scikit-learn's checks look for the words "argument must be a string ... number".
    return TypeError(
        f"{name} has a {type(value).__name__} at {where}: each value in this argument must be a "
        "real number, not a string, a complex number or another object"
    )
