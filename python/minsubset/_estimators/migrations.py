"""Pickles of earlier formats, which held a classifier's state as Python attributes.

A migration changes those attributes in place. It first takes them to the last such format, and then
writes them as the fields of a file, which the core checks and reads.
"""

import json
import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .. import _core
from .._input.metrics import Metric
from .._input.rows import Arrays, Rows
from .._results.prototypes import Prototypes, stored_points
from .._runtime import Run
from .base import Attributes
from .fitted import Container, Fitted

#: The id of a point that is no row of the stream.
_NO_ROW = -1

# The attributes that the core now holds.
_STATE = (
    *("_points", "_codes", "_rule", "_seen", "_stream", "_summary", "classes_"),
    *("subset_", "prototypes_", "calibration_", "sample_indices_", "X_kept_", "y_kept_"),
)


def migrate_condensed(attributes: Attributes, format: int) -> None:
    if "_codes" in attributes:
        if format < 4:
            _to_condensed_format_4(attributes, format)
        result = attributes["subset_"]
        _move_into_core(
            attributes, result, "boundary" if result.method == "boundary" else "condense"
        )


def migrate_prototypes(attributes: Attributes, format: int) -> None:
    if "_codes" in attributes:
        if format < 3:
            _to_prototype_format_3(attributes)
        result = attributes["prototypes_"]
        _move_into_core(attributes, result, "learn" if isinstance(result, Prototypes) else "select")


def _move_into_core(attributes: Attributes, result: Any, method: str) -> None:
    classes, rule, summary = attributes["classes_"], attributes["_rule"], attributes.get("_summary")
    is_learned = method == "learn"
    points = stored_points(result) if is_learned else _unpacked(attributes["_points"])
    metric = Metric(result.stats["metric"]) if is_learned else Metric(*rule["metric"])
    stream = attributes.get("_stream") or _stream_of_points(attributes, points)
    fields = {
        "metric": metric.name,
        "p": metric.p,
        "columns": attributes["n_features_in_"],
        "class_sizes": np.bincount(attributes["_codes"], minlength=len(classes)),
        **_rows("points", points),
        "points.classes": attributes["_codes"],
        "points.table_columns": attributes.get("sample_indices_"),
        **_named("vote", {"neighbors": rule["n_neighbors"], "weighted": rule["is_weighted"]}),
        **(_learned(result) if is_learned else {}),
        **_named("calibration", _calibration(attributes.get("calibration_", {}))),
        **(_refusals(summary, points, stream["seen"]) if summary else {}),
        **_memory(stream),
        **_report(result, classes),
    }
    parameters = attributes | (stream.get("parameters") or {})
    try:
        core = _read(fields | _options(parameters, method, classes, bool(summary)))
    except (TypeError, ValueError):
        # Parameters that were set after the fit may be unsound, which the next call will say.
        core = _read(fields | _options({}, method, classes, bool(summary)))
    label, is_closed = summary["label"] if summary else None, stream.get("has_all_classes", False)
    fitted = Fitted(core, classes, metric, Container.of(points), label, bool(is_closed))
    for name in _STATE:
        attributes.pop(name, None)
    attributes["_fitted"] = fitted.described(attributes.get("feature_names_in_", []))


def _read(fields: Attributes) -> _core.Classifier:
    arrays = {name: own for name, own in fields.items() if isinstance(own, np.ndarray)}
    values = {name: _as_json(own) for name, own in fields.items() if name not in arrays}
    flat = {name: np.array(own, np.float64).reshape(-1) for name, own in arrays.items()}
    return _core.Classifier.from_fields(json.dumps(values), flat, Run(n_jobs=1))


