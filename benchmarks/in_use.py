"""A classifier in use: refusing strangers, recovering from drift, and missing values."""

import warnings
from collections.abc import Iterator
from typing import Any

import named_sets
import numpy as np
from numpy.typing import NDArray
from report import table
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors
from sklearn.pipeline import make_pipeline

import minsubset as ms

SETS = ["digits", "penbased", "satimage", "letter"]
RATE = 0.05

# Each set is tried with this many choices of the three classes that are left out.
DRAWS = 5

REFUSING = {
    "condensed": ms.CondensedNeighborsClassifier(effort=0, outlier_label=-1),
    "learned metric": ms.PrototypeClassifier(
        size=0.02, learn_metric=True, effort=0.3, outlier_label=-1
    ),
    "in 8,000 bytes": ms.PrototypeClassifier(
        max_bytes=8000, learn_metric=True, effort=0.3, outlier_label=-1
    ),
}


def _by_all_rows(X: Any, known: Any, strangers: Any, metric: str = "euclidean") -> list[float]:
    """By the distance to the nearest training row, with the threshold set on those rows."""
    index = NearestNeighbors(n_neighbors=1, metric=metric).fit(X)
    threshold = np.quantile(index.kneighbors()[0], 1 - RATE)
    return [np.mean(index.kneighbors(rows)[0] > threshold) for rows in (known, strangers)]


def refused(model: Any, *parts: Any) -> list[float]:
    return [np.mean(model.predict(rows) == -1) for rows in parts]


def left_out(name: str, draw: int) -> list[list[float]]:
    """For each model and then for all rows: the refused shares of known rows and of strangers."""
    X, y, X_test, y_test = named_sets.split(name)
    absent = np.random.default_rng(draw).choice(np.unique(y), 3, replace=False)
    stays, is_stranger = ~np.isin(y, absent), np.isin(y_test, absent)
    parts = X_test[~is_stranger], X_test[is_stranger]
    models = (clone(model).fit(X[stays], y[stays]) for model in REFUSING.values())
    return [*(refused(model, *parts) for model in models), _by_all_rows(X[stays], *parts)]


def _stranger_rows() -> Iterator[list[object]]:
    means = []
    for name in SETS:
        shares = np.array([left_out(name, draw) for draw in range(DRAWS)])
        known = [f"{own.mean():.3f} ({own.min():.3f}-{own.max():.3f})" for own in shares.T[0]]
        means.append(shares[:, :, 1].mean(axis=0))
        yield [name, *known, *(f"{share:.3f}" for share in means[-1])]
    yield ["mean", *[""] * len(known), *(f"{share:.3f}" for share in np.mean(means, axis=0))]


def strangers() -> None:
    names = [*REFUSING, "all rows"]
    table(
        "The share refused, with three classes left out of training",
        ["set", *(f"{part}: {name}" for part in ("known", "left out") for name in names)],
        _stranger_rows(),
    )


def out_of_scope() -> None:
    if not named_sets.is_available("clinc150"):
        return
    X, y, X_test, _ = named_sets.split("clinc150")
    unknown = named_sets.out_of_scope_texts()
    model = ms.PrototypeClassifier(size=150, metric="cosine", outlier_label=-1).fit(X, y)
    found = {
        "150 prototypes": [*refused(model, X_test, unknown), model.nbytes],
        "all rows": [*_by_all_rows(X, X_test, unknown, "cosine"), X.nbytes],
    }
    table(
        "CLINC150: the share refused",
        ["model", "in scope", "out of scope", "bytes"],
        ([name, f"{a:.3f}", f"{b:.3f}", size] for name, (a, b, size) in found.items()),
    )


def _after_swap(model: Any, batch: int, before: int, after: int) -> Iterator[str]:
    """The accuracy on the two classes whose labels swap: before that, and after each batch."""
    X, y, X_test, y_test = named_sets.split("penbased")
    is_tested = y_test < 2

    def swapped(labels: NDArray[Any]) -> NDArray[Any]:
        return np.where(labels < 2, 1 - labels, labels)

    for at in range(before + after):
        rows, relabel = slice(at * batch, (at + 1) * batch), swapped if at >= before else np.copy
        model.partial_fit(X[rows], relabel(y[rows]))
        if at >= before - 1:
            yield f"{model.score(X_test[is_tested], relabel(y_test[is_tested])):.3f}"


def drift(batch: int = 500, before: int = 8, after: int = 5) -> None:
    models = {
        "condensed": ms.CondensedNeighborsClassifier(),
        "100 prototypes": ms.PrototypeClassifier(size=100, effort=0.3),
    }
    table(
        f"Penbased in batches of {batch}: accuracy on two classes whose labels swap",
        ["model", "window", "before", *(f"batch {at + 1}" for at in range(after))],
        (
            [name, size, *_after_swap(clone(model).set_params(window=size), batch, before, after)]
            for name, model in models.items()
            for size in (None, 3 * batch)
        ),
    )


def _with_gaps(name: str, share: float) -> list[object]:
    X, y, X_test, y_test = named_sets.split(name)
    rng = np.random.default_rng(0)
    X, X_test = (np.where(rng.random(rows.shape) < share, np.nan, rows) for rows in (X, X_test))
    metric, small = {"metric": "nan_euclidean"}, {"size": 0.05, "effort": 0.3}
    models = [
        KNeighborsClassifier(1, **metric),
        ms.CondensedNeighborsClassifier(effort=0.3, **metric),
        ms.PrototypeClassifier(method="select", **small, **metric),
        ms.PrototypeClassifier(**small, **metric),
        make_pipeline(SimpleImputer(), ms.PrototypeClassifier(**small)),
    ]
    return [name, *(f"{model.fit(X, y).score(X_test, y_test):.3f}" for model in models)]


def missing_values(share: float = 0.2) -> None:
    table(
        f"Accuracy with {share:.0%} of the values missing",
        ["set", "all rows", "condensed", "selected", "learned", "learned after SimpleImputer"],
        (_with_gaps(name, share) for name in SETS),
    )


def main() -> None:
    warnings.simplefilter("ignore")
    strangers()
    out_of_scope()
    drift()
    missing_values()
