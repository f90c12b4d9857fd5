"""The `metric` and `p` options."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .arrays import is_sparse
from .rows import Rows

MetricLike: TypeAlias = str | Callable[[Any, Any], float]

_NAMES = (
    *("euclidean", "manhattan", "cosine", "chebyshev", "minkowski"),
    *("haversine", "hamming", "jaccard", "nan_euclidean", "precomputed"),
)
ALIASES = {"l2": "euclidean", "l1": "manhattan", "cityblock": "manhattan"}
_POWERS = {1.0: "manhattan", 2.0: "euclidean", math.inf: "chebyshev"}

METRICS = (*_NAMES, *ALIASES)


class Metric(NamedTuple):
    """A distance under its one name, or a function. `p` counts only for "minkowski"."""

    measure: MetricLike
    p: float = 2.0

    @property
    def name(self) -> str:
        return self.measure if isinstance(self.measure, str) else "callable"

    def for_core(self, sources: Rows, targets: Rows) -> Any:
        """A name and a power, or a function of a row number in `sources` and one in `targets`."""
        measure = self.measure
        if not isinstance(measure, str):
            source, target = _row_getter(sources), _row_getter(targets)
            return lambda a, b: measure(source(a), target(b))
        self.check(sources)
        return measure, self.p

    def check(self, rows: Rows) -> None:
        if self.name == "precomputed" and is_sparse(rows):
            raise TypeError(
                'X is sparse, but metric="precomputed" needs a dense table of all distances: an '
                "entry that a neighbours graph leaves out is not a distance of zero"
            )
        if self.name == "nan_euclidean" and is_sparse(rows):
            raise TypeError(
                'X is sparse, but metric="nan_euclidean" needs dense rows, as in scikit-learn: an '
                "entry that is left out is a zero, not a missing value; pass X.toarray()"
            )


def as_metric(metric: object, p: object = 2) -> Metric:
    if callable(metric):
        return Metric(metric)
    if not isinstance(metric, str) or metric not in METRICS:
        names = ", ".join(map(repr, METRICS))
        raise ValueError(f"metric must be a callable or one of {names}, not {metric!r}")
    if metric == "minkowski":
        power = _power(p)
        return Metric(_POWERS[power]) if power in _POWERS else Metric(metric, power)
    # scikit-learn's default metric heeds p and ours would not, so a lone p is a trap.
    if metric == "euclidean" and p is not None and _power(p) != 2:
        raise ValueError(f'p={p} needs metric="minkowski", but metric is "euclidean"')
    return Metric(ALIASES.get(metric, metric))


def _power(p: object) -> float:
    if isinstance(p, bool) or not isinstance(p, numbers.Real):
        raise TypeError(f"p must be a number, not {p!r}")
    if not float(p) > 0:
        raise ValueError(f"p must be above 0, not {p}")
    return float(p)


def _row_getter(rows: Rows) -> Callable[[int], Any]:
    """Hands out rows as scikit-learn's brute search does, but so that they cannot alter X."""
    if is_sparse(rows):
        return lambda row: rows[[row], :]
    view = np.asarray(rows).view()
    view.flags.writeable = False
    return view.__getitem__
