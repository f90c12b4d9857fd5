"""The sizes that `condense` reaches, against the reference figures, with held-out accuracy."""

from typing import Any

import datasets
import numpy as np
from report import geometric_mean, table, timed
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

TIME_LIMIT = 5


def size(name: str, options: dict[str, Any]) -> tuple[int, float]:
    X, y = datasets.load(name)
    subset, seconds = timed(lambda: ms.condense(X, y, **options))
    assert ms.is_consistent(X, y, subset)
    return len(subset), seconds


def held_out(name: str, options: dict[str, Any] | None) -> float:
    """1-NN accuracy on 30% of the rows, from the other 70%: condensed, or all with no options."""
    X, y = datasets.load(name)
    strata = y if np.bincount(y)[y].min() > 1 else None
    X, X_new, y, y_new = train_test_split(X, y, test_size=0.3, stratify=strata, random_state=0)
    kept = slice(None) if options is None else ms.condense(X, y, **options).indices
    return KNeighborsClassifier(1).fit(X[kept], y[kept]).score(X_new, y_new)


def _compare(title: str, names: list[str], best: str, limits: list[int]) -> None:
    """`best` is the column of reference.csv with the smallest sizes that others have found."""
    ratios: list[list[float]] = []

    def measure(name: str) -> list[object]:
        known = datasets.REFERENCE[name]
        (first, _), (default, seconds) = size(name, {"effort": 0}), size(name, {})
        limited = [size(name, {"time_limit": limit})[0] for limit in limits]
        sizes = [first, default, *limited]
        ratios.append([kept / known["fcnn"] for kept in sizes])
        scores = [f"{held_out(name, options):.3f}" for options in (None, {"effort": 0}, {})]
        return [name, known["rows"], known["fcnn"], known.get(best, ""), *sizes, seconds, *scores]

    settings = ["effort=0", "default", *(f"time_limit={limit}" for limit in limits)]
    scores = ["accuracy: all rows", "effort=0", "default"]
    header = ["set", "rows", "FCNN", best, *settings, "default, seconds", *scores]
    table(title, header, map(measure, names))
    table(
        f"{title}: size as a share of FCNN's",
        ["", *settings],
        [
            ["geometric mean", *map(geometric_mean, zip(*ratios, strict=True))],
            ["largest", *map(max, zip(*ratios, strict=True))],
        ],
    )


def main() -> None:
    small = [name for name, row in datasets.REFERENCE.items() if "optimum" in row]
    large = [name for name in datasets.REFERENCE if name not in small]
    _compare("Small sets", small, "optimum", [])
    _compare("Larger sets", large, "search", [TIME_LIMIT])


if __name__ == "__main__":
    main()
