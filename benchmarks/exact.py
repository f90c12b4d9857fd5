"""The exact solver: time to a proof against two peers, and the gap where proofs are harder."""

import tempfile
import threading
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import datasets
import numpy as np
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from report import cpu_seconds, geometric_mean, isolated, table, timed

import minsubset as ms

TIME_LIMIT = 10
PEER_LIMIT = 2
PIECES = 24
#: The first rows of banana, and their minima.
BANANA = {400: 81, 1000: 195}


def load(name: str, rows: int | None) -> datasets.Data:
    X, y = datasets.load(name)
    return X[:rows], y[:rows]


def title(name: str, rows: int | None) -> str:
    return name if rows is None else f"{name}, first {rows:,}"


def proofs() -> None:
    """Each solver has one thread, and its time includes building its model."""
    from exact_peers import cp_sat, rc2

    sets = [(name, None, row.get("optimum")) for name, row in datasets.REFERENCE.items()]
    sets = [known for known in sets if known[2]] + [("banana", *known) for known in BANANA.items()]
    peers = {"RC2": rc2, "CP-SAT": cp_sat}
    shares: dict[str, list[float]] = {peer: [] for peer in peers}

    def measure(name: str, rows: int | None, optimum: int | None) -> list[object]:
        X, y = load(name, rows)
        solve = partial(ms.minimum_consistent_subset, time_limit=TIME_LIMIT, n_jobs=1)
        subset, seconds = timed(partial(solve, X, y), clock=cpu_seconds)
        assert subset.optimal and len(subset) == optimum and ms.is_consistent(X, y, subset.indices)
        cells: list[object] = [title(name, rows), len(y), len(subset), seconds]
        for peer, solver in peers.items():
            size, taken = timed(partial(solver, X, y, TIME_LIMIT), clock=cpu_seconds)
            assert size in (None, optimum), f"{peer} disagrees on {name}"
            shares[peer].append(seconds / min(taken, TIME_LIMIT))
            cells.append(taken if size else f"over {TIME_LIMIT}")
        return cells

    header = ["set", "rows", "minimum", "minsubset", *peers]
    table("CPU seconds to a proof, one thread", header, (measure(*known) for known in sets))
    table(
        f"Our time as a share of each peer's; a peer without a proof counts as {TIME_LIMIT} s",
        ["peer", "geometric mean"],
        ([peer, geometric_mean(values)] for peer, values in shares.items()),
    )


def _gap(data: datasets.Data) -> list[object]:
    X, y = data
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*without a proof")
        subset, seconds = timed(lambda: ms.minimum_consistent_subset(X, y, time_limit=TIME_LIMIT))
    assert ms.is_consistent(X, y, subset.indices)
    ratio, proven = subset.lower_bound / len(subset), "yes" if subset.optimal else "no"
    return [len(y), len(subset), subset.lower_bound, ratio, proven, seconds]


def gaps() -> None:
    """The sets without a reference optimum."""

    def lines() -> Iterator[list[object]]:
        unproven = [name for name, row in datasets.REFERENCE.items() if "optimum" not in row]
        for name, rows in [("banana", 2000), *((name, None) for name in unproven)]:
            cells, peak = isolated(_gap, load(name, rows))
            yield [title(name, rows), *cells, peak]

    header = ["set", "rows", "size", "lower bound", "bound / size", "proven", "seconds", "peak MB"]
    table(f"minimum_consistent_subset with time_limit={TIME_LIMIT}", header, lines())


def _agrees(X: Any, y: Any, metric: str, path: Path) -> bool | None:
    """Whether RC2 finds our optimum on the plain model; None if it runs out of time."""
    ms.to_wcnf(X, y, path, metric=metric)
    with RC2(WCNF(from_file=str(path)), exhaust=True, minz=True) as solver:
        (alarm := threading.Timer(PEER_LIMIT, solver.interrupt)).start()
        model = solver.compute(expect_interrupt=True)
        alarm.cancel()
        if model is None:
            return None
        kept = [variable - 1 for variable in model if 0 < variable <= len(y)]
    ours = ms.minimum_consistent_subset(X, y, metric=metric, time_limit=None)
    return len(ours) == len(kept) and ms.is_consistent(X, y, kept, metric=metric)


def _pieces(name: str, rng: np.random.Generator) -> Iterator[tuple[Any, Any, str]]:
    """Random samples and neighbourhoods of a real set; or grids, which tie everywhere."""
    for at in range(PIECES):
        rows, metric = int(rng.integers(20, 400)), ["euclidean", "manhattan"][at // 2 % 2]
        if name == "grids":
            X = np.unique(rng.integers(0, 9, (rows, 1 + at % 3)), axis=0) * [1, 0.1][at % 2]
            yield X, (X.sum(axis=1) > X.max()) ^ (rng.random(len(X)) < 0.2), metric
            continue
        X, y = datasets.load(name)
        order = rng.permutation(len(y))
        if at % 2:
            order = np.argsort(((X - X[order[0]]) ** 2).sum(axis=1), kind="stable")[: 4 * rows : 4]
        yield X[order[:rows]], y[order[:rows]], metric


def agreement() -> None:
    def count(name: str, path: Path) -> list[object]:
        verdicts = [_agrees(*piece, path) for piece in _pieces(name, np.random.default_rng(0))]
        return [name, *(verdicts.count(verdict) for verdict in (True, False, None))]

    names = ["banana", "swiss_cantons", "phoneme", "pima", "vehicle", "magic", "grids"]
    with tempfile.TemporaryDirectory() as folder:
        table(
            f"RC2 on the model of to_wcnf: {PIECES} inputs of 20 to 400 rows each",
            ["source", "same optimum", "different", f"RC2 over {PEER_LIMIT} s"],
            (count(name, Path(folder, "model.wcnf")) for name in names),
        )


def main() -> None:
    agreement()
    proofs()
    gaps()


if __name__ == "__main__":
    main()
