"""What the caller must be told about an answer."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.labels import Labelled

_LEFT_OUT = {
    "overruled": "{} rows conflict with others that have equal coordinates and a different label; "
    "each such place keeps its majority label",
    "zero": "{} rows are all zero, and so at cosine distance 1 from everything",
    "misread": "{} rows are too short or too long for scikit-learn to normalise in this dtype; "
    "rescale them",
    "unresolved": "{} rows are so near a row of another label that scikit-learn's rounded "
    "distances may not tell the two apart, even with all rows; centre X, use float64, or drop them",
}

_CAVEATS = {
    "far_from_origin": "X is so far from the origin that scikit-learn's brute-force search cannot "
    "tell its classes apart, even with all rows. The subset is consistent: use it with "
    "algorithm='kd_tree' on dense rows or in CondensedNeighborsClassifier, or centre X",
    "out_of_range": "X has values so large or so small that scikit-learn's distances can overflow "
    "or vanish in this dtype, for any row. The subset is consistent: use it in "
    "CondensedNeighborsClassifier, or rescale X to values near 1",
    "noncanonical": "X has duplicate or unsorted entries, from which scikit-learn computes wrong "
    "distances. The subset is for the matrix that SciPy defines: call X.sum_duplicates() before "
    "you give it to scikit-learn",
}

_PROTOTYPE_CAVEATS = {
    "far_from_origin": "X is so far from the origin that scikit-learn's brute-force search cannot "
    "tell its classes apart. Use the prototypes with algorithm='kd_tree' on dense rows or in "
    "PrototypeClassifier, or centre X",
    "out_of_range": "X has values so large or so small that scikit-learn's distances can overflow "
    "or vanish in this dtype. Use PrototypeClassifier, or rescale X to values near 1",
    "noncanonical": "X has duplicate or unsorted entries, from which scikit-learn computes wrong "
    "distances. Call X.sum_duplicates() before you give it to scikit-learn",
}


def left_out(stats: Mapping[str, Any], kept: NDArray[Any], data: Labelled) -> Iterator[str]:
    """One message for all rows that the input, and no option, put in `ignored`. `kept` has the
    code of each kept row."""
    reasons = [text.format(stats[name]) for name, text in _LEFT_OUT.items() if stats.get(name)]
    if reasons:
        sentences = [*reasons, "These rows are listed in `ignored`", *_lost_classes(kept, data)]
        yield ". ".join(sentences)


def added_up(stats: Mapping[str, Any], other: Mapping[str, Any], sign: int = 1) -> dict[str, Any]:
    """`stats`, with the rows that another step has left out as well, or without them."""
    names = (*_LEFT_OUT, "edited")
    return {**stats, **{name: max(0, stats[name] + sign * other.get(name, 0)) for name in names}}


def replaced_classes(lost: NDArray[Any]) -> Iterator[str]:
    if len(lost):
        yield (
            f"this batch gives other labels to all remembered rows of {_listed(lost)}, and the "
            "later batch wins, so none of them is kept"
        )


def caveats(
    stats: Mapping[str, Any], time_limit: float | None, is_capped: bool = False
) -> Iterator[str]:
    yield from (text for name, text in _CAVEATS.items() if stats.get(name))
    if stats.get("late") and is_capped:
        yield (
            f"time_limit={time_limit} was too short to search for max_size rows; they are a "
            "stratified random sample"
        )
    elif stats.get("late"):
        yield (
            f"time_limit={time_limit} was too short for a first consistent subset; that one was "
            "finished, and not searched further"
        )


def about_prototypes(
    stats: Mapping[str, Any], labels: NDArray[Any], data: Labelled, time_limit: float | None
) -> Iterator[str]:
    """For prototypes with these labels. Only consistent ones leave rows out, as `condense` does."""
    yield from left_out(stats, np.searchsorted(data.classes, labels), data)
    yield from (text for name, text in _PROTOTYPE_CAVEATS.items() if stats.get(name))
    yield from caveats({"late": stats.get("late")}, time_limit)


def _lost_classes(kept: NDArray[Any], data: Labelled) -> Iterator[str]:
    counts = np.bincount(kept, minlength=len(data.classes))
    lost = data.classes[counts == 0]
    if len(lost):
        yield (
            f"No row of {_listed(lost)} is kept, so the subset can never predict "
            f"{'them' if len(lost) > 1 else 'it'}: name the label in `keep`, or add features "
            "that set its rows apart"
        )


def _listed(labels: NDArray[Any]) -> str:
    names = ", ".join(map(repr, labels[:20].tolist()))
    return f"{names} and {len(labels) - 20} more" if len(labels) > 20 else names
