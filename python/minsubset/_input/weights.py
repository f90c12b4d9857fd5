"""The `sample_weight` option."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import is_sparse, to_array
from .labels import Labelled
from .lazy import in_memory
from .sizes import PrototypeOptions
from .values import CellNames, as_numbers

# On so few rows, their order would sway the result.
_MAX_MERGED_ROWS = 64
_MAX_MERGED_COLUMNS = 4096

# A repeated row keeps up to this many copies. Otherwise a fold that holds it out would never have
# seen it, and no size would seem to get it right.
_MAX_COPIES = 4


class Weighted(NamedTuple):
    """The rows that count, with their weights, and the way back to the caller's rows."""

    data: Labelled
    #: None if all are one.
    weights: NDArray[np.float64] | None
    #: The caller's position of each row, and the row here for each of the caller's, or -1.
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    #: The labels all of whose rows have a weight of zero.
    dropped: frozenset[Any] = frozenset()

    def options_for_core(self, options: PrototypeOptions) -> dict[str, Any]:
        """As in scikit-learn, "balanced" gives each class the same total weight."""
        classes, class_weight, size = self.data.classes, options.class_weight, options.size
        if (
            self.weights is not None
            and isinstance(class_weight, str)
            and class_weight == "balanced"
        ):
            totals = np.bincount(self.data.codes, self.weights)
            class_weight = dict(zip(classes, (1 / totals).tolist(), strict=True))
        if isinstance(size, Mapping):
            size = {label: count for label, count in size.items() if label not in self.dropped}
        if isinstance(class_weight, Mapping):
            class_weight = {
                label: w for label, w in class_weight.items() if label not in self.dropped
            }
        checked = replace(options, size=size, class_weight=class_weight).for_core(self.data)
        return checked | {"sample_weights": [] if self.weights is None else self.weights.tolist()}

    def restore(self, answer: dict[str, Any]) -> None:
        """Make the rows that the core's `answer` names the caller's."""
        is_ignored = np.zeros(len(self.sources) + 1, bool)
        is_ignored[answer["ignored"]] = True
        answer["ignored"] = np.flatnonzero(is_ignored[self.targets])
        if "indices" in answer:
            answer["indices"] = np.sort(self.sources[answer["indices"]])


def as_sample_weight(sample_weight: Any, rows: int) -> NDArray[np.float64] | None:
    if sample_weight is None:
        return None
    given = to_array(in_memory(sample_weight, "sample_weight"), "sample_weight")
    if given.shape not in ((), (rows,)):
        raise ValueError(
            f"sample_weight has shape {given.shape}, but X has {rows} rows; give each a weight"
        )
    cells = CellNames("sample_weight", lambda row, _: f"row {row}")
    weights = as_numbers(given.reshape(-1, 1), cells).astype(np.float64)
    cells.reject(~np.isfinite(weights), "NaN or infinity", "give finite weights")
    cells.reject(weights < 0, "a negative value", "give weights of at least 0")
    cells.reject(weights > 1e100, "a value above 1e100", "scale the weights down")
    if not weights.any():
        raise ValueError("each sample_weight is zero, so no row counts; give some row a weight")
    return np.array(np.broadcast_to(weights[:, 0], rows))


def weighted(data: Labelled, sample_weight: Any, options: PrototypeOptions) -> Weighted:
    """Rows of weight zero are dropped, and with them any class that has no others.

    A few rows are also sorted, and their duplicates regrouped, so that a whole weight means exactly
    what repeating the row does. That is left out under a given size, which may need every row.
    """
    count, weights = len(data.codes), as_sample_weight(sample_weight, len(data.codes))
    targets = np.arange(count)
    sources = targets if weights is None else np.flatnonzero(weights)
    is_table = options.metric.name == "precomputed"
    is_few = len(sources) <= _MAX_MERGED_ROWS and data.points.shape[1] <= _MAX_MERGED_COLUMNS
    merges = is_few and not is_table and options.size == "auto"
    if len(sources) == count and not merges:
        return Weighted(data, weights, sources, targets)
    own: NDArray[Any] = np.ones(len(sources)) if weights is None else weights[sources]
    inverse = np.arange(len(sources))
    targets, used = np.full(count, -1), sources
    if merges:
        rows = data.points[used].toarray() if is_sparse(data.points) else data.points[used]
        keyed = np.c_[data.codes[used], rows.astype(np.float64)]
        _, firsts, inverse = np.unique(keyed, axis=0, return_index=True, return_inverse=True)
        sources, own = used[firsts], np.bincount(inverse.ravel(), own)
        copies = np.where((own % 1 == 0).all(), np.minimum(own, _MAX_COPIES), 1).astype(int)
        sources, own = sources.repeat(copies), (own / copies).repeat(copies)
        inverse = (np.cumsum(copies) - copies)[inverse]
    targets[used] = inverse.ravel()
    part = data.take(sources).without_empty_classes()
    part = part._replace(points=part.points[:, sources]) if is_table else part
    dropped = frozenset(data.classes) - frozenset(part.classes)
    return Weighted(part, None if (own == 1).all() else own, sources, targets, dropped)
