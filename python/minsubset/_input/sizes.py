"""The options that learned and selected prototypes share: `size` and `class_weight` above all."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .labels import Labelled
from .metrics import Metric
from .options import check_int, check_nonnegative, check_optional_int

Size: TypeAlias = int | float | str | Mapping[Any, int]
ClassWeight: TypeAlias = str | Mapping[Any, float] | None

LEARNED_METRICS = ("euclidean", "nan_euclidean", "cosine")

_SIZES = 'a count, a share of the rows, a dict of counts by label, "auto" or "consistent"'


@dataclass(frozen=True)
class PrototypeOptions:
    """The options of both kinds of prototypes. `for_core` checks them against the labels."""

    metric: Metric
    size: Size
    class_weight: ClassWeight
    effort: float
    seed: int
    learn_metric: bool | str = False
    n_components: int | None = None
    max_bytes: int | None = None

    def for_core(self, data: Labelled) -> dict[str, Any]:
        return {
            "size": _size(self.size, data),
            "class_weights": _class_weights(self.class_weight, data),
            "effort": check_nonnegative("effort", self.effort),
            "seed": self.seed,
        }

    def learning(self) -> dict[str, Any]:
        """What only learned prototypes have, as the core takes it."""
        if self.metric.name not in LEARNED_METRICS:
            raise ValueError(
                f'prototypes can be learned only under the metrics "euclidean", "nan_euclidean" '
                f'and "cosine", not {self.metric.measure!r}; use select_prototypes '
                '(method="select"), which takes any'
            )
        learn_metric = self.learn_metric
        if not (isinstance(learn_metric, str) and learn_metric == "auto"):
            if not isinstance(learn_metric, bool | np.bool_):
                raise TypeError(
                    f'learn_metric must be True or False, or "auto", not {learn_metric!r}'
                )
            learn_metric = bool(learn_metric)
        return {
            "cosine": self.metric.name == "cosine",
            "missing_values": self.metric.name == "nan_euclidean",
            "learn_metric": learn_metric,
            "n_components": check_optional_int("n_components", self.n_components, 1),
            "max_bytes": check_optional_int("max_bytes", self.max_bytes, 1),
        }

    @property
    def share(self) -> float | None:
        """The size, if it is a share of the rows."""
        is_share = not isinstance(self.size, str | Mapping | numbers.Integral)
        return float(cast(float, self.size)) if is_share else None

    @property
    def is_balanced(self) -> bool:
        return isinstance(self.class_weight, str) and self.class_weight == "balanced"

    def for_stream(self, classes: NDArray[Any], present: NDArray[Any]) -> dict[str, Any]:
        """As `for_core`, where only the classes with the codes `present` are known to have rows.
        The core works out a share and balanced weights from all rows so far."""
        size: Any = self.size if isinstance(self.size, str) else "auto"
        if isinstance(self.size, Mapping):
            size, needed = [], set(present.tolist())
            for code, (label, name) in enumerate(zip(classes, classes.tolist(), strict=True)):
                if label not in self.size and code in needed:
                    raise _no_count(name)
                is_given = label in self.size
                size.append(check_int(f"size[{name!r}]", self.size[label], 1) if is_given else 0)
        elif isinstance(self.size, numbers.Integral):
            size = check_int("size", self.size, 1)
        given = self.class_weight if isinstance(self.class_weight, Mapping) else None
        weights = [] if given is None else [given.get(label, 1) for label in classes]
        return {
            "size": size,
            "class_weights": [check_nonnegative("each class_weight", own) for own in weights],
            "effort": check_nonnegative("effort", self.effort),
            "seed": self.seed,
        }


def _no_count(label: object) -> ValueError:
    return ValueError(f"size has no count for the label {label!r}; each class needs one")


def _size(size: object, data: Labelled) -> int | str | list[int]:
    if isinstance(size, str):
        if size not in ("auto", "consistent"):
            raise ValueError(f"size must be {_SIZES}, not {size!r}")
        return size
    if isinstance(size, Mapping):
        return _counts(size, data)
    if isinstance(size, bool) or not isinstance(size, numbers.Real):
        raise TypeError(f"size must be {_SIZES}, not {size!r}")
    if isinstance(size, numbers.Integral):
        return check_int("size", size, 1)
    if not 0 < float(size) <= 1:
        raise ValueError(
            f"size={size} is a float, and so a share of the rows, which must be above 0 and at "
            "most 1; for a count, give an integer"
        )
    count = round(float(size) * len(data.codes))
    if count < len(data.classes):
        raise ValueError(
            f"size={size} of n_samples = {len(data.codes)} rows is {count}, but y has "
            f"{len(data.classes)} classes and each needs a prototype; raise size"
        )
    return count


def _counts(size: Mapping[Any, Any], data: Labelled) -> list[int]:
    given, counts = by_code("size", size, data), []
    for code, rows in enumerate(np.bincount(data.codes).tolist()):
        label = data.classes[code : code + 1].tolist()[0]
        if code not in given:
            raise _no_count(label)
        counts.append(check_int(f"size[{label!r}]", given[code], 1))
        if counts[-1] > rows:
            raise ValueError(
                f"size[{label!r}] is {counts[-1]}, but that class has only {rows} rows; lower it"
            )
    return counts


def _class_weights(class_weight: object, data: Labelled) -> list[float]:
    if class_weight is None:
        return []
    if isinstance(class_weight, str) and class_weight == "balanced":
        return [1 / rows for rows in np.bincount(data.codes).tolist()]
    if not isinstance(class_weight, Mapping):
        error = ValueError if isinstance(class_weight, str) else TypeError
        raise error(
            f'class_weight must be None, "balanced" or a dict of weights by label, not '
            f"{class_weight!r}"
        )
    # As in scikit-learn: a fold may lack a label, and no typo is possible if all labels are there.
    if all(label in class_weight for label in data.classes):
        class_weight = {label: class_weight[label] for label in data.classes}
    given = by_code("class_weight", class_weight, data)
    return [
        check_nonnegative("each class_weight", given.get(code, 1))
        for code in range(len(data.classes))
    ]


def by_code(name: str, by_label: Mapping[Any, Any], data: Labelled) -> dict[int, Any]:
    code = {label: at for at, label in enumerate(data.classes)}
    for label in by_label:
        if label not in code:
            known = ", ".join(map(repr, data.classes[:10].tolist()))
            raise ValueError(
                f"{name} has {label!r}, which is not a label in y; give labels such as {known}"
            )
    return {code[label]: value for label, value in by_label.items()}
