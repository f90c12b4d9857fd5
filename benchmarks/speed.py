"""`condense(effort=0)` and prediction, against scikit-learn and imbalanced-learn."""

from functools import partial

import datasets
import numpy as np
from imblearn.under_sampling import CondensedNearestNeighbour
from report import isolated, table, timed
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_info

import minsubset as ms


def _against_a_check(name: str) -> list[object]:
    X, y = datasets.load(name)
    subset, ours = timed(lambda: ms.condense(X, y, effort=0), 3)
    kept = subset.indices
    labels, check = timed(lambda: KNeighborsClassifier(1).fit(X[kept], y[kept]).predict(X), 3)
    assert (labels == y).all()
    return [name, len(subset), ours, check, ours / check]


def _against_cnn(name: str) -> list[object]:
    X, y = datasets.load(name)
    subset, ours = timed(lambda: ms.condense(X, y, effort=0), 3)
    peer = CondensedNearestNeighbour(sampling_strategy="all", random_state=0)
    _, theirs = timed(lambda: peer.fit_resample(X, y))
    kept = (subset.indices, peer.sample_indices_)
    scores = [KNeighborsClassifier(1).fit(X[rows], y[rows]).score(X, y) for rows in kept]
    return [name, ours, theirs, theirs / ours, *scores]


def _prediction(name: str) -> list[object]:
    X, y = datasets.load(name)
    rng = np.random.default_rng(0)
    queries = X[rng.integers(len(X), size=100_000)] + rng.normal(size=(100_000, X.shape[1]))
    models = (ms.CondensedNeighborsClassifier(), KNeighborsClassifier(1))
    ours, full = (timed(partial(model.fit(X, y).predict, queries), 3)[1] for model in models)
    return [name, ours, full, full / ours]


def _wave(rows: int) -> tuple[int, float, float]:
    X = np.random.default_rng(0).random((rows, 2))
    y = X[:, 1] > 0.5 + 0.25 * np.sin(4 * np.pi * X[:, 0])
    subset, seconds = timed(lambda: ms.condense(X, y, effort=0), 3)
    return len(subset), seconds, X.nbytes / 1e6


def main() -> None:
    kernels = {
        str(pool.get("architecture")) for pool in threadpool_info() if pool["user_api"] == "blas"
    }
    table(
        f"effort=0 against one 1-NN check by scikit-learn (BLAS kernels: {', '.join(kernels)})",
        ["set", "kept", "seconds", "check, seconds", "ratio"],
        map(_against_a_check, ["cities", "letter", "magic", "synthetic"]),
    )
    table(
        "effort=0 against imbalanced-learn's CondensedNearestNeighbour",
        ["set", "seconds", "CNN, seconds", "times faster", "training accuracy", "CNN's"],
        map(_against_cnn, ["banana", "satimage"]),
    )
    runs = {rows: isolated(_wave, rows) for rows in (10**6, 10**7)}
    first = runs[10**6][0][1]
    table(
        "effort=0 on uniform points in the plane, split by a sine wave",
        ["rows", "kept", "seconds", "growth", "peak MB of the process", "peak / X"],
        ([n, kept, s, s / first, peak, peak / size] for n, ((kept, s, size), peak) in runs.items()),
    )
    table(
        "predict on 100,000 queries, against scikit-learn's 1-NN on all rows",
        ["set", "seconds", "scikit-learn, seconds", "times faster"],
        map(_prediction, ["penbased", "letter"]),
    )


if __name__ == "__main__":
    main()
