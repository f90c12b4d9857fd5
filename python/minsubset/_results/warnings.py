"""What the caller must be told about an answer."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime import warn
from ..exceptions import (
    IgnoredRowsWarning,
    LostClassWarning,
    PrecisionWarning,
    ScalingWarning,
    TimeLimitWarning,
)

# The reasons for which the input, and no option, puts a row in `ignored`.
_REASONS = {
    "overruled": "{} rows conflict with others that have equal coordinates and a different label; "
    "each such place keeps its majority label",
    "zero": "{} rows are all zero, and so at cosine distance 1 from everything",
    "misread": "{} rows are too short or too long for scikit-learn to normalise in this dtype; "
    "rescale them",
    "unresolved": "{} rows are so near a row of another label that scikit-learn's rounded "
    "distances may not tell the two apart, even with all rows; centre X, use float64, or drop them",
}
_REASONS_WITH_MISSING_VALUES = _REASONS | {
    "zero": "{} rows have only missing values, and so no distance to any row",
    "unresolved": "{} rows equal a kept row of another label in all columns that the two share, or "
    "so nearly that scikit-learn's rounded distances may not tell them apart, or share no column "
    "with a weighted voter; impute or drop the rows with the fewest values, or centre X and use "
    "float64",
}

_FAR_FROM_ORIGIN = (
    "X is so far from the origin that scikit-learn's brute-force search cannot tell its classes "
    "apart, even with all rows. Use {result} with algorithm='kd_tree' on dense rows or in "
    "{classifier}, or centre X"
)
_OUT_OF_RANGE = (
    "X has values so large or so small that scikit-learn's distances can overflow or vanish in "
    "this dtype, for any row. Use {result} in {classifier}, or rescale X to values near 1"
)
_NONCANONICAL = (
    "X has duplicate or unsorted entries, from which scikit-learn computes wrong distances. The "
    "answer is for the matrix that SciPy defines: call X.sum_duplicates() before you give it "
    "to scikit-learn"
)

_UNEVEN_SCALES = (
    "the columns of X differ much in scale, and column {2} is the widest. The prototypes get "
    "{0:.0%} of a sample of the rows right, and a trial on standardised columns got {1:.0%}. "
    "Standardise X, or learn prototypes with learn_metric=True"
)

_MAX_LISTED_LABELS = 20


@dataclass(frozen=True)
class Diagnostics:
    """What the core found out about the input and the run."""

    #: How many rows are ignored for each reason.
    ignored: Mapping[str, int] = field(default_factory=dict)
    #: The time limit passed before there was a first answer.
    late: bool = False
    far_from_origin: bool = False
    out_of_range: bool = False
    noncanonical: bool = False
    takes_missing: bool = False
    #: For prototypes: the recall of each class that they have lost, by label.
    lost: Mapping[Any, float] = field(default_factory=dict)
    #: For prototypes: the label and the size of each isolated cluster that they have lost.
    lost_clusters: tuple[tuple[Any, int], ...] = ()
    #: For an update: the new labels that lie among the rows of the first fit.
    overlapping: tuple[Any, ...] = ()
    #: For an automatic size that falls short: its accuracy, and that of the nearest other row.
    shortfall: tuple[float, float] | None = None
    #: For prototypes: their accuracy, that on standardised columns, and the widest column.
    scaling_gain: tuple[float, float, int] | None = None
    #: For selected rows: the labels of which every row coincides with more rows of another.
    outvoted: tuple[Any, ...] = ()

    @classmethod
    def of(cls, answer: Mapping[str, Any]) -> "Diagnostics":
        """From the fields of a subset or of prototypes, as the core gives them."""
        stats = answer["stats"]
        flags = "late", "far_from_origin", "out_of_range"
        ignored = {name: stats.get(name, 0) for name in _REASONS}
        found = cls(ignored, *(stats.get(name, False) for name in flags))
        return replace(found, takes_missing=stats.get("metric") == "nan_euclidean")

    def flags(self) -> dict[str, bool]:
        """The two flags that Python may add to, as `stats` reports them."""
        return {"out_of_range": self.out_of_range, "noncanonical": self.noncanonical}

    def warn_of_ignored_rows(self, lost: NDArray[Any], *, offers_keep: bool = True) -> None:
        """One warning for all rows that the input put in `ignored`, and for the `lost` labels."""
        counts = {name: self.ignored.get(name, 0) for name in _REASONS}
        reasons = _REASONS_WITH_MISSING_VALUES if self.takes_missing else _REASONS
        sentences = [reasons[name].format(count) for name, count in counts.items() if count]
        if not sentences:
            return
        sentences.append("These rows are listed in `ignored`")
        if len(lost):
            keep = "name the label in `keep`, or " if offers_keep else ""
            sentences.append(
                f"No row of {listed(lost)} is kept, so the subset can never predict "
                f"{'them' if len(lost) > 1 else 'it'}: {keep}add features that set its rows apart"
            )
        warn(". ".join(sentences), LostClassWarning if len(lost) else IgnoredRowsWarning)

    def warn_of_losses(self, named: Collection[Any] = ()) -> None:
        """Warns of what prototypes have lost, but for labels that are `named` already."""
        if self.overlapping:
            warn(
                f"the new rows of {_listed_labels(self.overlapping)} lie among far more rows of "
                "other labels that fit has seen, and their prototypes now take some of those. If "
                "the labels are mistakes, call remove_classes; otherwise call fit on all rows",
                LostClassWarning,
            )
            named = {*named, *self.overlapping}
        lost = {label: recall for label, recall in self.lost.items() if label not in named}
        named = {*named, *lost}
        clusters = [(label, rows) for label, rows in self.lost_clusters if label not in named]
        findings, remedy = [], "Raise size, max_bytes or time_limit"
        if lost:
            findings.append(
                f"have lost {_listed_labels(lost)}: they get at most {max(lost.values()):.0%} of "
                "each one's training rows right, though the nearest of all rows gets most of them "
                "right"
            )
            remedy += ', pass class_weight="balanced", or give size as a dict'
        if clusters:
            labels, rows = zip(*clusters, strict=True)
            count = "a cluster" if len(rows) == 1 else f"{len(rows)} clusters"
            findings.append(
                f"have lost {count} of {_listed_labels(labels)}: they get {sum(rows)} rows wrong "
                "that lie well apart from all others"
            )
        if self.shortfall:
            findings.append(
                f"get {self.shortfall[0]:.0%} of the training rows right, though the nearest other "
                f'row gets about {self.shortfall[1]:.0%} right. size="auto" ends at a tenth of the '
                "rows, or on few rows at half of them"
            )
        scaling = _UNEVEN_SCALES.format(*self.scaling_gain) if self.scaling_gain else ""
        if findings:
            warn(
                f"the prototypes {'. They '.join(findings)}. {remedy}; "
                f"{scaling or 'if the columns differ much in scale, standardise them'}. "
                'stats["recall"] has the recall of each class, and `ignored` the wrong rows',
                LostClassWarning,
            )
        elif scaling:
            warn(scaling, ScalingWarning)

    def warn_of_precision(self, *, for_prototypes: bool = False) -> None:
        words = {"result": "the subset", "classifier": "CondensedNeighborsClassifier"}
        if for_prototypes:
            words = {"result": "the prototypes", "classifier": "PrototypeClassifier"}
        for applies, text in (
            (self.far_from_origin, _FAR_FROM_ORIGIN),
            (self.out_of_range, _OUT_OF_RANGE),
            (self.noncanonical, _NONCANONICAL),
        ):
            if applies:
                warn(text.format(**words), PrecisionWarning)

    def warn_if_late(self, time_limit: float | None, *, is_sample: bool = False) -> None:
        outcome = (
            "to search for max_size rows; they are a stratified random sample"
            if is_sample
            else "for a first consistent subset; that one was finished, and not searched further"
        )
        if self.late:
            warn(f"time_limit={time_limit} was too short {outcome}", TimeLimitWarning)


def absent_labels(classes: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """Those of `classes` that none of `codes` stands for."""
    absent: NDArray[Any] = classes[np.bincount(codes, minlength=len(classes)) == 0]
    return absent


def _listed_labels(labels: Iterable[Any]) -> str:
    return listed(np.array(list(dict.fromkeys(labels)), dtype=object))


def listed(labels: NDArray[Any]) -> str:
    names = ", ".join(map(repr, labels[:_MAX_LISTED_LABELS].tolist()))
    more = len(labels) - _MAX_LISTED_LABELS
    return f"{names} and {more} more" if more > 0 else names
