"""Dense or sparse rows in their own dtype, which the core reads in place."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import as_matrix, is_sparse
from .frames import is_sparse_frame
from .lazy import in_memory
from .values import CellNames, as_numbers

#: A C-ordered matrix, or CSR with sorted columns, no duplicates and no stored zeros. float64 holds
#: each value exactly.
Rows: TypeAlias = Any

_BORROWED_DTYPES = ("float64", "float32", "int32", "int16", "uint16", "int8", "uint8")

# The core numbers columns in 32 bits.
_MAX_COLUMNS = 2**32


def as_rows(data: Any, *, allow_1d: bool = True, metric: object = None) -> Rows:
    """1-D input is one column. Nulls become NaN if the `metric` of this name takes missing values.

    The core rejects infinity, and NaN under any other metric.
    """
    data = in_memory(data, "X")
    if is_sparse_frame(data):
        data = data.sparse.to_coo()
    if is_sparse(data) and data.ndim == 2:
        return _canonical(data)
    data = data.toarray() if is_sparse(data) else data
    return as_matrix(data, allow_1d=allow_1d, allow_missing=takes_missing(metric))


def takes_missing(metric: object) -> bool:
    return isinstance(metric, str) and metric == "nan_euclidean"


def stack(pieces: Sequence[Rows]) -> Rows:
    """One under the other; sparse if the first is."""
    pieces = [rows for rows in pieces if rows.shape[0]] or pieces[:1]
    if len(pieces) == 1:
        return pieces[0]
    if not is_sparse(pieces[0]):
        return np.concatenate([rows.toarray() if is_sparse(rows) else rows for rows in pieces])
    import scipy.sparse

    return scipy.sparse.vstack([type(pieces[0])(rows) for rows in pieces], format="csr")


class Arrays:
    """`Rows` as the flat arrays that the core borrows."""

    def __init__(self, rows: Rows) -> None:
        self.dims: int = rows.shape[1]
        self.structure: tuple[NDArray[np.uintp], NDArray[np.uint32]] | None = None
        values = rows
        if is_sparse(rows):
            values, columns = rows.data, rows.indices
            columns = columns.view(np.uint32) if columns.dtype == np.int32 else columns
            self.structure = _flat(rows.indptr, np.uintp), _flat(columns, np.uint32)
        if values.dtype == bool:
            values = values.view(np.uint8)
        wider = "float32" if values.dtype == np.float16 else "float64"
        self.values = _flat(
            values, values.dtype.name if values.dtype.name in _BORROWED_DTYPES else wider
        )


def is_noncanonical(data: Any, metric: str) -> bool:
    """Whether scikit-learn reads other numbers from this sparse matrix than SciPy does."""
    if not is_sparse(data) or data.ndim != 2 or data.format not in ("csr", "csc", "bsr"):
        return False
    rows = data.tocsr()
    if _is_ascending(rows):
        return False
    # Its Manhattan distance merges rows as if they were sorted, and its norms square each entry.
    return metric == "manhattan" or _with_duplicates_summed(rows).nnz < rows.nnz


def weights_overflow_float32(rows: Rows, power: float) -> bool:
    """Whether a distance of this power between dense rows may overflow or vanish in float32, before
    its root or after. scikit-learn ranks in doubles, but weighs votes by what float32 leaves."""
    if rows.dtype != np.float32 or is_sparse(rows):
        return False
    largest = 3e38 ** min(1, 1 / power) / 2 * rows.shape[1] ** (-1 / power)
    runs = (abs(rows[at : at + 1024]) for at in range(0, len(rows), 1024))
    return any(((sizes > largest) | (sizes > 0) & (sizes < 1e-12)).any() for sizes in runs)


def aligned(array: NDArray[Any]) -> NDArray[Any]:
    """As the core needs it. An array that has come over a network may lie at any address."""
    return _flat(array, array.dtype)


def _flat(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    return np.require(array, dtype, ["C", "A"]).reshape(-1)


def _canonical(matrix: Any) -> Rows:
    if matrix.shape[1] > _MAX_COLUMNS:
        raise ValueError(
            f"X has {matrix.shape[1]:,} columns, and the most is {_MAX_COLUMNS:,}; hash them into "
            "fewer, or drop the empty ones"
        )
    rows = matrix.tocsr()
    if not (_is_ascending(rows) and rows.nnz == len(rows.data) and rows.data.all()):
        rows = _with_duplicates_summed(rows)
        rows.eliminate_zeros()

    def place(at: int, _: int) -> str:
        return f"row {np.searchsorted(rows.indptr, at, 'right') - 1}, column {rows.indices[at]}"

    as_numbers(rows.data[:, None], CellNames("X", place))
    return rows


def _is_ascending(rows: Any) -> bool:
    # SciPy's own flag can be stale, and asking for it writes to the matrix.
    columns = rows.indices[: rows.nnz]
    ascends = np.ones(len(columns) + 1, dtype=bool)
    np.greater(columns[1:], columns[:-1], out=ascends[1:-1])
    ascends[rows.indptr] = True
    return bool(ascends.all())


def _with_duplicates_summed(rows: Any) -> Any:
    """A copy with sorted columns, and duplicates added up as SciPy adds them."""
    arrays = rows.data, rows.indices, rows.indptr
    copy = type(rows)(arrays, shape=rows.shape, copy=True)
    copy.sum_duplicates()
    return copy
