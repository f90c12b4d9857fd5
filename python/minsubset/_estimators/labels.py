"""A classifier's labels: beside the outlier label, along a stream, and as plain values."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.labels import align_classes, as_vector, encode
from .._input.values import is_missing

# Labels of a fixed width are padded. Past this many bytes in all, a file's word is not enough.
_MAX_PADDED_BYTES = 2**26


class Alignment(NamedTuple):
    """All classes after a batch, and the new codes of the known ones and of the batch's."""

    classes: NDArray[Any]
    known: NDArray[np.uint32]
    batch: NDArray[np.uint32]


def align(known: NDArray[Any], batch: NDArray[Any], named: Any, is_closed: bool) -> Alignment:
    """`named` is the caller's list of all labels. If `is_closed`, an earlier call gave one."""
    given = known[:0] if named is None else encode(as_vector(named))[1]
    (old, new, listed), classes = align_classes(known, batch, given)
    for allowed, is_binding in ((old, is_closed), (listed, named is not None)):
        if is_binding and len(allowed) < len(classes):
            raise ValueError(
                f"{np.delete(classes, allowed).tolist()[0]!r} is a label, but not in "
                "`classes`, which must name all labels and be the same in each call"
            )
    return Alignment(classes, old, new)


def check_outlier_label(label: Any, classes: NDArray[Any]) -> None:
    if isinstance(label, list | tuple | set | dict | np.ndarray):
        raise TypeError(f"outlier_label must be one label, not a {type(label).__name__}")
    if not is_missing(label) and any(label == known for known in classes.tolist()):
        raise ValueError(
            f"outlier_label={label!r} is also a label in y, so a refusal could not be told from a "
            "prediction; choose another"
        )


def with_outlier_label(classes: NDArray[Any], label: Any) -> NDArray[Any]:
    """`classes` and then `label`, as objects unless one dtype holds them all unchanged."""
    own = np.asarray(label)
    kinds = {classes.dtype.kind, own.dtype.kind}
    if len(kinds) == 1 or kinds == {"i", "u"}:
        joined = np.append(classes, own)
        if joined.dtype.kind in kinds:
            return joined
    return np.fromiter([*classes.tolist(), label], object, len(classes) + 1)


def plain(value: Any) -> bool | int | float | str | bytes | None:
    """A label as a file holds it, or None if it cannot."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufUS":
        value = value.item()
    if type(value) is int:
        return value if -(2**63) <= value < 2**64 else None
    if type(value) is str:
        return value if value.encode(errors="ignore").decode() == value else None
    return value if type(value) in (bool, float, bytes) else None


def plain_labels(labels: NDArray[Any]) -> list[Any] | None:
    """Dates and durations become counts of their unit."""
    counts = labels.astype(np.int64) if labels.dtype.kind in "mM" else labels
    values = [plain(label) for label in counts.tolist()]
    return None if None in values else values


def labels_from_plain(values: list[Any], dtype: str | None) -> NDArray[Any]:
    """The reverse, in `dtype` if that holds them: a Rust program may have added some."""
    has_text = any(isinstance(value, str | bytes) for value in values)
    is_affordable = dtype and np.dtype(dtype).itemsize * len(values) <= _MAX_PADDED_BYTES
    # NumPy would pad all text to the longest, so it chooses a dtype only for numbers.
    for kind in ([dtype] if is_affordable else []) + ([] if has_text else [None]):
        with suppress(TypeError, ValueError, OverflowError), np.errstate(all="ignore"):
            labels = np.array(values, kind)
            if plain_labels(labels) == values:
                return labels
    return np.fromiter(values, object, len(values))


def as_text(label: Any) -> bytes:
    """As the exported C spells it."""
    return label if isinstance(label, bytes) else str(label).encode(errors="backslashreplace")
