"""`learn_prototypes` and its result."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, load_iris, load_wine, make_blobs, make_classification
from sklearn.metrics import pairwise_distances, recall_score
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

DIGITS, IRIS = load_digits(return_X_y=True), load_iris(return_X_y=True)
CONTAINERS = [np.asarray, sparse.csr_matrix, sparse.csc_array]


def predict(found, queries, **options):
    return (
        KNeighborsClassifier(1, **options).fit(found.X, found.y).predict(found.transform(queries))
    )


def held_out_score(X, y, **options):
    return np.mean(predict(ms.learn_prototypes(X[::2], y[::2], **options), X[1::2]) == y[1::2])


def documents(rng, rows=300, columns=2**20):
    """Each class draws some of its words from a vocabulary of its own."""
    y = np.arange(rows) % 3
    words = np.c_[
        rng.integers(600, size=(rows, 8)), 600 + 40 * y[:, None] + rng.integers(40, size=(rows, 4))
    ]
    entries = np.ones(words.size), (np.repeat(np.arange(rows), 12), words.ravel() * 1000)
    return sparse.csr_matrix(entries, shape=(rows, columns)), y


def test_learning_beats_k_means_and_nears_all_rows():
    X, y = DIGITS
    everything = KNeighborsClassifier(1).fit(X[::2], y[::2]).score(X[1::2], y[1::2])
    learned = held_out_score(X, y, size=20)
    assert learned > max(everything - 0.03, held_out_score(X, y, size=20, effort=0) + 0.02)


@pytest.mark.parametrize("learn_metric", [False, True])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i8"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_ignored_are_the_rows_that_scikit_learn_gets_wrong(container, dtype, metric, learn_metric):
    X, y = container(DIGITS[0][:400].astype(dtype)), DIGITS[1][:400]
    found = ms.learn_prototypes(
        X, y, size=11, metric=metric, learn_metric=learn_metric, effort=0.02
    )
    assert found.ignored.tolist() == np.flatnonzero(predict(found, X) != y).tolist()
    assert len(found) == found.X.shape[0] == 11 and len(found.ignored) < 40
    assert sparse.issparse(found.X) == (sparse.issparse(X) and not learn_metric)
    assert found.X.dtype == ("f4" if dtype == "f4" and not learn_metric else "f8")


@pytest.mark.filterwarnings("ignore:.*listed in `ignored`", "ignore:X is so far")
@pytest.mark.parametrize("seed", range(36))
def test_consistent_prototypes_cover_what_condense_covers(seed):
    rng = np.random.default_rng(seed)
    dims, metric = [1, 2, 5][seed % 3], ["euclidean", "cosine"][seed % 2]
    # Grids and lines, with ties, duplicates, conflicts and, in some cases, near-twins.
    X = rng.integers(-4, 5, size=(80, dims)) * 0.1
    X = X[:, :1] * np.arange(1, dims + 1) if seed % 7 == 0 else X
    X = X + (seed % 4 == 0) * rng.normal(0, 1e-7, X.shape)
    y = (X.sum(axis=1) > 0).astype(int) + (rng.random(80) < 0.15)
    X = CONTAINERS[seed // 3 % 3](X.astype(["f4", "f8"][seed // 9 % 2]))
    options = {"metric": metric, "effort": 0.3, "random_state": seed}
    found = ms.learn_prototypes(X, y, size="consistent", learn_metric=seed % 5 == 0, **options)
    subset = ms.condense(X, y, **options)
    assert len(found) <= len(subset) and set(found.ignored) <= set(subset.ignored)
    rule = "euclidean" if found.stats["learned_metric"] else metric
    if found.stats["far_from_origin"]:
        # The setting that the warning names.
        points, queries = (
            sparse.csr_array(rows).toarray() for rows in (found.X, found.transform(X))
        )
        labels = KNeighborsClassifier(1, algorithm="kd_tree").fit(points, found.y).predict(queries)
    else:
        labels = predict(found, X, metric=rule)
    assert set(np.flatnonzero(labels != y)) <= set(found.ignored)


def test_consistent_prototypes_are_far_fewer_than_condensed_rows():
    X, y = DIGITS[0][:700], DIGITS[1][:700]
    found = ms.learn_prototypes(X, y, size="consistent")
    assert len(found) < 0.6 * found.stats["condensed_size"] and not len(found.ignored)
    assert (predict(found, X) == y).all()


def test_conflicts_are_ignored_with_a_warning():
    X, y = [[0], [0], [0], [1], [5], [6]], ["a", "a", "lost", "a", "b", "b"]
    with pytest.warns(UserWarning, match="1 rows conflict.*No row of 'lost'"):
        assert ms.learn_prototypes(X, y, size="consistent").ignored.tolist() == [2]


def test_classes_get_prototypes_by_need():
    # Class 0 has most rows, in one blob. Classes 1 and 2 alternate along a line of eight.
    centres = [[-30, 0]] + [[3 * at, 0] for at in range(8)]
    X, blob = make_blobs([800] + [25] * 8, centers=centres, cluster_std=0.3, random_state=0)
    found = ms.learn_prototypes(X, np.where(blob == 0, 0, 1 + blob % 2), size=9)
    assert np.bincount(found.y).tolist() == [1, 4, 4] and not len(found.ignored)


def test_surplus_prototypes_do_not_fit_the_noise():
    rng = np.random.default_rng(0)
    X, queries = rng.normal(size=(2, 1000, 2))
    found = ms.learn_prototypes(X, (X[:, 0] > 0) ^ (rng.random(1000) < 0.25), size=270, effort=0.3)
    assert len(found) == 270 and found.stats["effective_size"] < 270
    assert np.mean(predict(found, queries) == (queries[:, 0] > 0)) > 0.85


def test_class_weight_saves_a_rare_class():
    X, y = make_classification(3000, 5, weights=[0.97], class_sep=0.6, flip_y=0, random_state=1)
    fits = [ms.learn_prototypes(X[::2], y[::2], size=4, class_weight=w) for w in (None, "balanced")]
    plain, balanced = (recall_score(y[1::2], predict(found, X[1::2])) for found in fits)
    assert balanced > max(0.6, plain + 0.2)


@pytest.mark.parametrize("noise_columns", [0, 90])
def test_a_learned_metric_copes_with_unscaled_and_constant_columns(noise_columns):
    X, y = load_wine(return_X_y=True)
    noise = np.random.default_rng(0).normal(0, 1e6, (len(y), noise_columns))
    X = np.c_[X * 10.0 ** np.arange(-6, 7), np.full(len(y), 1e9), noise]
    assert held_out_score(X, y, size=3, learn_metric=True) > 0.85 > held_out_score(X, y, size=3)


@pytest.mark.parametrize("options", [{}, {"metric": "cosine"}, {"learn_metric": True}])
def test_wide_sparse_rows_give_small_prototypes(options):
    rng = np.random.default_rng(0)
    (X, y), (queries, truth) = documents(rng), documents(rng)
    found = ms.learn_prototypes(X, y, size=6, effort=0.2, **options)
    assert np.mean(predict(found, queries) == truth) > 0.9 and len(pickle.dumps(found)) < 150_000


def test_transform_reads_dense_and_sparse_rows_alike():
    X, y = documents(np.random.default_rng(0), rows=30, columns=720_000)
    found = ms.learn_prototypes(X, y, size=3, learn_metric=True, metric="cosine", effort=0.1)
    assert (found.transform(X)[:2] == found.transform(4 * X[:2].toarray())).all()


@pytest.mark.parametrize(("scale", "offset"), [(1e-90, 0), (1e90, 0), (1, 1e6)])
def test_the_scale_and_an_outlier_do_not_matter(scale, offset):
    X, y = np.vstack([IRIS[0], [[1e9] * 4]]) * scale + offset, np.append(IRIS[1], 0)
    assert len(ms.learn_prototypes(X, y, size=5).ignored) <= 8


def test_zero_rows_under_cosine_are_ignored_and_prototypes_have_length_one():
    X, y = np.vstack([IRIS[0], np.zeros((2, 4))]), np.append(IRIS[1], [0, 3])
    found = ms.learn_prototypes(X, y, size=4, metric="cosine")
    assert {150, 151} <= set(found.ignored) and len(found.ignored) < 10
    np.testing.assert_allclose(pairwise_distances(found.X, [[0] * 4]), 1)


def test_the_result_is_immutable_and_pickles():
    frame = pd.DataFrame(IRIS[0], columns=list("abcd"))
    found = ms.learn_prototypes(frame, pd.Series(list("xyz")).repeat(50), size=3, learn_metric=True)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found != ms.learn_prototypes(*IRIS, size=3) and hash(copy) == hash(found)
    assert (copy.transform(frame) == found.transform(IRIS[0])).all()
    assert repr(copy).startswith("Prototypes(size=3, columns=4, metric='learned'")
    for array in (copy.X, copy.y, copy.ignored):
        assert not array.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        copy.X = None
    with pytest.raises(ValueError, match="column 0 of X is 'b'"):
        copy.transform(frame[list("bacd")])
    with pytest.raises(ValueError, match="3 features"):
        copy.transform(IRIS[0][:, :3])
    with pytest.raises(ValueError, match="NaN at row 0"):
        copy.transform([[np.nan] * 4])


@pytest.mark.parametrize("metric", ["manhattan", "precomputed", lambda a, b: 0.0])
def test_other_metrics_are_sent_to_select_prototypes(metric):
    with pytest.raises(ValueError, match="use select_prototypes"):
        ms.learn_prototypes(*IRIS, metric=metric)


def test_sparse_prototypes_keep_their_bound():
    kinds = np.arange(1000) % 60
    found = ms.learn_prototypes(sparse.csr_array(np.eye(60)[kinds]), kinds % 2, size=2)
    assert np.diff(found.X.indptr).max() <= 32
