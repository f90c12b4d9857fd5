"""The pickled state of the estimators, and the migrations from its earlier formats.

The state is an estimator's attributes as plain Python values. A migration takes the attributes of
an earlier format, and changes them in place into those of the newest.
"""

from typing import Any, TypeAlias

import numpy as np

from .._input.arrays import is_sparse
from .._input.rows import Rows
from .stream import NO_ROW

Attributes: TypeAlias = dict[str, Any]

#: Of `Condenser` and `CondensedNeighborsClassifier`, and of `PrototypeClassifier`.
CONDENSING_FORMAT = 4
PROTOTYPE_FORMAT = 3

_NARROW_DTYPES = tuple(map(np.dtype, ("u1", "i1", "u2", "i2", "f4")))


def pack(rows: Rows) -> dict[str, Any]:
    """`rows` in the narrowest dtype that holds each value to the bit."""
    return {"values": rows.astype(_narrowest(rows), copy=False), "dtype": rows.dtype.str}


def unpack(packed: dict[str, Any]) -> Rows:
    return packed["values"].astype(packed["dtype"], copy=False)


def packed_bytes_per_row(rows: Rows) -> int:
    """An estimate, from about a hundred rows."""
    some = rows[:: max(1, rows.shape[0] // 100)]
    per_value = _narrowest(some).itemsize + (some.indices.itemsize if is_sparse(some) else 0)
    return int(some.size * per_value / some.shape[0])


def _narrowest(rows: Rows) -> np.dtype[Any]:
    values = (rows.data if is_sparse(rows) else rows).reshape(-1)

    def is_exact(some: Any, dtype: np.dtype[Any]) -> bool:
        return bool(some.astype(dtype).astype(some.dtype).tobytes() == some.tobytes())

    with np.errstate(all="ignore"):
        for dtype in _NARROW_DTYPES:
            # Most dtypes fail on the first few values.
            is_narrower = dtype.itemsize < values.itemsize
            if is_narrower and is_exact(values[:1000], dtype) and is_exact(values, dtype):
                return dtype
    own: np.dtype[Any] = values.dtype
    return own


def migrate_condensed(attributes: Attributes, format: int) -> None:
    if format >= CONDENSING_FORMAT or "_codes" not in attributes:
        return
    if format < 2:
        attributes["_rule"] += (2.0,)
    subset = attributes["subset_"]
    # Formats 1 and 2 do not say how many rows there were.
    attributes.setdefault("_seen", int(max(subset.indices[-1], subset.ignored.max(initial=0))) + 1)
    _migrate_rule(attributes, subset.stats)
    attributes["_points"] = pack(attributes.pop("X_kept_"))
    if old := attributes.get("_stream"):
        counters = {name: old[name] for name in ("fitted", "searched", "seed")}
        attributes["_stream"] = _stream_of_pool(attributes.pop("_pool"), subset.indices) | counters


def migrate_prototypes(attributes: Attributes, format: int) -> None:
    if format >= PROTOTYPE_FORMAT or "_codes" not in attributes:
        return
    found, selected = attributes["prototypes_"], attributes.get("sample_indices_")
    size = len(attributes["_codes"])
    # Format 1 does not say how many rows there were.
    last = max(found.ignored.max(initial=size - 1), 0 if selected is None else selected[-1])
    attributes.setdefault("_seen", int(last) + 1)
    _migrate_rule(attributes, found.stats)
    points = attributes.pop("X_kept_", None)
    if selected is not None:
        attributes["_points"] = pack(points)
    if not (old := attributes.get("_stream")):
        return
    pool = attributes.pop("_pool")
    stream = _stream_of_pool(pool, np.zeros(0, np.int64) if selected is None else selected)
    stream |= {"seed": old["seed"], "fitted": 0, "searched": pool["seen"]}
    if selected is None:
        # After `fit`, the pool had copies of prototypes in place of its rows, under made-up ids.
        is_copy = _has_duplicate(pool["rows"]) & (np.cumsum(~_has_duplicate(pool["rows"])) == 0)
        if is_copy.any() or old["holds_images"]:
            stream["fitted"] = int(pool["names"][is_copy].max(initial=0)) + 1
            stream["ids"] = np.where(is_copy, NO_ROW, stream["ids"])
        if old["holds_images"] or not found.stats["learned_metric"]:
            stream["points"] = size
            stream["ids"] = np.r_[np.full(size, NO_ROW), stream["ids"]]
            stream["weights"] = np.r_[np.zeros(size), stream["weights"]]
    attributes["_stream"] = stream


def _has_duplicate(rows: Rows) -> Any:
    """For each row, whether the one before or after it is the same."""
    is_same = np.asarray(abs(rows[1:] != rows[:-1]).sum(axis=1)).ravel() == 0
    return np.r_[False, is_same] | np.r_[is_same, False]


def _migrate_rule(attributes: Attributes, stats: dict[str, Any]) -> None:
    n_neighbors, measure, p = attributes["_rule"]
    attributes["_rule"] = {
        "n_neighbors": n_neighbors,
        "is_weighted": attributes.pop("_is_weighted", False),
        "metric": (measure, p),
        "far_from_origin": bool(stats.get("far_from_origin")),
    }


def _stream_of_pool(pool: dict[str, Any], kept: Any) -> dict[str, Any]:
    """Earlier formats held a pool of rows in which the rows of a class had the same weight. It had
    the `kept` rows of a condensed model, and those of a selected one if they were sampled."""
    ids, codes = pool["names"], pool["codes"]
    weights = (pool["counts"][codes] / np.bincount(codes)[codes]).astype(float)
    is_other = ~np.isin(ids, kept)
    of_kept = np.zeros(len(kept))
    of_kept[np.isin(kept, ids)] = weights[~is_other]
    return {
        "rows": pack(pool["rows"][np.flatnonzero(is_other)]),
        "codes": codes[is_other],
        "points": len(kept),
        "ids": np.r_[kept, ids[is_other]],
        "weights": np.r_[of_kept, weights[is_other]],
        "seen": pool["seen"],
        "has_all_classes": pool["is_closed"],
    }
