"""Every kind of distance, against exact arithmetic and against scikit-learn."""

import pickle

import brute_force
import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import haversine_distances
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

KINDS = [
    *((metric, 2, np.asarray) for metric in ("cosine", "chebyshev", "hamming", "jaccard")),
    ("euclidean", 2, np.float32),
    ("cosine", 2, np.float32),
    ("minkowski", 3, np.asarray),
    *((metric, 2, sparse.csr_array) for metric in ("euclidean", "manhattan", "cosine")),
]
each_kind = pytest.mark.parametrize("metric, p, container", KINDS)


def grid(rng, rows):
    """Few distinct values and many zeros, so that ties, duplicates and empty rows abound."""
    values = [[0, 0, 1], [0, 0, 0, 1, -1, 2], [0, 0, 0, 0.1, 0.3, -0.2]][rng.integers(3)]
    return rng.choice(values, (rows, rng.choice([1, 2, 3, 5, 9, 70]))).astype(float)


@each_kind
def test_violations_match_exact_arithmetic(metric, p, container):
    rng = np.random.default_rng(0)
    for _ in range(25):
        X, y, kept = container(grid(rng, 14)), rng.integers(3, size=14), rng.choice(14, 6)
        expected = list(brute_force.failing_rows(brute_force.distances(X, metric, p), y, kept))
        assert ms.violations(X, y, kept, metric=metric, p=p).tolist() == expected


@each_kind
def test_minima_match_brute_force(metric, p, container):
    rng = np.random.default_rng(1)
    for _ in range(20):
        X, y = grid(rng, 9), rng.integers(3, size=9)
        X[~X.any(axis=1), 0] = 1
        X = container(X)
        distances = brute_force.distances(X, metric, p)
        minimum = brute_force.minimum_under(distances, y)
        if minimum is None:
            with pytest.raises(ValueError, match="no subset is consistent"):
                ms.minimum_consistent_subset(X, y, metric=metric, p=p)
            continue
        subset = ms.minimum_consistent_subset(X, y, metric=metric, p=p)
        assert (len(subset), subset.optimal) == (minimum, True)
        assert not list(brute_force.failing_rows(distances, y, subset.indices))


@pytest.mark.filterwarnings("ignore:Data was converted to boolean", "ignore:Mind that for 0 < p")
@pytest.mark.parametrize("dtype", [np.float32, np.uint8])
@pytest.mark.parametrize(
    "metric, p, container",
    [*KINDS[:4], *KINDS[6:], ("minkowski", 0.5, np.asarray), ("minkowski", 1.5, np.asarray)],
)
def test_scikit_learn_agrees_on_digits(metric, p, container, dtype):
    X, y = load_digits(return_X_y=True)
    X, y = container(X[:400].astype(dtype)), y[:400]
    model = ms.CondensedNeighborsClassifier(metric=metric, p=p, effort=0.1).fit(X, y)
    model, kept = pickle.loads(pickle.dumps(model)), model.sample_indices_
    peer = KNeighborsClassifier(1, metric=metric, p=p).fit(X[kept], y[kept])
    assert len(kept) < 100 and model.score(X, y) == peer.score(X, y) == 1
    assert ms.is_consistent(X, y, kept, metric=metric, p=p)


def test_other_spellings():
    X, y = load_digits(return_X_y=True)

    def condense(metric, p=2):
        return ms.condense(X[:300], y[:300], metric=metric, p=p, effort=0)

    assert condense("l2") == condense("minkowski") == condense("euclidean") != condense("l1")
    assert condense("l1") == condense("cityblock") == condense("minkowski", 1)
    assert condense("minkowski", np.inf) == condense("chebyshev")


