"""A `Subset` that brings its rows along."""

from typing import Any

from numpy.typing import NDArray

from .._input.rows import Rows
from .._results.subset import Subset, check_format, frozen

_FORMAT = 2


class GatheredSubset(Subset):
    """A `minsubset.Subset` with the kept rows, which would take another pass to fetch.

    Attributes
    ----------
    X : ndarray or sparse matrix
        The rows at `indices`.
    y : ndarray
        Their labels.
    """

    __slots__ = ("X", "_metric", "_names", "y")

    X: Rows
    y: NDArray[Any]
    #: The name and the power of the metric, and the names of the columns.
    _metric: tuple[str, float]
    _names: tuple[str, ...] | None

    def __init__(
        self,
        indices: Any,
        *,
        X: Rows,
        y: NDArray[Any],
        names: tuple[str, ...] | None = None,
        **fields: Any,
    ) -> None:
        super().__init__(indices, **fields)
        self._hold(X, y, names)

    def _hold(self, X: Rows, y: NDArray[Any], names: tuple[str, ...] | None) -> None:
        metric = self._stats.get("metric", "euclidean"), self._stats.get("p", 2.0)
        for name, value in (
            ("X", frozen(X)),
            ("y", frozen(y)),
            ("_metric", metric),
            ("_names", names),
        ):
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        own = {"format": _FORMAT, "X": self.X, "y": self.y, "names": self._names}
        return super().__getstate__() | own

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("GatheredSubset", state["format"], _FORMAT)
        super().__setstate__(state | {"format": 1})
        # Format 1 has no names.
        self._hold(state["X"], state["y"], state.get("names"))


# Pickles name the public path, so that private modules stay free to move.
GatheredSubset.__module__ = "minsubset.dask"
