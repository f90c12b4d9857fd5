"""The result of `learn_prototypes`."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._input.frames import Columns, check_columns, column_names
from .._input.rows import Arrays, Rows, as_rows
from .._runtime import Run
from .subset import check_format, frozen

_FORMAT = 2


class Prototypes:
    """Labelled points for a 1-nearest-neighbour classifier. Immutable and picklable.

    Whatever the options, ``KNeighborsClassifier(1).fit(found.X, found.y)`` classifies
    ``found.transform(queries)``.

    Attributes
    ----------
    X : ndarray or sparse matrix of shape (len(found), n_columns)
        Sparse if the rows were, and float32 if they were. Under cosine, each has length one.
        With a learned metric, they are dense float64 points in the space of `transform`.
    y : ndarray of shape (len(found),)
        Their labels.
    ignored : ndarray of int64
        The training rows that they get wrong. A tie, or a near-tie that scikit-learn's rounding
        could turn, counts as wrong.
    stats : dict
        Figures about the run. ``stats["recall"]`` has the share of each label's training rows
        that they get right.
    nbytes : int
        The bytes of all that prediction needs: the scaling, the map, the points and their labels.
        A number that `max_bytes` has not rounded counts as at most four.
    """

    __slots__ = ("_state",)

    _state: dict[str, Any]

    def __init__(self, state: Mapping[str, Any]) -> None:
        """For `learn_prototypes` only. The state is flat arrays, numbers, and dicts of them."""
        object.__setattr__(self, "_state", _all_frozen(state))

    @property
    def X(self) -> Rows:
        points = stored_points(self)
        if self._state["quantization"] and metric_of(self) == "cosine":
            # Rounding has changed their lengths.
            from sklearn.preprocessing import normalize

            return normalize(points)
        return points

    @property
    def y(self) -> NDArray[Any]:
        labels: NDArray[Any] = self._state["y"]
        return labels.view()

    @property
    def ignored(self) -> NDArray[np.int64]:
        rows: NDArray[np.int64] = self._state["ignored"]
        return rows.view()

    @property
    def stats(self) -> dict[str, Any]:
        stats = self._state["stats"].items()
        return {name: dict(own) if isinstance(own, dict) else own for name, own in stats}

    @property
    def nbytes(self) -> int:
        run = Run(n_jobs=1)
        # The points have no gaps, so they take what Euclidean ones do.
        return as_classifier(self, metric_of(self).removeprefix("nan_"), run).nbytes(run)

    def transform(self, X: Any, *, n_jobs: int | None = None) -> Rows:
        """Rows in the space of the prototypes: the same numbers, unless a metric was learned.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_queries, n_features)
            Rows with the columns that the prototypes were learned on.
        n_jobs : int, optional
            The number of threads; by default, all that are available.
        """
        linear_map, (dims, known) = self._state["map"], input_columns(self)
        rows = as_rows(X, allow_1d=dims == 1, metric=metric_of(self))
        check_columns(
            (rows.shape[1], column_names(X)), (dims, known), "the prototypes were learned"
        )
        if linear_map is None:
            return rows
        images = _core.apply_map(linear_map, Arrays(rows), Run(n_jobs=n_jobs))
        return images.reshape(rows.shape[0], self._state["dims"])

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"Prototypes are immutable: {name} cannot be changed")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)

    def __len__(self) -> int:
        return len(self._state["y"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Prototypes):
            return NotImplemented
        names = self._state.keys() - {"stats"}
        return all(_are_equal(self._state[name], other._state[name]) for name in names)

    def __hash__(self) -> int:
        return hash((len(self), self.ignored.tobytes()))

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, **self._state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("Prototypes", state["format"], _FORMAT)
        # Format 1 has neither of these.
        state = {"quantization": None, "variances": np.zeros(0, np.float32)} | state
        Prototypes.__init__(self, {name: state[name] for name in state if name != "format"})

    def __repr__(self) -> str:
        metric = "learned" if self._state["map"] else self.stats["metric"]
        return (
            f"Prototypes(size={len(self)}, columns={self._state['dims']}, metric={metric!r}, "
            f"ignored={len(self.ignored)})"
        )


# Pickles name the public path, so that private modules stay free to move.
Prototypes.__module__ = "minsubset"


def stored_points(found: Prototypes) -> Rows:
    """The points on their levels, if they were rounded. Otherwise they are ``found.X``."""
    values, dims, sparse = (found._state[name] for name in ("values", "dims", "sparse"))
    if sparse is None:
        return values.reshape(len(found), dims)
    import scipy.sparse

    # A copy, since SciPy and scikit-learn write to sparse matrices that they are given.
    arrays = values, sparse["columns"], sparse["starts"]
    return getattr(scipy.sparse, sparse["type"])(arrays, shape=(len(found), dims), copy=True)


def as_classifier(found: Prototypes, metric: str, run: Run) -> _core.Classifier:
    """The nearest of them, whose classes are their labels in sorted order."""
    codes = np.unique(found.y, return_inverse=True)[1].astype(np.uint32)
    parts = found._state["map"], found._state["quantization"]
    return _core.Classifier.of_points(Arrays(stored_points(found)), codes, (metric, 2), *parts, run)


def components_of(found: Prototypes) -> NDArray[np.float64]:
    """The matrix of the learned metric, in the caller's units."""
    linear_map = found._state["map"]
    matrix = np.zeros((found._state["dims"], linear_map["dims"]))
    images = linear_map["matrix"].reshape(len(linear_map["columns"]), -1)
    matrix[:, linear_map["columns"]] = images.T * linear_map["factors"]
    return matrix


def importances_of(found: Prototypes) -> NDArray[np.float64]:
    """The share of each column in the learned metric."""
    codes = np.unique(found.y, return_inverse=True)[1].astype(np.uint32)
    shares = _core.feature_importances(for_core(found, codes))
    assert shares is not None, "the caller has checked that there is a metric"
    return shares


def with_map_of(moved: Prototypes, found: Prototypes) -> Prototypes:
    """The points of `moved`, which lie in the space of `found`, with its metric and stats."""
    kept = {name: found._state[name] for name in ("map", "variances", "stats")}
    return Prototypes(moved._state | kept)


def linear_map_of(found: Prototypes) -> dict[str, Any] | None:
    linear_map: dict[str, Any] | None = found._state["map"]
    return linear_map


def metric_of(found: Prototypes) -> str:
    """The distance between the prototypes and the rows that `transform` gives."""
    metric: str = "euclidean" if found._state["map"] else found._state["stats"]["metric"]
    return metric


def for_core(found: Prototypes, codes: NDArray[np.uint32]) -> dict[str, Any]:
    """The prototypes as the core reads them back, with these codes for their labels."""
    sparse = found._state["sparse"]
    structure = sparse and (sparse["starts"].astype(np.int64), sparse["columns"].astype(np.uint32))
    return found._state | {"structure": structure, "codes": codes}


def changed(found: Prototypes, **state: Any) -> Prototypes:
    """The same points with another `ignored`, `names`, or further `stats`."""
    stats = found.stats | state.get("stats", {})
    return Prototypes(found._state | state | {"stats": stats})


def input_columns(found: Prototypes) -> Columns:
    """Those of the rows that the prototypes were learned on."""
    return (found._state["map"] or found._state)["dims"], found._state["names"]


def _all_frozen(state: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _all_frozen(value) if isinstance(value, Mapping) else frozen(value)
        for name, value in state.items()
    }


def _are_equal(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return all(_are_equal(a[name], b[name]) for name in a)
    return bool(np.array_equal(a, b))