@pytest.mark.parametrize("p, message", [(0, "above 0"), ("3", "number"), (400, "overflows")])
def test_bad_powers(p, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ms.condense([[0], [100]], [0, 1], metric="minkowski", p=p)


def test_hamming_answers_queries_that_are_not_binary():
    model = ms.CondensedNeighborsClassifier(metric="hamming")
    model.fit(np.array([[0, 0, 0], [1, 1, 1]], bool), ["a", "b"])
    assert model.predict([[7, 7, 0], [7, 1, 7]]).tolist() == ["a", "b"]
    assert model.X_kept_.dtype == bool


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("dims", [2, 12])
def test_zero_rows_under_cosine(container, dims):
    X, y = np.zeros((5, dims)), list("aabba")
    X[[0, 2], [0, 1]], X[3, :2] = 1, -1
    X = container(X)
    with pytest.warns(UserWarning, match="2 rows are all zero"):
        model = ms.CondensedNeighborsClassifier(metric="cosine").fit(X, y)
    assert model.subset_.ignored.tolist() == [1, 4]
    assert ms.violations(X, y, model.subset_, metric="cosine").tolist() == [1, 4]
    # Every kept row ties for a zero row, and the earliest wins.
    assert model.predict(X).tolist() == y
    with pytest.warns(UserWarning, match="2 rows are all zero"):
        minimum = ms.minimum_consistent_subset(X, y, metric="cosine")
    assert minimum.optimal and minimum.ignored.tolist() == [1, 4]
    with pytest.warns(UserWarning, match="all zero"):
        kept = ms.condense(X, y, metric="cosine", keep="a").indices
    assert kept.tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(ValueError, match="every row"):
        ms.condense(X * 0, y, metric="cosine")


def places(rng, rows):
    """Around both poles and astride the date line."""
    centres = np.array([[1.55, 0], [-1.55, 2], [0.2, np.pi]])[rng.integers(3, size=rows)]
    spread = np.where(abs(centres[:, :1]) > 1, [0.02, 3], [0.02, 0.02])
    X = centres + rng.uniform(-1, 1, (rows, 2)) * spread
    X[:, 1] = (X[:, 1] + np.pi) % (2 * np.pi) - np.pi
    return X, (np.cos(X[:, 0]) * np.sin(X[:, 1]) * 100).astype(int) % 3


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_haversine_at_the_poles_and_the_date_line(dtype):
    rng = np.random.default_rng(0)
    X, y = places(rng, 1500)
    X = X.astype(dtype)
    subset = ms.condense(X, y, metric="haversine", effort=0.2)
    covered, kept = np.setdiff1d(range(1500), subset.ignored), subset.indices
    assert len(subset) < 300 and len(covered) > 1450
    for algorithm in ("ball_tree", "brute"):
        peer = KNeighborsClassifier(1, metric="haversine", algorithm=algorithm)
        assert peer.fit(X[kept], y[kept]).score(X[covered], y[covered]) == 1
    some = rng.choice(1500, 30)
    expected = brute_force.failing_rows(haversine_distances(X.astype(float)), y, some)
    assert ms.violations(X, y, some, metric="haversine").tolist() == list(expected)


def test_haversine_on_many_rows_and_few():
    rng = np.random.default_rng(1)
    X = np.column_stack([np.arcsin(rng.uniform(-1, 1, 60_000)), rng.uniform(-np.pi, np.pi, 60_000)])
    y = np.cos(X[:, 0]) * np.cos(X[:, 1]) < -0.5
    subset = ms.condense(X, y, metric="haversine", effort=0)
    assert len(subset) < 500 and ms.is_consistent(X, y, subset, metric="haversine")
    for _ in range(10):
        X, y = places(rng, 9)
        minimum = brute_force.minimum_under(haversine_distances(X), y)
        assert len(ms.minimum_consistent_subset(X, y, metric="haversine")) == minimum


@pytest.mark.parametrize("X", [[[np.pi / 2, 0], [np.pi / 2, 1]], [[0.3, np.pi], [0.3, -np.pi]]])
def test_one_place_under_two_names_is_a_conflict(X):
    with pytest.raises(ValueError, match="rows 0 and 1"):
        ms.condense(X, [0, 1], metric="haversine", on_conflict="raise")


@pytest.mark.parametrize(
    "X, message",
    [
        ([[0, 0], [47.4, 8.5]], "row 1.*degrees"),
        ([[0, 0], [0.1, 30]], "degrees"),
        ([0, 1], "2 col"),
    ],
)
def test_haversine_refuses_other_numbers(X, message):
    with pytest.raises(ValueError, match=message):
        ms.condense(X, [0, 1], metric="haversine")
