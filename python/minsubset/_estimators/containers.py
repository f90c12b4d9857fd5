"""Gives a sampler's result the kind of container that its input had."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.arrays import is_sparse
from .._input.frames import is_sparse_frame, library_of
from .._input.rows import Rows


def take(data: Any, rows: NDArray[np.int64]) -> Any:
    """Some of the rows of X or of y."""
    if library_of(data) in ("pandas", "pyarrow"):
        return data.take(rows)
    if is_sparse(data):
        return data.tocsr()[rows].asformat(data.format)
    if isinstance(data, list | tuple):
        return [data[row] for row in rows]
    if library_of(data) == "polars" or hasattr(data, "dtype"):
        return data[rows]
    return np.asarray(data)[rows]


def labels_like(y: Any, examples: NDArray[np.int64]) -> Any:
    """The labels of new points. `examples` has a row with the label of each."""
    labels = take(y, examples)
    return labels.reset_index(drop=True) if hasattr(labels, "reset_index") else labels


def rows_like(X: Any, rows: Rows) -> Any:
    """New points, as floats, with the names of the columns of X."""
    library = library_of(X)
    if is_sparse(X):
        return rows.asformat(X.format)
    if is_sparse_frame(X):
        columns = (rows[:, [at]].toarray()[:, 0] for at in range(rows.shape[1]))
        pandas = sys.modules["pandas"]
        frame = pandas.DataFrame(
            dict(enumerate(pandas.arrays.SparseArray(c, fill_value=0) for c in columns))
        )
        return frame.set_axis(X.columns, axis=1)
    if library == "pandas":
        return sys.modules["pandas"].DataFrame(rows, columns=X.columns, copy=True)
    if library == "polars" and hasattr(X, "columns"):
        return sys.modules["polars"].DataFrame(rows, schema=X.columns, orient="row")
    if library == "pyarrow" and hasattr(X, "schema"):
        return type(X).from_arrays([np.ascontiguousarray(c) for c in rows.T], names=X.schema.names)
    return rows.tolist() if isinstance(X, list | tuple) else rows
