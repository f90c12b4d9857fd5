"""Labelled rows that know their positions in the whole data. Tasks send them to each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.labels import Labelled
from .._input.metrics import Metric
from .._input.rows import Rows, stack


class Partition(NamedTuple):
    rows: Rows
    codes: NDArray[np.uint32]
    #: Those of the whole data.
    classes: NDArray[Any]
    ids: NDArray[np.int64]

    @property
    def data(self) -> Labelled:
        return Labelled(self.rows, self.codes, self.classes)

    def for_core(self, metric: Metric) -> Any:
        return self.data.without_empty_classes().for_core(metric)

    def take(self, rows: NDArray[Any]) -> "Partition":
        """A copy of the rows at some positions."""
        return self._replace(rows=self.rows[rows], codes=self.codes[rows], ids=self.ids[rows])

    def locate(self, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """The positions of those of `ids` that are here."""
        return np.flatnonzero(np.isin(self.ids, ids))


def concatenate(parts: Sequence[Partition]) -> Partition:
    return parts[-1]._replace(
        rows=stack([part.rows for part in parts]),
        codes=np.concatenate([part.codes for part in parts]),
        ids=np.concatenate([part.ids for part in parts]),
    )
