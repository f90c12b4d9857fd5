"""What `condense` must tell the caller about its answer."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._labels import Labelled
from ._subset import Subset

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


def left_out(subset: Subset, data: Labelled) -> Iterator[str]:
    """One message for all rows that the input, and no option, put in `ignored`."""
    stats = subset.stats
    reasons = [text.format(stats[name]) for name, text in _LEFT_OUT.items() if stats.get(name)]
    if reasons:
        sentences = [*reasons, "These rows are listed in `ignored`", *_lost_classes(subset, data)]
        yield ". ".join(sentences)


def caveats(stats: Mapping[str, Any], time_limit: float | None) -> Iterator[str]:
    yield from (text for name, text in _CAVEATS.items() if stats.get(name))
    if stats.get("late"):
        yield (
            f"time_limit={time_limit} was too short for a first consistent subset; that one was "
            "finished, and not searched further"
        )


def _lost_classes(subset: Subset, data: Labelled) -> Iterator[str]:
    counts = np.bincount(data.codes[subset.indices], minlength=len(data.classes))
    lost = data.classes[counts == 0].tolist()
    if lost:
        names = ", ".join(map(repr, lost[:20]))
        more = f" and {len(lost) - 20} more" if len(lost) > 20 else ""
        yield (
            f"No row of {names}{more} is kept, so the subset can never predict "
            f"{'them' if lost[1:] else 'it'}: name the label in `keep`, or add features that set "
            "its rows apart"
        )
