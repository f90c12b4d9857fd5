"""The exact rule in fractions, sharing no code with the package."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def squared_distances(X):
    rows = [[Fraction(v) for v in row] for row in np.reshape(X, (len(X), -1)).tolist()]
    return [[sum((u - v) ** 2 for u, v in zip(a, b, strict=True)) for b in rows] for a in rows]


def _cosine(a, b):
    """Grows with the cosine distance, and is 0 at a right angle and for a zero row."""
    dot = sum(u * v for u, v in zip(a, b, strict=True))
    return dot and -dot * abs(dot) / sum(v * v for v in b)


def _jaccard(a, b):
    either = [(u != 0) != (v != 0) for u, v in zip(a, b, strict=True) if u or v]
    return Fraction(sum(either), max(len(either), 1))


def distances(X, metric, p=2):
    """Numbers that order as the distances from each row do."""
    if metric == "precomputed":
        return np.asarray(X).tolist()
    dense = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
    rows = [[Fraction(v) for v in row] for row in dense.tolist()]
    power = {"euclidean": 2, "manhattan": 1}.get(metric, p)

    def gaps(a, b):
        return [abs(u - v) for u, v in zip(a, b, strict=True)]

    measure = {
        "cosine": _cosine,
        "jaccard": _jaccard,
        "chebyshev": lambda a, b: max(gaps(a, b)),
        "hamming": lambda a, b: sum(map(bool, gaps(a, b))),
    }.get(metric, lambda a, b: sum(gap**power for gap in gaps(a, b)))
    return [[measure(a, b) for b in rows] for a in rows]


def failing_rows(distances, y, kept):
    """Yield each row whose nearest kept row is, or ties with, one of another label."""
    for row, label in enumerate(y):
        if not min(((distances[row][k], y[k] == label) for k in kept), default=(0, False))[1]:
            yield row


def is_consistent(X, y, kept):
    return not list(failing_rows(squared_distances(X), y, kept))


def minimum_size(X, y):
    size = minimum_under(squared_distances(X), y)
    assert size, "the rows conflict"
    return size


def minimum_under(distances, y):
    """The size of a minimum consistent subset, or None if none is consistent."""
    for size in range(len(set(y)), len(y) + 1):
        for kept in combinations(range(len(y)), size):
            if next(failing_rows(distances, y, kept), None) is None:
                return size
    return None


def without_conflicts(X, y):
    """The labels, with each repeated place given its first one."""
    first = {}
    places = map(tuple, np.reshape(X, (len(X), -1)).tolist())
    return np.array(
        [first.setdefault(place, label) for place, label in zip(places, y, strict=True)]
    )
