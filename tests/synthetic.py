"""Generated rows that several test files share."""

import numpy as np


def board(rows, seed=0):
    X = np.random.default_rng(seed).random((rows, 2))
    return X, (4 * X).astype(int).sum(axis=1) % 2


def rare_clusters(rows, rare, seed=0):
    """Class 1 is six tight clusters, far from class 0."""
    X = np.random.default_rng(seed).normal(size=(rows, 3))
    X[:rare] = X[:rare] / 3 + 7 * np.r_[np.eye(3), -np.eye(3)][np.arange(rare) % 6]
    return X, (np.arange(rows) < rare).astype(int)


def blobs(rows, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=rows)
    return 8 * np.eye(5)[y] + rng.normal(size=(rows, 5)), y
