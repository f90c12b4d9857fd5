"""Sparse rows, and dense rows that are read in place."""

import copy
import pickle
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

METRICS = ["cosine", "euclidean", "manhattan"]


def documents(columns=60, rows=150):
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=rows)
    words = rng.choice(columns, 60, replace=False)[
        rng.integers(30, size=(rows, 8)) + 15 * y[:, None]
    ]
    entries = rng.integers(1, 9, rows * 8) / 4, (np.repeat(range(rows), 8), words.ravel())
    return sparse.coo_array(entries, shape=(rows, columns)).tocsr(), y


def untidy(X):
    """The same matrix, with each row reversed, each value split in two, and stored zeros."""
    order = np.concatenate([np.arange(a, b)[::-1] for a, b in pairwise(X.indptr)])
    values = np.outer(X.data[order], [0.5, 0, 0.5]).ravel()
    return sparse.csr_matrix((values, np.repeat(X.indices[order], 3), X.indptr * 3), shape=X.shape)


def with_indices(X, dtype):
    X = X.copy()
    X.indices, X.indptr = X.indices.astype(dtype), X.indptr.astype(dtype)
    return X


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("metric", METRICS)
def test_every_format_gives_one_answer(metric):
    X, y = documents()
    expected = ms.condense(X, y, metric=metric, effort=0)
    forms = [X.asformat(name) for name in ("csc", "coo", "lil", "dok", "bsr", "dia")]
    forms += [sparse.csr_matrix(X), with_indices(X, "i4"), with_indices(X, "i8"), untidy(X).tocoo()]
    assert all(ms.condense(form, y, metric=metric, effort=0) == expected for form in forms)
    messy = untidy(X)
    before = copy.deepcopy(messy)
    with pytest.warns(UserWarning, match="sum_duplicates"):
        assert ms.condense(messy, y, metric=metric, effort=0) == expected
    assert (messy.indices == before.indices).all() and (messy.data == before.data).all()


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("options", [{}, {"n_neighbors": 3, "edit": 3}])
def test_billions_of_columns_stay_sparse(metric, options):
    X, y = documents(2**32)
    model = ms.CondensedNeighborsClassifier(metric=metric, effort=0.1, **options).fit(X, y)
    stored = pickle.dumps(model)
    assert sparse.issparse(model.X_kept_) and len(stored) < 50_000
    wrong = np.flatnonzero(pickle.loads(stored).predict(X) != y)
    assert set(wrong) <= set(model.subset_.ignored) and len(model.subset_) < 100


@pytest.mark.parametrize("metric", METRICS)
def test_queries_may_be_dense_or_sparse(metric):
    X, y = documents()
    X = with_indices(X, "i4")  # scikit-learn's Manhattan distance takes no others.
    X.data += np.random.default_rng(0).random(X.nnz)
    for known in (X[:100], X[:100].toarray()):
        model = ms.CondensedNeighborsClassifier(metric=metric, effort=0).fit(known, y[:100])
        expected = KNeighborsClassifier(1, metric=metric).fit(model.X_kept_, model.y_kept_)
        for queries in (X, X.toarray(), X.tocsc()):
            assert (model.predict(queries) == expected.predict(X.toarray())).all()


def test_the_sampler_returns_the_format_given():
    X, y = documents()
    rows, labels = ms.Condenser(metric="cosine", effort=0).fit_resample(X.tocsc(), y)
    assert rows.format == "csc" and rows.shape == (len(labels), 60)


@pytest.mark.parametrize("metric", ["chebyshev", "jaccard", "precomputed"])
def test_metrics_without_a_sparse_form_say_so(metric):
    with pytest.raises((TypeError, ValueError), match="X is sparse"):
        ms.condense(sparse.eye(4), [0, 0, 1, 1], metric=metric)


@pytest.mark.parametrize("dtype", ["f8", "f4", "i4", "i2", "u2", "i1", "u1", bool])
def test_dense_rows_are_not_copied(dtype):
    X = np.random.default_rng(0).integers(2, size=(300, 8000)).astype(dtype)
    y = np.arange(300) % 2
    tracemalloc.start()
    subset = ms.condense(X, y, effort=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4 and subset == ms.condense(X.astype(float), y, effort=0)
