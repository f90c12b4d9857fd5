"""pandas, polars and Arrow, read a column at a time and never imported.

Their own conversions to NumPy round large integers to a common dtype, and can turn a null into
another row's value. narwhals does not serve here: it calls the same conversions, and refuses
repeated column names, record batches and plain Arrow arrays.
"""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Their number, and their names if they have any.
Columns: TypeAlias = tuple[int, tuple[str, ...] | None]

_KINDS = {
    "pandas": ("DataFrame", "Series", "Index"),
    "polars": ("DataFrame", "Series", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch", "Array", "ChunkedArray"),
}


def library_of(data: Any) -> str | None:
    if type(data) is not np.ndarray:
        for library, kinds in _KINDS.items():
            module = sys.modules.get(library)
            if module and isinstance(data, tuple(getattr(module, kind, ()) for kind in kinds)):
                return library
    return None


def columns_of(data: Any, name: str) -> list[tuple[Any, Any]] | None:
    """The titles and columns of a frame, or the fields of a column of structs."""
    library = library_of(data)
    if library == "polars":
        if hasattr(data, "collect"):
            raise TypeError(f"{name} is a LazyFrame; call .collect() on it first")
        if hasattr(getattr(data, "dtype", None), "fields"):
            data = data.struct.unnest()
        return [(c.name, c) for c in data.get_columns()] if hasattr(data, "columns") else None
    if library == "pyarrow":
        if hasattr(data, "schema"):
            return list(zip(data.schema.names, data.columns, strict=True))
        if sys.modules["pyarrow"].types.is_struct(data.type):
            return [(f.name, c) for f, c in zip(data.type, data.flatten(), strict=True)]
    # Also the libraries that copy pandas.
    elif hasattr(data, "iloc") and hasattr(data, "columns"):
        return [(title, data.iloc[:, at]) for at, title in enumerate(data.columns)]
    return None


def column_names(X: Any) -> tuple[str, ...] | None:
    """As in scikit-learn, they count only if all are strings."""
    names = tuple(getattr(X, "column_names", getattr(X, "columns", ())))
    return tuple(map(str, names)) if names and all(isinstance(n, str) for n in names) else None


def check_columns(given: Columns, known: Columns, made: str) -> None:
    """Fails unless X has the columns on which a result was `made`."""
    (count, names), (dims, expected) = given, known
    if count != dims:
        raise ValueError(f"X has {count} features, but {made} on {dims}")
    for at, (name, wanted) in enumerate(zip(names or (), expected or (), strict=False)):
        if name != wanted:
            raise ValueError(
                f"column {at} of X is {name!r}, but {made} with {wanted!r} there; give the same "
                "columns in the same order"
            )


def values_of(column: Any) -> NDArray[Any] | list[Any] | None:
    """A column that NumPy might misread: as an array where that is safe, or else as a list."""
    library = library_of(column)
    if library == "pandas" and hasattr(getattr(column, "dtype", None), "pyarrow_dtype"):
        return _from_arrow(column.array.__arrow_array__())
    if library == "pyarrow" and hasattr(column, "type"):
        return _from_arrow(column)
    if library == "polars" and hasattr(column, "dtype"):
        is_wide = any(kind in str(column.dtype) for kind in ("Int128", "Decimal", "List"))
        values: NDArray[Any] | list[Any] = (
            column.to_list() if is_wide or column.null_count() else np.asarray(column.to_numpy())
        )
        return values
    return None


def _from_arrow(column: Any) -> NDArray[Any] | list[Any]:
    types, kind = sys.modules["pyarrow"].types, column.type
    plain = types.is_integer, types.is_floating, types.is_boolean, types.is_temporal
    if types.is_dictionary(kind) and not types.is_nested(kind.value_type):
        return _from_arrow(column.cast(kind.value_type))
    if any(test(kind) for test in plain) and not column.null_count:
        return np.asarray(column)
    return list(column.to_pylist())


def is_sparse_frame(data: Any) -> bool:
    """scikit-learn reads a frame of sparse columns as a sparse matrix, and so rounds as for one."""
    if library_of(data) != "pandas" or not hasattr(data, "columns") or not data.shape[1]:
        return False
    return all(
        type(dtype).__name__ == "SparseDtype" and str(dtype.fill_value) in ("0", "0.0", "False")
        for dtype in data.dtypes
    )
