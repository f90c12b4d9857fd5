"""The `keep` option."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .frames import values_of
from .labels import Labelled

_MASK = (
    "keep takes labels, but this looks like a mask of rows. To keep those rows as well, add them "
    "to the answer and check it with `violations`"
)


def kept_codes(keep: Any, data: Labelled) -> list[int]:
    """The classes whose rows are all kept."""
    if keep is None:
        return []
    code = {label: at for at, label in enumerate(data.classes)}
    if isinstance(keep, str) and keep == "minority":
        smallest = int(np.argmin(np.bincount(data.codes)))
        if code.get(keep, smallest) != smallest:
            raise ValueError(
                'keep="minority" is ambiguous, since y has a label of that name that is not its '
                "smallest class; pass a list of labels"
            )
        return [smallest]
    labels = _as_labels(keep, data)
    for label in labels:
        if label not in code:
            raise _unknown(label, data)
    return [code[label] for label in labels]


def kept_codes_in_stream(
    keep: Any, batch: Labelled, table: Labelled, named: NDArray[Any] | None
) -> list[int]:
    """The same among the classes of `table`. Unless all classes are `named`, `keep` may have labels
    that are yet to come."""
    if isinstance(keep, str) and keep == "minority":
        raise ValueError('keep="minority" changes along a stream; give partial_fit the labels')
    if keep is None:
        return []
    if named is None:
        labels = set(_as_labels(keep, batch))
    else:
        labels = set(named[kept_codes(keep, batch._replace(classes=named))])
    return [code for code, label in enumerate(table.classes) if label in labels]


def _as_labels(keep: Any, data: Labelled) -> list[Any]:
    """Refuses what would pass for labels: a dict's keys, and True or False for 1 or 0."""
    if isinstance(keep, Mapping) or len(getattr(keep, "shape", ())) > 1:
        raise TypeError(
            f"keep takes the labels whose rows are all kept, not a {type(keep).__name__} of "
            "counts. For a count of each label, use select_prototypes(size={label: count}); for "
            "a total, use max_size"
        )
    if isinstance(keep, np.ndarray) and keep.ndim == 0:
        keep = keep[()]
    values = values_of(keep)
    is_several = isinstance(keep, Iterable) and not isinstance(keep, str | bytes)
    labels = list(keep if values is None else values) if is_several else [keep]
    has_flags = any(isinstance(label, bool | np.bool_) for label in labels)
    is_foreign = has_flags and not isinstance(data.classes[0], bool | np.bool_)
    if is_foreign and not is_several:
        raise TypeError(
            f'keep is {keep}, but takes labels or "minority", and y has no such label; to keep '
            "no class whole, use keep=None"
        )
    is_one_for_each_row = len(labels) == len(data.codes) > max(2, len(data.classes))
    if is_foreign or (is_one_for_each_row and all(np.ndim(v) == 0 and v in (0, 1) for v in labels)):
        raise TypeError(_MASK)
    for label in labels:
        if not isinstance(label, Hashable):
            raise _unknown(label, data)
    return labels


def _unknown(label: Any, data: Labelled) -> ValueError:
    known = ", ".join(map(repr, data.classes[:10].tolist()))
    return ValueError(
        f'keep has {label!r}, which is not a label in y; give "minority" or labels such as '
        f"{known}. For a number of rows, use max_size"
    )
