"""`boundary_subset`, against exact arithmetic and against queries."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from sklearn.metrics import pairwise_distances

import minsubset as ms


def touch(points, a, b):
    """Whether some point of the bisector of `a` and `b` has no nearer row."""
    (ax, ay), (bx, by), lows, highs = a, b, [], []
    for x, y in points:
        slope = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
        limit = (x - ax) * (x - bx) + (y - ay) * (y - by)
        if slope:
            (highs if slope > 0 else lows).append(limit / slope)
        elif limit < 0:
            return False
    return not lows or not highs or max(lows) <= min(highs)


@pytest.mark.parametrize("scale", [1, 0.1, 1e-300, 1e90])
@pytest.mark.parametrize("seed", range(12))
def test_it_matches_brute_force(seed, scale):
    rng = np.random.default_rng(seed)
    X = np.unique(rng.integers(-3, 4, (22, 2)) if seed % 3 else rng.normal(size=(22, 2)), axis=0)
    X = rng.permutation(np.unique(X[:, [0, 0]] * [1, 2], axis=0) if seed % 5 == 4 else X)
    y, X = X[:, 0] + X[:, 1] > 0.5, X * scale
    points = [tuple(map(Fraction, row.tolist())) for row in X]
    enemies = [[point for point, other in zip(points, y, strict=True) if other != own] for own in y]
    expected = [at for at, a in enumerate(points) if any(touch(points, a, b) for b in enemies[at])]
    assert ms.boundary_subset(X, y).indices.tolist() == expected


def test_on_a_grid_every_query_gets_the_same_label_ties_included():
    rng = np.random.default_rng(0)
    X = rng.permutation(np.indices((20, 20)).reshape(2, -1).T.repeat(2, axis=0))
    y, queries = ((X - 9) ** 2).sum(axis=1) // 45, np.indices((50, 50)).reshape(2, -1).T / 2 - 3
    model = ms.CondensedNeighborsClassifier(method="boundary").fit(X, y)
    nearest = pairwise_distances(queries, X, "sqeuclidean").argmin(axis=1)
    assert (model.predict(queries) == y[nearest]).all() and len(model.X_kept_) < 300


def on_sphere(rng, rows):
    return np.column_stack([np.arcsin(rng.uniform(-1, 1, rows)), rng.uniform(-np.pi, np.pi, rows)])


@pytest.mark.parametrize("seed", range(12))
def test_on_the_sphere_it_matches_the_hull_of_the_places(seed):
    rng = np.random.default_rng(seed)
    X = on_sphere(rng, [5, 30, 400][seed % 3]) * [1, 0.1][seed % 2]
    X[seed % 4] = [np.pi / 2 * (-1) ** (seed // 4), 1]
    units = np.column_stack(
        [np.cos(X[:, 0]) * f(X[:, 1]) for f in (np.cos, np.sin)] + [np.sin(X[:, 0])]
    )
    y, faces = units[:, 1] > np.median(units[:, 1]), ConvexHull(units).simplices
    expected = np.unique(faces[np.ptp(y[faces].astype(int), axis=1) > 0])
    assert ms.boundary_subset(X, y, metric="haversine").indices.tolist() == expected.tolist()


@pytest.mark.parametrize(
    "X",
    [
        np.radians(np.indices((7, 13)).reshape(2, -1).T * 30 - [90, 180]),
        np.column_stack([np.zeros(30), np.linspace(-3, 3, 30)]),
        np.array([[0, 0], [0, 1e-17], [0, np.pi], [1e-17, np.pi], [1, 1]]),
        np.array([[0, 0], [0, np.pi]]),
        np.array([[0.3, 0], [0, 1], [1, -1]]),
    ],
)
def test_poles_circles_and_twins_change_no_answer_on_the_sphere(X):
    y = (np.cos(X[:, 0]) * np.cos(X[:, 1]) > 0.6).astype(int)
    kept = ms.boundary_subset(X, y, metric="haversine").indices
    distances = pairwise_distances(on_sphere(np.random.default_rng(0), 4000), X, "haversine")
    assert (y[kept][distances[:, kept].argmin(axis=1)] == y[distances.argmin(axis=1)]).all()


def test_lines_one_class_and_conflicts():
    line = np.outer([3, 0, 1, 2, 4, 4], [1, -2, 3])
    assert ms.boundary_subset(line, [1, 0, 0, 0, 1, 1]).indices.tolist() == [0, 3]
    assert ms.boundary_subset(np.eye(3)[:, :2], [7, 7, 7]).indices.tolist() == [0]
    with pytest.warns(UserWarning, match="1 rows conflict"):
        subset = ms.boundary_subset([0, 1, 1, 1, 2], list("abaab"))
    assert (subset.indices.tolist(), subset.ignored.tolist()) == ([2, 4], [1])
    with pytest.raises(ValueError, match="rows 1 and 2"):
        ms.boundary_subset([0, 1, 1], list("aba"), on_conflict="raise")


@pytest.mark.parametrize(
    "X, metric, message",
    [
        (np.eye(3), "euclidean", "on a line or in the plane"),
        (np.eye(3)[:, :2], "manhattan", "euclidean.*haversine"),
        (np.eye(3)[:, :2] * 50, "haversine", "degrees"),
        ([[0, 1e-200], [1, 0], [0, 1]], "euclidean", "ratio"),
    ],
)
def test_anything_else_is_refused(X, metric, message):
    with pytest.raises(ValueError, match=message):
        ms.boundary_subset(X, [0, 1, 1], metric=metric)
