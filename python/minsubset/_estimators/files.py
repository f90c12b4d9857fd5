"""What a saved model holds for Python alone: dtypes, and the estimator's parameters.

They are the file's notes, which the core keeps and never reads.
"""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _core
from .._input.labels import align_classes
from .._input.metrics import as_metric
from .._runtime import Run
from .fitted import Container, Fitted, metric_of_core
from .labels import check_outlier_label, labels_from_plain, plain, plain_labels

#: The answer for a refused row, where a Rust program has named none.
_OUTLIER_LABEL = -1


def write(fitted: Fitted, parameters: Mapping[str, Any], columns: Any, path: Any) -> None:
    if fitted.metric.name == "callable":
        raise ValueError(
            "a model with a callable metric cannot be saved, since the file runs no code; "
            "pickle it instead"
        )
    outlier = [] if fitted.outlier_label is None else [fitted.outlier_label]
    for name, values in {
        "label": fitted.classes,
        "outlier_label": np.fromiter(outlier, object),
        "column name": np.asarray(columns, object),
    }.items():
        if plain_labels(values) is None:
            odd = next(value for value in values.tolist() if plain(value) is None)
            raise ValueError(
                f"the {name} {odd!r} cannot be saved: a file holds Unicode text, bytes, booleans "
                "and numbers of 64 bits; pickle the model instead"
            )
    encoded = {}
    for name in sorted(parameters.keys() - {"init"}):
        # What is left out is read back from the options that the core has.
        with suppress(TypeError):
            encoded[name] = _encode(parameters[name])
    notes = {
        "labels": fitted.classes.dtype.str,
        "rows": fitted.container.dtype,
        "is_matrix": fitted.container.is_matrix,
        "parameters": encoded,
    }
    fitted.described(columns, json.dumps(notes)).core.save(os.fsdecode(path), Run(n_jobs=1))


def read(path: Any) -> tuple[Fitted, dict[str, Any]]:
    """The model, and the parameters of its estimator."""
    core = _core.Classifier.load(os.fsdecode(path), Run())
    try:
        return _presented(core)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"the file's labels or notes do not suit Python: {error}") from None


def _presented(core: _core.Classifier) -> tuple[Fitted, dict[str, Any]]:
    schema = core.schema()
    notes = json.loads(schema["notes"] or "{}")
    values = schema["labels"] or [*range(schema["classes"])]
    labels = labels_from_plain(values, _dtype(notes.get("labels"), "biufmMOSU"))
    # A Rust program may number its classes in any order, and scikit-learn sorts them.
    (numbers,), classes = align_classes(labels)
    if len(classes) < len(labels):
        raise ValueError("two classes have the same label")
    if classes.dtype.kind == labels.dtype.kind:
        classes = classes.astype(labels.dtype)
    core = core.renumbered(numbers.tolist(), len(classes))
    container = Container(_dtype(notes.get("rows"), "biuf") or "f8", bool(notes.get("is_matrix")))
    label = None
    if core.threshold is not None:
        label = _OUTLIER_LABEL if schema["outlier_label"] is None else schema["outlier_label"]
        check_outlier_label(label, classes)
    metric = as_metric(*metric_of_core(core))
    fitted = Fitted(core, classes, metric, container, label, schema["has_all_classes"])
    noted = {name: _decode(value) for name, value in notes.get("parameters", {}).items()}
    return fitted.described(schema["column_names"]), _parameters(fitted) | noted


def _dtype(name: str | None, kinds: str) -> str | None:
    """NumPy would also parse text that describes records and subarrays."""
    if name is not None and not re.fullmatch(rf"[<>|]?[{kinds}]\d*(\[\w+\])?", name):
        raise ValueError(f"{name!r} is not a suitable dtype")
    return name and np.dtype(name).str


def _parameters(fitted: Fitted) -> dict[str, Any]:
    """Those that the core's options stand for. Many have the same name."""
    options, labels = fitted.options, list(fitted.classes)
    own = options | {"outlier_label": fitted.outlier_label, "p": fitted.metric.p}
    # scikit-learn takes seeds of 32 bits.
    own["random_state"] = options.get("seed", 0) % 2**32
    own["weights"] = "distance" if options.get("weighted") else "uniform"
    if "keep" in options:
        own["keep"] = [labels[int(code)] for code in options["keep"]]
    if isinstance(size := options.get("share", options.get("size")), list):
        size = {label: count for label, count in zip(labels, size, strict=True) if count}
    if options.get("balanced"):
        own["class_weight"] = "balanced"
    elif "class_weights" in options:
        own["class_weight"] = dict(zip(labels, options["class_weights"], strict=True))
    return own | {"size": size}


def _encode(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {"pairs": [[_encode(key), _encode(own)] for key, own in value.items()]}
    if isinstance(value, list | tuple | set | np.ndarray):
        return [_encode(item) for item in value]
    if value is not None and (value := plain(value)) is None:
        raise TypeError("JSON cannot hold it")
    return {"bytes": value.hex()} if isinstance(value, bytes) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "bytes" in value:
        return bytes.fromhex(value["bytes"])
    return {_decode(key): _decode(own) for key, own in value["pairs"]}
