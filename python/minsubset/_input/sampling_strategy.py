"""imbalanced-learn's `sampling_strategy`, as its under-samplers read it."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .labels import Labelled
from .options import check_int
from .sizes import by_code

Strategy: TypeAlias = (
    str | float | Sequence[Any] | Mapping[Any, int] | Callable[[Any], Mapping[Any, int]] | None
)

_NAMES = ("auto", "all", "majority", "not minority", "not majority")


def target_counts(strategy: Any, data: Labelled) -> NDArray[np.int64] | None:
    """The rows to keep of each class; None if the strategy only names the classes to condense."""
    if len(data.classes) == 1:
        raise ValueError("sampling_strategy needs more than one class, but y has 1 class")
    if isinstance(strategy, str | list | tuple | np.ndarray):
        return None
    sizes = np.bincount(data.codes)
    if isinstance(strategy, numbers.Real) and not isinstance(strategy, bool):
        return _from_ratio(float(strategy), sizes)
    given = strategy(data.typed_classes()[data.codes]) if callable(strategy) else strategy
    if not isinstance(given, Mapping):
        raise TypeError(
            "sampling_strategy must be a string, a list of labels, a ratio, a dict of counts, or a "
            f"function that returns such a dict, but it gave {given!r}"
        )
    counts = sizes.copy()
    for code, count in by_code("sampling_strategy", given, data).items():
        name = f"sampling_strategy[{data.classes.tolist()[code]!r}]"
        counts[code] = check_int(name, count, 0)
        if counts[code] > sizes[code]:
            raise ValueError(
                f"{name} is {count}, but that class has only {sizes[code]} rows, and an "
                "under-sampler adds none; lower it"
            )
    if not counts.any():
        raise ValueError("sampling_strategy asks for no rows at all")
    return counts


def unreduced_classes(
    strategy: Any, counts: NDArray[np.int64] | None, data: Labelled
) -> NDArray[np.bool_]:
    """For each class, whether all its rows stay."""
    sizes, codes = np.bincount(data.codes), np.arange(len(data.classes))
    if counts is not None:
        return np.equal(counts, sizes)
    if not isinstance(strategy, str):
        return ~np.isin(codes, list(by_code("sampling_strategy", dict.fromkeys(strategy), data)))
    if strategy not in _NAMES:
        names = ", ".join(map(repr, _NAMES))
        raise ValueError(
            f"sampling_strategy={strategy!r} cannot be used with an under-sampler; of strings it "
            f"takes {names}"
        )
    spared: dict[str, Any] = {
        "all": codes[:0],
        "majority": np.delete(codes, sizes.argmax()),
        "not majority": sizes.argmax(),
    }
    return np.isin(codes, spared.get(strategy, sizes.argmin()))


def _from_ratio(ratio: float, sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    if not 0 < ratio <= 1:
        raise ValueError(f"as a ratio, sampling_strategy must be in (0, 1], not {ratio}")
    if len(sizes) != 2:
        raise ValueError(
            f"sampling_strategy can be a ratio only for two classes, but y has {len(sizes)}; give "
            "a dict of counts"
        )
    minority, counts = int(sizes.argmin()), sizes.copy()
    if sizes[minority] / ratio >= sizes[1 - minority] + 1:
        raise ValueError(
            f"sampling_strategy={ratio} asks for more rows of the majority than its "
            f"{sizes[1 - minority]}; raise the ratio"
        )
    counts[1 - minority] = int(sizes[minority] / ratio)
    return counts
