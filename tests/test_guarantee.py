"""scikit-learn gets every row right that is not in `ignored`, or a warning says what is safe."""

import numpy as np
import pytest
import stress
from scipy import sparse
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

f4 = np.float32


@pytest.mark.parametrize("first", range(0, 1500, 500))
def test_random_hostile_inputs(first):
    assert sum(map(stress.check, range(first, first + 500))) > 4000


def wrong_rows(X, y, subset, **options):
    y, kept = np.array(y), subset.indices
    peer = KNeighborsClassifier(1, **options).fit(X[kept], y[kept])
    return np.flatnonzero(peer.predict(X) != y).tolist()


@pytest.mark.parametrize("columns", [2, 50])
def test_the_margin_knows_the_container(columns):
    X, y = sparse.csr_array(f4([[0.2, 0], [0.3, 0.6], [0.1, 0.6], [0.3, 0.7]])), [0, 1, 0, 1]
    X.resize(4, columns)
    subset = ms.condense(X, y)
    assert wrong_rows(X, y, subset) == [] == subset.ignored.tolist()


@pytest.mark.parametrize(
    "X, metric, message",
    [
        (f4([[0.6, 0.8], [0.6, 0.8001]]), "cosine", "so near"),
        ([[1.7e9], [1.7e9 + 2]], "euclidean", "so near"),
        (f4([[1e20, 0], [0, 1e20]]), "cosine", "too long|rescale"),
    ],
)
def test_a_kept_row_is_not_assumed_to_be_right(X, metric, message):
    with pytest.warns(UserWarning, match=message):
        model = ms.CondensedNeighborsClassifier(metric=metric).fit(X, [0, 1])
    assert model.subset_.ignored.tolist() == [0, 1] == model.predict(X).tolist()


@pytest.mark.parametrize("scale, p", [(1e-24, 2), (1e20, 2), (1e37, 0.5)])
def test_weights_that_leave_float32_are_named(scale, p):
    X, y = f4([[1], [2], [4], [9]]).repeat(3, axis=1) * f4(scale), [0, 1, 1, 0]
    with pytest.warns(UserWarning, match="overflow or vanish"):
        model = ms.CondensedNeighborsClassifier(2, weights="distance", metric="minkowski", p=p).fit(
            X, y
        )
    assert model.predict(X).tolist() == y


def test_a_row_that_scikit_learn_does_not_normalise_is_not_kept():
    X, y = f4([[1, 0], [1, 2], [1e-7, 3e-7], [0, 1]]), [0, 1, 1, 1]
    with pytest.warns(UserWarning, match="1 rows are too short"):
        subset = ms.condense(X, y, metric="cosine")
    assert subset.ignored.tolist() == [2] and wrong_rows(X, y, subset, metric="cosine") == []


def test_rows_that_are_parallel_only_up_to_rounding_are_two_places():
    X, y = [[0.1, 0.3], [0.7, 2.1], [0.5, 1.5]], [0, 1, 1]
    with pytest.warns(UserWarning, match="so near"):
        assert ms.is_consistent(X, y, ms.condense(X, y, metric="cosine"), metric="cosine")
    X = [[0.3, 0.9], [0.7, 2.1]]
    assert ms.is_consistent(X, [0, 1], [0, 1], metric="cosine")
    assert not ms.is_consistent(X, [0, 1], [0], metric="cosine")


def test_our_classifier_tells_apart_rows_whose_distance_underflows():
    X, y = [[0], [1e-170], [1]], [0, 1, 1]
    with pytest.warns(UserWarning, match="so near"):
        assert ms.CondensedNeighborsClassifier().fit(X, y).predict(X).tolist() == y


def test_a_lost_class_is_named_and_keep_saves_it():
    X, y = [[0], [0], [0], [1]], ["ok", "ok", "fraud", "ok"]
    with pytest.warns(UserWarning, match=r"No row of 'fraud' is kept.*`keep`"):
        assert ms.Condenser().fit_resample(X, y)[1] == ["ok"]
    with pytest.warns(UserWarning, match="conflict"):
        subset = ms.condense(X, list("aaba"), keep=["a", "b"])
    assert subset.indices.tolist() == [0, 1, 2, 3] and subset.ignored.tolist() == [0, 1, 2]


def test_the_bound_counts_no_class_whose_rows_are_all_outvoted():
    subset = ms.condense([0, 1, 2, 100, 200, 300], [0, 0, 0, 1, 2, 3], n_neighbors=3)
    assert subset.lower_bound == 3 and subset.ignored.tolist() == [3, 4, 5]