def _as_json(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _named(part: str, fields: Mapping[str, Any]) -> Attributes:
    return {f"{part}.{name}": value for name, value in fields.items()}


def _rows(part: str, rows: Rows, levels: Mapping[str, Any] | None = None) -> Attributes:
    flat = Arrays(rows)
    kind = f"{flat.values.dtype.kind}{8 * flat.values.itemsize}"
    structure = dict(zip(("starts", "indices"), flat.structure or (), strict=False))
    fields = {"values": flat.values, "columns": flat.dims, "type": kind}
    return _named(part, {**fields, **structure, **(levels or {})})


def _learned(found: Prototypes) -> Attributes:
    levels, own = found._state["quantization"] or {}, found._state["map"]
    fields = _named("points", levels.get("points", {}))
    if own is None:
        return fields
    fields |= _rows("map", own["matrix"].reshape(len(own["columns"]), -1), levels.get("map"))
    scaling = {name: own[name] for name in ("normalises", "centre", "factors")}
    more = {"inputs": own["columns"], "variances": found._state["variances"]}
    return fields | _named("map", scaling | more)


def _calibration(stored: Mapping[str, Any]) -> Attributes:
    return {"gap_steepness": 0.0, "smoothing": 0.0, "rows": 0, **stored}


def _refusals(summary: Mapping[str, Any], points: Rows, seen: int) -> Attributes:
    centres, levels = points[:0] if summary["values"] is None else summary["values"], None
    if summary["grid"] is not None:
        offsets, steps = summary["grid"]
        centres = offsets.astype(float) + steps.astype(float) * centres
        levels = {"bits": 8, "offsets": offsets, "steps": steps}
    own = {"classes": summary["codes"], "factors": summary["factors"]}
    figures = {key: summary[key] for key in ("threshold", "fitted", "quantiles", "fitted_weight")}
    return {
        **_rows("centres", centres, levels),
        **_named("centres", own | {"table_columns": summary["ids"]}),
        **_named("refusals", figures | {"seen": seen}),
    }


def _memory(stream: Mapping[str, Any]) -> Attributes:
    own = {name: stream[name] for name in ("ids", "weights", "seen", "fitted", "searched", "seed")}
    seen, window = stream["seen"], stream.get("window")
    forgotten = 0 if window is None or seen == stream["fitted"] else max(0, seen - window)
    own |= {"classes": stream["codes"], "given": seen, "forgotten": forgotten}
    return _rows("memory", _unpacked(stream["rows"])) | _named("memory", own)


def _stream_of_points(attributes: Attributes, points: Rows) -> Attributes:
    """For a model that remembered no rows. Its points stand in for them."""
    codes, seen, ids = attributes["_codes"], attributes["_seen"], attributes.get("sample_indices_")
    weights = np.full(len(codes), seen / len(codes))
    if ids is None:
        ids, weights = np.full(2 * len(codes), _NO_ROW), np.r_[0 * weights, weights]
    else:
        points, codes = points[:0], codes[:0]
    counters = {"seen": seen, "fitted": seen, "searched": seen, "seed": _seed(attributes)}
    return {"rows": _packed(points), "codes": codes, "ids": ids, "weights": weights, **counters}


def _seed(parameters: Mapping[str, Any]) -> int:
    state = parameters.get("random_state")
    return int(state) % 2**64 if isinstance(state, Integral) else 0


def _options(given: Mapping[str, Any], method: str, classes: Any, refuses: bool) -> Attributes:
    own = {"effort": 1, "on_conflict": "majority", "learn_metric": False, "size": "auto"}
    same = (*own, "n_neighbors", "edit", "max_size", "n_components", "max_bytes", "window")
    own |= {name: given[name] for name in same if name in given}
    own |= {"method": method, "seed": _seed(given), "weighted": given.get("weights") == "distance"}
    own["n_components"] = own.get("n_components") if own["learn_metric"] else None
    own["outlier_rate"] = given.get("outlier_rate", 0.05) if refuses else None
    if isinstance(size := own["size"], Mapping):
        own["size"] = [int(size.get(label, 0)) for label in classes]
    elif not isinstance(size, str | Integral):
        own |= {"size": "auto", "share": size}
    if isinstance(weights := given.get("class_weight"), Mapping):
        own["class_weights"] = np.array([weights.get(label, 1) for label in classes], float)
    own["balanced"] = isinstance(weights, str)
    if given.get("keep") is not None:
        own["keep"] = np.flatnonzero(np.isin(classes, given["keep"]))
    return _named("options", own)


def _report(result: Any, classes: Any) -> Attributes:
    stats, fields = result.stats, {"ignored": result.ignored}
    if not isinstance(result, Prototypes):
        fields |= {name: getattr(result, name) for name in ("lower_bound", "optimal")}
        fields["algorithm"] = result.method
    if isinstance(recall := stats.pop("recall", None), dict):
        fields["recall"] = np.array([recall.get(label, np.nan) for label in classes.tolist()])
    figures: Attributes = {}
    for name, value in stats.items():
        if isinstance(value, np.ndarray):
            fields[f"stats.{name}"] = value
            figures[name] = {"columns": value.shape[1]} if value.ndim == 2 else {}
            if value.dtype.kind == "f":
                figures[name] = {"columns": 1, **figures[name], "real": True}
        elif isinstance(value, int | float | np.number | np.bool_):
            figures[name] = _as_json(value)
    return _named("report", fields | {"stats": figures})


def _packed(rows: Rows) -> Attributes:
    return {"values": rows, "dtype": rows.dtype.str}


def _unpacked(packed: Mapping[str, Any]) -> Rows:
    return packed["values"].astype(packed["dtype"], copy=False)


def _to_condensed_format_4(attributes: Attributes, format: int) -> None:
    if format < 2:
        attributes["_rule"] += (2.0,)
    subset = attributes["subset_"]
    # Formats 1 and 2 do not say how many rows there were.
    attributes.setdefault("_seen", int(max(subset.indices[-1], subset.ignored.max(initial=0))) + 1)
    _migrate_rule(attributes, subset.stats)
    attributes["_points"] = _packed(attributes.pop("X_kept_"))
    if old := attributes.get("_stream"):
        counters = {name: old[name] for name in ("fitted", "searched", "seed")}
        attributes["_stream"] = _stream_of_pool(attributes.pop("_pool"), subset.indices) | counters


def _to_prototype_format_3(attributes: Attributes) -> None:
    found, selected = attributes["prototypes_"], attributes.get("sample_indices_")
    size = len(attributes["_codes"])
    # Format 1 does not say how many rows there were.
    last = max(found.ignored.max(initial=size - 1), 0 if selected is None else selected[-1])
    attributes.setdefault("_seen", int(last) + 1)
    _migrate_rule(attributes, found.stats)
    points = attributes.pop("X_kept_", None)
    if selected is not None:
        attributes["_points"] = _packed(points)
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
            stream["ids"] = np.where(is_copy, _NO_ROW, stream["ids"])
        if old["holds_images"] or not found.stats["learned_metric"]:
            stream["points"] = size
            stream["ids"] = np.r_[np.full(size, _NO_ROW), stream["ids"]]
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
        "rows": _packed(pool["rows"][np.flatnonzero(is_other)]),
        "codes": codes[is_other],
        "points": len(kept),
        "ids": np.r_[kept, ids[is_other]],
        "weights": np.r_[of_kept, weights[is_other]],
        "seen": pool["seen"],
        "has_all_classes": pool["is_closed"],
    }
