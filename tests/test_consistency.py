"""The exact check, against fractions."""

import brute_force
import numpy as np
import pytest

import minsubset as ms


@pytest.mark.parametrize("scale, offset", [(1, 0), (0.1, 0), (0.1, 1e9), (1e-170, 0), (1e90, 0)])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_violations_match_exact_arithmetic(metric, scale, offset):
    rng = np.random.default_rng(0)
    for dims in [1, 2, 3, 9] * 6:
        X = rng.choice([-2, -1, 1, 2, 3], (16, dims)) * scale + offset
        y, kept = rng.integers(3, size=16), rng.choice(16, rng.integers(9))
        distances = brute_force.distances(X, metric)
        expected = list(brute_force.failing_rows(distances, y, kept))
        assert ms.violations(X, y, kept, metric=metric).tolist() == expected


def test_a_tie_fails_and_one_ulp_decides():
    assert not ms.is_consistent([0, 1, 2], [0, 0, 1], [0, 2])
    assert ms.is_consistent([0, 1, np.nextafter(2, 3)], [0, 0, 1], [0, 2])
    assert not ms.is_consistent([0, 1], [0, 0], [])


def test_conflicts_are_named():
    X, y = [[1, 0.0], [5, 5], [1, -0.0]], [0, 0, 1]
    with pytest.raises(ValueError, match="rows 0 and 2"):
        ms.is_consistent(X, y, [0, 1, 2])
    assert ms.violations(X, y, [0]).tolist() == [2]


@pytest.mark.parametrize(
    "indices, message",
    [
        ([3], "3 at position 0.*out of range"),
        ([0, -1], "-1 at position 1"),
        ([2**70], "out of range"),
        ([0.5], "integers"),
        (["0"], "integers"),
        ([True, False, True], "flatnonzero"),
        ([[0, 1]], "1-D"),
        (None, "1-D"),
        (np.ma.array([0, 1], mask=[0, 1]), "masked"),
    ],
)
def test_bad_indices(indices, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ms.violations([0, 1, 2], [0, 0, 1], indices)
