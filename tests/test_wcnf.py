"""Our optima against RC2's, on the plain model."""

import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from sklearn.datasets import load_wine

import minsubset as ms

METRICS = ["euclidean", "manhattan", "cosine", "chebyshev", "hamming"]


def solve(X, y, path, **options):
    ms.to_wcnf(X, y, path, **options)
    with RC2(WCNF(from_file=str(path))) as solver:
        return [variable - 1 for variable in solver.compute() if 0 < variable <= len(y)]


@pytest.mark.parametrize("seed", range(60))
def test_a_peer_finds_our_optimum_on_degenerate_input(seed, tmp_path):
    rng, metric = np.random.default_rng(seed), METRICS[seed % 5]
    X = rng.integers(1, 7, (rng.integers(2, 32), 1 + seed % 3)) * [1, 0.1][seed % 2]
    X = X[:, :1] * [1, 2] if seed % 7 == 0 else X
    places = (X / X[:, :1] if metric == "cosine" else X).round(9)
    y = rng.integers(3, size=len(X))[np.unique(places, axis=0, return_inverse=True)[1].ravel()]
    kept = solve(X, y, tmp_path / "model.wcnf", metric=metric, classic=seed % 4 == 0)
    assert ms.is_consistent(X, y, kept, metric=metric)
    assert len(kept) == len(ms.minimum_consistent_subset(X, y, metric=metric, time_limit=None))


def test_a_peer_finds_our_optimum_on_wine(tmp_path):
    assert len(solve(*load_wine(return_X_y=True), tmp_path / "wine.wcnf")) == 51


def test_the_classic_header_counts_the_file(tmp_path):
    ms.to_wcnf(np.arange(20), np.arange(20) // 5 % 2, path := tmp_path / "line.wcnf", classic=True)
    _, header, *clauses = (line.split() for line in path.read_text().splitlines())
    variables = max(abs(int(literal)) for clause in clauses for literal in clause[1:])
    assert header == ["p", "wcnf", str(variables), str(len(clauses)), "21"]


@pytest.mark.parametrize(
    "X, message", [(np.arange(6001), "at most 6000"), (np.zeros(2), "same place")]
)
def test_a_refusal_leaves_an_earlier_file_alone(X, message, tmp_path):
    (path := tmp_path / "model.wcnf").write_text("earlier")
    with pytest.raises(ValueError, match=message):
        ms.to_wcnf(X, np.arange(len(X)) % 2, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"
