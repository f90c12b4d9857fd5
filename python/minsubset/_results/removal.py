"""Results without the points of some classes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.arrays import is_sparse
from .prototypes import Prototypes, stored_points
from .subset import Subset

# The stats that have a pair of a label, as text, and a figure for each class.
_BY_LABEL = ("kept_per_label",)


def subset_with(subset: Subset, kept: NDArray[np.intp], removed: NDArray[Any]) -> Subset:
    """With only the `kept` ones of its rows. No minimum is known for the classes that are left."""
    stats = _without_labels(subset.stats, removed)
    return Subset(
        subset.indices[kept],
        lower_bound=1,
        optimal=False,
        method=subset.method,
        ignored=subset.ignored,
        stats=stats,
    )


def prototypes_with(found: Prototypes, kept: NDArray[np.intp], removed: NDArray[Any]) -> Prototypes:
    """With only the `kept` ones of its points."""
    points, state = stored_points(found)[kept], dict(found._state)
    state |= {"y": found.y[kept], "stats": _without_labels(found.stats, removed)}
    if is_sparse(points):
        state["sparse"] = state["sparse"] | {"starts": points.indptr, "columns": points.indices}
    return Prototypes(state | {"values": points.data if is_sparse(points) else points.reshape(-1)})


def _without_labels(stats: dict[str, Any], removed: NDArray[Any]) -> dict[str, Any]:
    names, gone = set(map(str, removed)), set(removed.tolist())
    for key in stats.keys() & _BY_LABEL:
        stats[key] = tuple(pair for pair in stats[key] if pair[0] not in names)
    if "recall" in stats:
        stats["recall"] = {
            label: own for label, own in stats["recall"].items() if label not in gone
        }
    return stats
