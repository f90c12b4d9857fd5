"""Positions of rows, as `indices` and `init` give them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._results.subset import Subset
from .arrays import to_array


def as_indices(indices: Any, rows: int, name: str = "indices") -> NDArray[np.int64]:
    """Positions among `rows` rows. Masks and negative numbers are refused, not guessed at."""
    if isinstance(indices, Subset):
        indices = indices.indices
    array = to_array(list(indices) if isinstance(indices, set | frozenset) else indices, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a 1-D list of row positions, not shape {array.shape}")
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked values; drop them")
    if array.dtype.kind == "b" or _is_integer_mask(array, rows):
        raise TypeError(f"{name} is a mask; pass np.flatnonzero(mask)")
    if array.dtype.kind not in "iu":
        for at, value in enumerate(array.tolist()):
            if type(value) is not int:
                raise TypeError(f"{name} must be integers, but has {value!r} at position {at}")
        array = array.astype(object)
    outside = np.flatnonzero((array < 0) | (array >= rows))
    if len(outside):
        raise ValueError(
            f"{name} has {array[outside[0]]} at position {outside[0]}, which is out of range: "
            f"X has rows 0 to {rows - 1}"
        )
    return np.array(array, dtype=np.int64)


def _is_integer_mask(array: NDArray[Any], rows: int) -> bool:
    # Among very few rows, so many repeats of the first two could be meant.
    is_one_for_each_row = array.dtype.kind in "iu" and len(array) == rows > 8
    return is_one_for_each_row and array.min() >= 0 and array.max() <= 1
