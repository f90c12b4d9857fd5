"""The index behind the classifiers' predictions."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._input.arrays import is_sparse
from .._input.metrics import Metric
from .._input.rows import Arrays, Rows
from .._runtime import Run


class Neighbors:
    """Finds the nearest of `members`. It is built once for a fit or a load, and never pickled.

    Under "precomputed", `columns` says where the members stand in a row of a query's distances.
    """

    def __init__(
        self,
        members: Rows,
        metric: Metric,
        n_jobs: int | None,
        columns: NDArray[np.int64] | None = None,
    ) -> None:
        self._members, self._metric, self._columns = members, metric, columns
        self._searcher = None
        if metric.name not in ("callable", "precomputed"):
            self._searcher = self._index(None, Run(n_jobs=n_jobs))

    def grown(self, members: Rows, names: NDArray[np.int64], n_jobs: int | None) -> "Neighbors":
        """The index of a later state of a model. A row has the same name in all of them.

        In two or three dimensions it is an R*-tree, in which only the rows that differ come and go.
        """
        grown = copy.copy(self)
        grown._members = members
        if self._searcher is not None:
            run = Run(n_jobs=n_jobs)
            grown._searcher = self._searcher.grown(Arrays(members), names.astype(np.uint64), run)
        return grown

    def of_members(
        self, k: int, n_jobs: int | None
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Like `nearest`, for each member among the others."""
        count = self._members.shape[0]
        among = self
        if self._columns is not None:
            among = Neighbors(self._members, self._metric, n_jobs, np.arange(count))
        distances, positions = among.nearest(self._members, k + 1, n_jobs)
        is_other = positions != np.arange(count)[:, None]
        # Behind many duplicates, a member need not be in its own list.
        is_other[is_other.all(axis=1), -1] = False
        return distances[is_other].reshape(-1, k), positions[is_other].reshape(-1, k)

    def quickly(self, X: Any, k: int) -> NDArray[np.int64] | None:
        """The positions that `nearest` gives, flat, if X is a few sound rows in a plain array.

        Checks in Python would take many times as long as this search.
        """
        if type(X) is np.ndarray and self._searcher is not None:
            return self._searcher.nearest_quickly(X, k)
        return None

    def nearest(
        self, rows: Rows, k: int, n_jobs: int | None
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """For each row, the distances and positions of its `k` nearest members, nearest first."""
        distances, positions = self._nearest(rows, k, Run(n_jobs=n_jobs))
        return distances.reshape(-1, k), positions.reshape(-1, k)

    def _nearest(
        self, rows: Rows, k: int, run: Run
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        members, queries = self._members, Arrays(rows)
        if self._searcher is not None:
            found = self._searcher.nearest(queries, k, run) or self._index(queries, run).nearest(
                queries, k, run
            )
            assert found is not None, "the second index is made for these rows"
            return found
        if self._columns is not None:
            self._metric.check(rows)
            distances, columns = _core.nearest_columns(queries, self._columns.astype("u4"), k, run)
            return distances, np.searchsorted(self._columns, columns)
        if is_sparse(rows) != is_sparse(members):
            rows = type(members)(rows) if is_sparse(members) else rows.toarray()
        function = self._metric.for_core(rows, members)
        return _core.nearest_by_function(members.shape[0], queries, k, function, run)

    def _index(self, queries: Arrays | None, run: Run) -> _core.Searcher:
        return _core.Searcher(
            Arrays(self._members), (self._metric.name, self._metric.p), queries, run
        )
