"""Many columns and single queries, against faiss. A check is `IndexFlatL2` finding the nearest kept
row of every training row."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import datasets
import faiss
import large_sets
import numpy as np
from report import IS_ONE_THREAD, isolated, table, timed, timed_in_turns
from sklearn.datasets import make_classification
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

import minsubset as ms

#: For a model of about so many points, the training rows that condense to it.
NARROW_SIZES = {100: 500, 1000: 7000, 5000: 48_000}


def _flat_index(rows: Any) -> Any:
    index = faiss.IndexFlatL2(rows.shape[1])
    index.add(np.ascontiguousarray(rows, np.float32))
    return index


def _condense_fashion() -> tuple[Any, float]:
    X, y, _, _ = large_sets.fashion_mnist()
    return timed(lambda: ms.condense(X, y, effort=0).indices)


def fashion() -> None:
    X = large_sets.fashion_mnist().X
    (kept, seconds), peak = isolated(_condense_fashion)
    # A flat index takes the same time for each query.
    check = 5 * timed(partial(_flat_index(X[kept]).search, X[: len(X) // 5], 1))[1]
    table(
        "Fashion-MNIST with effort=0, against one check by faiss (five times that of a fifth)",
        ["kept", "seconds", "check, seconds", "ratio", "peak MB"],
        [[len(kept), seconds, check, seconds / check, peak]],
    )


def _each(call: Callable[[Any], object], queries: Any) -> None:
    for row in range(len(queries)):
        call(queries[row : row + 1])


def _prediction(name: str) -> list[object]:
    X, y = large_sets.embedded("20newsgroups")[:2] if name == "embeddings" else datasets.load(name)
    X = X.astype(np.float32)
    model = ms.CondensedNeighborsClassifier().fit(X, y)
    calls = model.predict, partial(_flat_index(model.X_kept_).search, k=1)
    queries = X[np.random.default_rng(0).integers(len(X), size=20_000)]
    batch = [timed(partial(call, queries), 15)[1] * 1e3 for call in calls]
    one = [timed(partial(_each, call, queries[:500]), 7)[1] / 500 * 1e6 for call in calls]
    return [name, len(model.X_kept_), *one, one[0] / one[1], *batch, batch[0] / batch[1]]


def prediction() -> None:
    table(
        "predict against faiss on the same kept rows, float32",
        ["set", "kept", "one row, µs", "faiss", "ratio", "20,000 rows, ms", "faiss", "ratio"],
        map(_prediction, ["letter", "cities", "embeddings"]),
    )


def narrow_batch(size: int) -> tuple[int, float, float]:
    """The points kept, and the CPU seconds of `predict` and of faiss on one thread."""
    rows = NARROW_SIZES[size]
    X, y = make_classification(
        rows + 20_000, 20, n_informative=10, n_classes=4, class_sep=2, random_state=0
    )
    X, queries = np.split(X.astype(np.float32), [rows])
    model = ms.CondensedNeighborsClassifier(effort=0, n_jobs=1).fit(X, y[:rows])
    search = partial(_flat_index(model.X_kept_).search, queries, 1)
    with threadpool_limits(1):
        ours, theirs = timed_in_turns(partial(model.predict, queries), search)
    return len(model.y_kept_), ours, theirs


def narrow() -> None:
    table(
        "predict against faiss on 20,000 float32 rows of 20 columns, on one thread",
        ["kept", "ms", "faiss", "ratio"],
        ([kept, 1e3 * a, 1e3 * b, a / b] for kept, a, b in map(narrow_batch, NARROW_SIZES)),
    )


def _kernel_rates(peak: Path) -> Iterator[list[object]]:
    # All rows are kept, and every pair goes through the kernel.
    members, queries = np.random.default_rng(0).standard_normal((2, 8000, 256), np.float32)
    operations, index = 2 * members.size * len(queries) / 1e9, _flat_index(members)
    model = ms.CondensedNeighborsClassifier(effort=0, keep=[0]).fit(members, np.zeros(8000))
    for threads in (1,) if IS_ONE_THREAD else (1, 2):
        faiss.omp_set_num_threads(threads)
        most = max(float(subprocess.check_output([peak, str(threads)])) for _ in range(3))
        calls = model.set_params(n_jobs=threads).predict, partial(index.search, k=1)
        ours, theirs = (operations / timed(partial(call, queries), 5)[1] for call in calls)
        yield [threads, most, ours, ours / most, theirs]


def kernel() -> None:
    with tempfile.TemporaryDirectory() as folder:
        peak, source = Path(folder) / "peak", Path(__file__).with_name("peak.rs")
        options = ["--edition", "2024", "-C", "opt-level=3", "-C", "target-cpu=native"]
        subprocess.run(["rustc", *options, "-o", peak, source], check=True)
        table(
            "The blocked kernel, through predict on 8,000 x 8,000 x 256, in GFLOP/s",
            ["threads", "measured peak", "minsubset", "share of the peak", "faiss"],
            _kernel_rates(peak),
        )


def _noisy(rows: int) -> list[object]:
    rng = np.random.default_rng(0)
    X = rng.random((rows, 2))
    y = (X[:, 1] > 0.5 + 0.25 * np.sin(4 * np.pi * X[:, 0])) ^ (rng.random(rows) < 0.1)
    kept, ours = timed(lambda: ms.condense(X, y, effort=0).indices, 3)
    check = timed(lambda: KNeighborsClassifier(1).fit(X[kept], y[kept]).predict(X), 3)[1]
    return [rows, len(kept), ours, check, ours / check]


def noise() -> None:
    table(
        "effort=0 on planar rows with 10% wrong labels, against scikit-learn's check",
        ["rows", "kept", "seconds", "check, seconds", "ratio"],
        map(_noisy, [10**5, 10**6]),
    )


def _clusters(rows: int) -> tuple[int, float]:
    rng = np.random.default_rng(0)
    centres, cluster = rng.standard_normal((200, 128), np.float32), rng.integers(200, size=rows)
    X = rng.standard_normal((rows, 128), np.float32)
    for start in range(0, rows, 1000):
        X[start : start + 1000] += 0.85 * centres[cluster[start : start + 1000]]
    return timed(lambda: len(ms.condense(X, cluster % 10, effort=0)))


def million() -> None:
    runs = {rows: isolated(_clusters, rows) for rows in (10**5, 10**6)}
    table(
        "effort=0 on 128 float32 columns: 200 Gaussian clusters in 10 classes",
        ["rows", "kept", "seconds", "peak MB"],
        ([rows, *result, peak] for rows, (result, peak) in runs.items()),
    )


def main() -> None:
    for part in (fashion, prediction, kernel, noise, million):
        part()


if __name__ == "__main__":
    main()
