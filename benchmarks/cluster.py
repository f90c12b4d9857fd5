"""`minsubset.dask` on a local cluster of two workers with one thread each."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import dask.dataframe as dd
import datasets
import numpy as np
import pandas as pd
import report
from distributed import Client, LocalCluster
from report import geometric_mean, table
from sklearn.model_selection import train_test_split

import minsubset as ms
import minsubset.dask as msd

SETS = ["cities", "letter", "magic"]
PARTS = 9

WORKER_MB = 600
FILES, FILE_ROWS, COLUMNS = 100, 100_000, 32

# The CPU time of a worker is known only once it has ended.
timed = partial(report.timed, clock=time.perf_counter)


@contextmanager
def cluster(memory: Any = "auto") -> Iterator[Client]:
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, memory_limit=memory, **settings) as own, Client(own) as client:
        yield client


def in_parts(X: Any, y: Any, is_sorted: bool) -> tuple[Any, Any, Any]:
    """The order of the rows, and both arrays in it."""
    order = np.random.default_rng(0).permutation(len(y))
    order = order[np.argsort(y[order], kind="stable")] if is_sorted else order
    rows = -(-len(y) // PARTS)
    return (
        order,
        da.from_array(X[order], (rows, -1)).persist(),
        da.from_array(y[order], rows).persist(),
    )


def sizes() -> None:
    ratios = []

    def measure(name: str, is_sorted: bool, alone: int) -> list[object]:
        X, y = datasets.load(name)
        order, *parts = in_parts(X, y, is_sorted)
        subset, seconds = timed(lambda: msd.condense(*parts))
        assert ms.is_consistent(X[order], y[order], subset)
        ratios.append(len(subset) / alone)
        working = f"{subset.stats['history'][-1, 1] / len(y):.0%}"
        title = f"{name}, {'sorted' if is_sorted else 'shuffled'}"
        return [title, alone, len(subset), ratios[-1], working, subset.stats["passes"], seconds]

    alone = {name: len(ms.condense(*datasets.load(name))) for name in SETS}
    with cluster():
        table(
            f"condense in {PARTS} parts",
            ["set", "one machine", "kept", "ratio", "working set", "passes", "seconds"],
            (measure(name, order, alone[name]) for name in SETS for order in (False, True)),
        )
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.3f}")


def _prototypes(name: str) -> list[object]:
    X, X_new, y, y_new = train_test_split(*datasets.load(name), test_size=0.3, random_state=0)
    size, new = min(2000, len(y) // 50), da.from_array(X_new)
    runs = [timed(lambda: ms.learn_prototypes(X, y, size=size))]
    for is_sorted in (False, True):
        parts = in_parts(X, y, is_sorted)[1:]
        runs.append(timed(lambda parts=parts: msd.learn_prototypes(*parts, size=size)))
    scores = [np.mean(msd.predict(found, new).compute() == y_new) for found, _ in runs]
    return [name, size, *(f"{score:.4f}" for score in scores), runs[0][1], runs[1][1]]


def prototypes() -> None:
    with cluster():
        table(
            f"learn_prototypes in {PARTS} parts: accuracy on new rows",
            [
                "set",
                "size",
                "one machine",
                "shuffled",
                "sorted",
                "its seconds",
                "shuffled, seconds",
            ],
            map(_prototypes, ["letter", "magic", "satimage"]),
        )


def _write(path: Path) -> None:
    """Forty Gaussian clusters that barely touch, in five classes."""
    centres, rng = (
        np.random.default_rng(0).normal(size=(40, COLUMNS)),
        np.random.default_rng([1, int(path.stem)]),
    )
    cluster = rng.integers(len(centres), size=FILE_ROWS)
    frame = pd.DataFrame(centres[cluster] + 0.35 * rng.normal(size=(FILE_ROWS, COLUMNS)))
    frame = frame.rename(columns=str).assign(y=cluster % 5)
    frame.to_parquet(path, compression=None, use_dictionary=["y"])


def _from_files(paths: list[Path], client: Client) -> list[object]:
    frame, workers = dd.read_parquet(paths), set(client.nthreads())
    subset, seconds = timed(lambda: msd.condense(frame.drop(columns="y"), frame["y"]))
    assert set(client.nthreads()) == workers, "a worker was restarted"
    history, size = subset.stats["history"], sum(path.stat().st_size for path in paths) / 1e6
    counts = [len(subset), int(history[-1, 1]), subset.stats["passes"]]
    return [len(paths) * FILE_ROWS, size, *counts, *history[:, 3:].max(axis=0) / 1e6, seconds]


def parquet() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{at}.parquet") for at in range(FILES)]
        for path in paths:
            _write(path)
        with cluster(WORKER_MB * 10**6) as client:
            table(
                f"{COLUMNS} columns in Parquet files, on workers with {WORKER_MB} MB each",
                ["rows", "MB", "kept", "working set", "passes", "MB out", "MB in", "seconds"],
                (_from_files(some, client) for some in (paths[: FILES // 10], paths)),
            )


def _in_rings(rows: int) -> list[object]:
    X = np.random.default_rng(0).random((rows, 2))
    y = (20 * np.hypot(*(X - 0.5).T)).astype(int) % 2
    # Dask's threads run in this process, so both clocks can compare them with one call.
    alone, seconds_alone = report.timed(lambda: ms.condense(X, y, effort=0))
    parts = da.from_array(X, (250_000, 2)), da.from_array(y, 250_000)
    subset, seconds = report.timed(lambda: msd.condense(*parts, effort=0))
    sizes = len(alone), len(subset), len(subset) / len(alone)
    return [rows, *sizes, subset.stats["passes"], seconds_alone, seconds, seconds / seconds_alone]


def rings() -> None:
    table(
        "Planar rows in rings, at effort=0, on Dask's threads and in memory",
        ["rows", "in memory", "kept", "ratio", "passes", "its seconds", "seconds", "ratio"],
        map(_in_rings, [400_000, 4_000_000, 25_000_000]),
    )


def main() -> None:
    rings()
    sizes()
    prototypes()
    parquet()
