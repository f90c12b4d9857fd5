"""Turns whatever holds the labels into class numbers."""

import numbers
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._results.subset import FIELDS, Subset
from .._results.warnings import absent_labels, listed
from .arrays import as_points, is_sparse, to_array
from .frames import columns_of
from .lazy import in_memory
from .metrics import Metric
from .rows import Arrays, Rows, aligned, as_rows
from .values import is_missing

# Past this many labels, or a hundred times as many kept rows, counting is not worth its cost.
_MAX_COUNTED_LABELS = 1000

# Integer labels within this span are numbered through a table instead of a sort.
_MAX_TABLE_SPAN = 1 << 20


class Labelled(NamedTuple):
    """Input as the core takes it. Row ``i`` has the label ``classes[codes[i]]``."""

    points: Rows
    codes: NDArray[np.uint32]
    classes: NDArray[Any]

    def for_core(self, metric: Metric) -> tuple[Arrays, NDArray[np.uint32], Any]:
        """The input of the calls that take any distance."""
        return Arrays(self.points), aligned(self.codes), metric.for_core(self.points, self.points)

    def absent_labels(self, kept: NDArray[np.int64]) -> NDArray[Any]:
        """The labels that none of the `kept` rows has."""
        return absent_labels(self.classes, self.codes[kept])

    def take(self, rows: Any) -> "Labelled":
        """Some of the rows, with all the classes."""
        return Labelled(self.points[rows], self.codes[rows], self.classes)

    def without_empty_classes(self) -> "Labelled":
        """With only the classes that have rows, as the core needs them."""
        is_used = np.bincount(self.codes, minlength=len(self.classes)) > 0
        if is_used.all():
            return self
        codes = (np.cumsum(is_used) - 1).astype(np.uint32)[self.codes]
        return Labelled(self.points, codes, self.classes[is_used])

    def typed_classes(self) -> NDArray[Any]:
        """`classes` in a numeric dtype if one holds them: scikit-learn's metrics refuse objects."""
        if self.classes.dtype != object or isinstance(self.classes[0], str):
            return self.classes
        values = [v.item() if isinstance(v, np.number) else v for v in self.classes.tolist()]
        for dtype in (None, np.uint64):
            with suppress(TypeError, ValueError, OverflowError):
                typed = np.array(values, dtype)
                if typed.tolist() == values and (
                    typed.dtype.kind != "f" or float in map(type, values)
                ):
                    return typed
        return self.classes

    def subset(self, fields: dict[str, Any], kept: NDArray[Any] | None = None) -> Subset:
        """The core's answer, with the kept rows counted by the caller's labels.

        `kept` has their positions among these rows, if the answer's indices are other ids.
        """
        # Nobody else holds this array, so it needs no copy to be immutable.
        fields["indices"].flags.writeable = False
        fields["stats"] |= self.kept_per_label(
            self.codes[fields["indices"] if kept is None else kept]
        )
        return Subset(**{name: fields[name] for name in FIELDS})

    def kept_per_label(self, kept: NDArray[np.uint32]) -> dict[str, Any]:
        """The stat of that name, for the codes of what is kept, unless it would cost too much."""
        if max(len(self.classes), len(kept) // 100) > _MAX_COUNTED_LABELS:
            return {}
        counts = np.bincount(kept, minlength=len(self.classes)).tolist()
        return {"kept_per_label": tuple(zip(map(str, self.classes), counts, strict=True))}


def as_labelled(X: Any, y: Any) -> Labelled:
    """With dense float64 points."""
    return _labelled(as_points(X), y)


def as_labelled_rows(X: Any, y: Any, *, allow_1d: bool = True, metric: object = None) -> Labelled:
    """With rows that are sparse or dense, and of the dtype that they were given in."""
    return _labelled(as_rows(X, allow_1d=allow_1d, metric=metric), y)


def _labelled(points: Rows, y: Any) -> Labelled:
    count = points.shape[0]
    if 0 in points.shape:
        missing = "feature(s)" if count else "sample(s)"
        raise ValueError(
            f"X is empty: 0 {missing} (shape={points.shape}) while a minimum of 1 is required."
        )
    labels = as_vector(y)
    if len(labels) != count:
        raise ValueError(
            f"X has {count} rows but y has {len(labels)} labels; the lengths must be equal"
        )
    return Labelled(points, *encode(labels))


def as_vector(y: Any) -> NDArray[Any]:
    if y is None:
        raise ValueError("y should be a 1d array of labels, not None")
    y = in_memory(y, "y")
    if is_sparse(y):
        raise TypeError("y is a sparse matrix; give one label for each row")
    if len(columns := columns_of(y, "y") or []) == 1:
        y = columns[0][1]
    labels = to_array(y, "y")
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.ndim != 1:
        raise ValueError(
            f"y should be a 1d array with one label for each row, but has shape {labels.shape}. "
            "Multilabel and multioutput targets are not supported. For one-hot rows, use argmax"
        )
    if np.ma.isMaskedArray(labels):
        _reject_missing(np.ma.getmaskarray(labels))
    return np.asarray(labels)


def encode(labels: NDArray[Any]) -> tuple[NDArray[np.uint32], NDArray[Any]]:
    """Classes are numbered in sorted order, as scikit-learn numbers them."""
    kind = labels.dtype.kind
    if kind in "OT":
        return _encode_objects(labels.tolist())
    if kind in "cV":
        raise ValueError(f"Unknown label type: y has dtype {labels.dtype} (complex or structured)")
    if kind in "fmM":
        _reject_missing(np.isnan(labels))
    if kind == "f":
        fractional = np.isinf(labels) | (labels != np.floor(labels))
        if fractional.any():
            row = int(np.argmax(fractional))
            raise _continuous(labels[row], row)
    if kind in "biuf":
        low, high = int(labels.min()), int(labels.max())
        if max(-low, high) < _MAX_TABLE_SPAN:
            return _encode_small(labels, low, high)
    classes, codes = np.unique(labels, return_inverse=True)
    return codes.astype(np.uint32), classes


def as_label_codes(labels: Any, classes: NDArray[Any]) -> list[int]:
    """The positions in `classes` of one label or several."""
    is_one = isinstance(labels, str | bytes) or not isinstance(labels, Iterable)
    given = [labels] if is_one or getattr(labels, "ndim", 1) == 0 else list(labels)
    code = {label: at for at, label in enumerate(classes.tolist())}
    plain = [
        label.item() if isinstance(label, np.generic | np.ndarray) else label for label in given
    ]
    for label in plain:
        # True equals 1, and would make a mask pass for labels.
        is_flag = isinstance(label, bool) and classes.dtype != bool
        if is_flag or not isinstance(label, Hashable) or label not in code:
            raise ValueError(f"{label!r} is not one of the classes, which are {listed(classes)}")
    return [code[label] for label in plain]


def align_classes(*classes: NDArray[Any]) -> tuple[list[NDArray[np.uint32]], NDArray[Any]]:
    """The sorted union of some arrays of labels, and the codes of each array in it."""
    filled = [labels for labels in classes if len(labels)]
    if len({labels.dtype.kind for labels in filled}) > 1:
        # NumPy would turn numbers into text, or round them.
        filled = [labels.astype(object) for labels in filled]
    try:
        codes, align_classesd = encode(np.concatenate(filled))
    except TypeError:
        kinds = {type(first := labels[:1].tolist()[0]): first for labels in filled}
        examples = " and ".join(map(repr, kinds.values()))
        raise TypeError(f"y mixes kinds of labels, such as {examples}; use one type") from None
    ends = np.cumsum([len(labels) for labels in classes])
    return np.split(codes, ends[:-1]), Labelled(None, codes, align_classesd).typed_classes()


def _encode_small(
    labels: NDArray[Any], low: int, high: int
) -> tuple[NDArray[np.uint32], NDArray[Any]]:
    offsets = labels.astype(np.int32)
    if low:
        offsets -= low
    used = np.ones(high - low + 1, dtype=bool)
    # The two ends are in use, and a prefix usually shows the rest.
    if len(np.unique(np.append(offsets[:4096], [0, high - low]))) < len(used):
        used[:] = False
        used[offsets] = True
    codes = offsets.view(np.uint32)
    if not used.all():
        codes = (np.cumsum(used) - 1).astype(np.uint32)[offsets]
    return codes, (np.flatnonzero(used) + low).astype(labels.dtype)


def _encode_objects(labels: list[Any]) -> tuple[NDArray[np.uint32], NDArray[Any]]:
    first_row: dict[Any, int] = {}
    for row, label in enumerate(labels):
        try:
            first_row.setdefault(label, row)
        except TypeError:
            raise TypeError(f"y has a {type(label).__name__} at row {row}, not a label") from None
    for label, row in first_row.items():
        if is_missing(label):
            _reject_missing(np.arange(row + 1) == row)
        if isinstance(label, complex) or (isinstance(label, numbers.Real) and label % 1 != 0):
            raise _continuous(label, row)
    try:
        classes = sorted(first_row)
    except TypeError:
        kinds = {type(label).__name__: row for label, row in reversed(first_row.items())}
        found = ", ".join(f"{kind} at row {row}" for kind, row in kinds.items())
        raise TypeError(f"y mixes kinds of labels ({found}); convert them to one type") from None
    code = {label: at for at, label in enumerate(classes)}
    codes = np.fromiter(map(code.__getitem__, labels), np.uint32, len(labels))
    return codes, np.fromiter(classes, object, len(classes))


def _reject_missing(missing: NDArray[np.bool_]) -> None:
    if missing.any():
        raise ValueError(
            f"y has a missing label (NaN, None or masked) at row {np.argmax(missing)}; "
            "drop the row or label it"
        )


def _continuous(label: object, row: int) -> ValueError:
    return ValueError(
        f"Unknown label type: y is continuous ({label} at row {row}); "
        "give class labels, or bin a regression target first"
    )
