"""Checks that values are real numbers that float64 can hold."""

import numbers
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MISSING_ADVICE = (
    'drop the row or impute the value, or use metric="nan_euclidean" where it is offered'
)
_INEXACT = "a number that float64 cannot hold exactly"
_INEXACT_ADVICE = "subtract an offset, or convert to float64 yourself to accept the rounding"

_TEXT_ADVICE = (
    "encode the column or drop it. As the first step of a pipeline, this encodes the text columns "
    "of a pandas frame (for other containers, list them in place of the selector): "
    'ColumnTransformer([("text", OneHotEncoder(handle_unknown="ignore"), '
    'make_column_selector(dtype_exclude="number"))], '
    "remainder=make_pipeline(SimpleImputer(), StandardScaler()))"
)

_REAL = numbers.Real | Decimal | np.bool_
_FLOATS = float | np.float32 | np.float16


class CellNames:
    """Names the place of a bad value in a matrix."""

    def __init__(self, name: str, place: Callable[[int, int], str] | None = None) -> None:
        self.name = name
        self.place = place or "row {}, column {}".format

    def reject(self, bad: NDArray[np.bool_], what: str, remedy: str) -> None:
        if bad.any():
            where = self.place(*np.argwhere(bad)[0])
            raise ValueError(f"{self.name} has {what} at {where}; {remedy}")


def as_numbers(array: NDArray[Any], cells: CellNames, allow_missing: bool = False) -> NDArray[Any]:
    """A matrix of real numbers that float64 holds, in its own dtype if it has a numeric one.

    With `allow_missing`, nulls and masked values become NaN.
    """
    if allow_missing and (is_gap := _gaps(array)).any():
        filled = np.array(array)
        filled[is_gap] = 0
        return np.where(is_gap, np.nan, as_numbers(filled, cells))
    if isinstance(array, np.ma.MaskedArray):
        cells.reject(np.ma.getmaskarray(array), "a masked value", _MISSING_ADVICE)
        array = np.asarray(array)
    kind = array.dtype.kind
    if array.size == 0:
        return array if kind in "biuf" else np.empty(array.shape)
    if kind in "OUST":
        return _from_objects(array.astype(object, copy=False), cells)
    if kind == "c":
        row, column = np.unravel_index(np.argmax(array.imag != 0), array.shape)
        raise ValueError(
            f"Complex data not supported: {cells.name} has a complex number at "
            f"{cells.place(int(row), int(column))}; give real and imaginary parts a column each"
        )
    if kind not in "biuf":
        raise TypeError(
            f"{cells.name} has dtype {array.dtype} at {cells.place(0, 0)}; "
            "convert it to real numbers"
        )
    if array.itemsize > (8 if kind == "f" else 4):
        _check_wide(array, cells)
    return array


def is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    if isinstance(value, Decimal):
        return value.is_nan()
    return isinstance(value, numbers.Number | np.datetime64) and bool(value != value)


def _gaps(array: NDArray[Any]) -> NDArray[np.bool_]:
    """Where a value is masked, or is an object that stands for a missing one."""
    is_gap = np.ma.getmask(array)
    if array.dtype == object:
        is_gap = is_gap | np.vectorize(is_missing, [bool])(np.asarray(array))
    return np.asarray(is_gap)


def _check_wide(array: NDArray[Any], cells: CellNames) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        if array.dtype.kind == "f":
            cells.reject(
                (array.astype(np.float64) != array) & ~np.isnan(array), _INEXACT, _INEXACT_ADVICE
            )
        elif max(-int(array.min()), int(array.max())) > 2**53:
            points = array.astype(np.float64)
            overflows = points >= float(np.iinfo(array.dtype).max)
            cells.reject(
                overflows | (points.astype(array.dtype) != array), _INEXACT, _INEXACT_ADVICE
            )


def _from_objects(array: NDArray[Any], cells: CellNames) -> NDArray[np.float64]:
    """A fraction or decimal may be rounded, unless it is whole or thereby equals another."""
    kinds = set(map(type, array.flat))
    if not all(issubclass(kind, _REAL) for kind in kinds) or np.timedelta64 in kinds:
        _reject_first_unreadable(array, cells)
    try:
        points = array.astype(np.float64)
    except (OverflowError, ValueError):
        _reject_first_unreadable(array, cells)
        raise
    if not all(issubclass(kind, _FLOATS) for kind in kinds):
        is_rounded = np.zeros(array.shape, dtype=bool)
        large = np.isfinite(points) & (abs(points) >= 2**53)
        pairs = zip(array[large], points[large].tolist(), strict=True)
        is_rounded[large] = [int(value) == value and int(value) != point for value, point in pairs]
        cells.reject(is_rounded, _INEXACT, _INEXACT_ADVICE)
    if not all(issubclass(kind, _FLOATS | numbers.Integral | np.bool_) for kind in kinds):
        cells.reject(_rounds_to_duplicate(array, points), _INEXACT, _INEXACT_ADVICE)
    return points


def _rounds_to_duplicate(array: NDArray[Any], points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where a value differs from an earlier one in its column, but its float does not."""
    is_merged = np.zeros(array.shape, dtype=bool)
    for column in range(array.shape[1]):
        order = np.argsort(points[:, column], kind="stable")
        same = np.flatnonzero(points[order[1:], column] == points[order[:-1], column])
        later, earlier = order[same + 1], order[same]
        is_merged[later, column] = array[later, column] != array[earlier, column]
    return is_merged


def _reject_first_unreadable(array: NDArray[Any], cells: CellNames) -> None:
    has = f"{cells.name} has"
    # Text goes first, since its remedy also covers the gaps in its column.
    for (row, column), value in np.ndenumerate(array):
        if isinstance(value, str | bytes):
            text = str(value) if isinstance(value, str) else bytes(value)
            raise ValueError(f"{has} text ({text!r}) at {cells.place(row, column)}; {_TEXT_ADVICE}")
    for (row, column), value in np.ndenumerate(array):
        if isinstance(value, float):
            continue
        where = cells.place(row, column)
        if is_missing(value):
            raise ValueError(f"{has} a missing value (NaN) at {where}; {_MISSING_ADVICE}")
        if not isinstance(value, _REAL) or isinstance(value, np.timedelta64):
            # scikit-learn's checks look for the words "argument must be a string ... number".
            raise TypeError(
                f"{has} a {type(value).__name__} at {where}: each value in this argument must be "
                "a real number, not a string, a complex number or another object"
            )
        if isinstance(value, numbers.Rational) and abs(int(value.numerator)) >> 1023 >= int(
            value.denominator
        ):
            raise ValueError(f"{has} {_INEXACT} at {where}; {_INEXACT_ADVICE}")
