"""A `Subset` that brings its rows along."""

from typing import Any

from numpy.typing import NDArray

from .._input.rows import Rows
from .._results.subset import Subset, frozen


class GatheredSubset(Subset):
    """A `minsubset.Subset` with the kept rows, which would take another pass to fetch.

    Attributes
    ----------
    X : ndarray or sparse matrix
        The rows at `indices`.
    y : ndarray
        Their labels.
    """

    __slots__ = ("X", "y")

    X: Rows
    y: NDArray[Any]

    def __init__(self, indices: Any, *, X: Rows, y: NDArray[Any], **fields: Any) -> None:
        super().__init__(indices, **fields)
        self._hold(X, y)

    def _hold(self, X: Rows, y: NDArray[Any]) -> None:
        object.__setattr__(self, "X", frozen(X))
        object.__setattr__(self, "y", frozen(y))

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"X": self.X, "y": self.y}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._hold(state["X"], state["y"])


# Pickles name the public path, so that private modules stay free to move.
GatheredSubset.__module__ = "minsubset.dask"
