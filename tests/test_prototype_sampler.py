"""`PrototypeSampler` in front of scikit-learn's k-NN."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from imblearn.utils import estimator_checks as sampler_checks
from scipy import sparse
from sklearn.datasets import load_digits, load_iris
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils import estimator_checks

import minsubset as ms

X, Y = load_iris(return_X_y=True)
NAMES = ["a", "b", "c", "d"]


@estimator_checks.parametrize_with_checks([ms.PrototypeSampler(effort=0.05)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@sampler_checks.parametrize_with_checks(
    [ms.PrototypeSampler(effort=0.05, sampling_strategy="auto")]
)
def test_imbalanced_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("k", [1, 2, 4, 5])
def test_the_vote_gives_the_label_of_the_nearest_prototype(k):
    rows, y = load_digits(return_X_y=True)
    sampler = ms.PrototypeSampler(n_neighbors=k, size=15, effort=0.1)
    points, labels = sampler.fit_resample(rows[::2], y[::2])
    found = pickle.loads(pickle.dumps(sampler)).prototypes_
    nearest = KNeighborsClassifier(1).fit(found.X, found.y).predict(rows)
    assert len(points) == 15 * (k // 2 + 1) == sum(sampler.sampling_strategy_.values())
    assert (KNeighborsClassifier(k).fit(points, labels).predict(rows) == nearest).all()


def test_the_automatic_size_is_a_small_share_and_fills_a_vote():
    rows = np.random.default_rng(0).random((200, 2))
    y = (5 * rows).astype(int).sum(axis=1) % 2
    assert len(ms.PrototypeSampler(n_neighbors=5, effort=0.1).fit_resample(rows, y)[1]) <= 60
    assert len(ms.PrototypeSampler(n_neighbors=5, size=1).fit_resample(rows, 0 * y)[1]) == 5


@pytest.mark.parametrize(
    "container",
    [
        lambda X: pd.DataFrame(X, columns=NAMES, index=np.arange(150) + 9),
        lambda X: pl.DataFrame(X, schema=NAMES),
        lambda X: pa.table(list(X.T), NAMES),
        lambda X: (10 * X).astype(int).tolist(),
        sparse.csc_array,
    ],
)
def test_containers_and_names_are_kept(container):
    given, y = container(X), pd.Series(np.array(["p", "q", "r"])[Y], name="kind", dtype="category")
    points, labels = ms.PrototypeSampler(size=3, effort=0.1).fit_resample(given, y)
    assert type(points) is type(given) and (labels.name, labels.dtype) == ("kind", y.dtype)
    if hasattr(given, "columns"):
        assert list(getattr(points, "column_names", points.columns)) == NAMES
        points, given = np.asarray(points), X
    assert KNeighborsClassifier(1).fit(points, labels).score(given, y) > 0.9


@pytest.mark.parametrize(
    "strategy, counts",
    [({0: 7, 1: 12, 2: 1}, [7, 12, 1]), ({0: 0, 1: 6}, [0, 6, 20]), ({}, [50, 50, 20])],
)
def test_counts_are_those_of_the_result(strategy, counts):
    sampler = ms.PrototypeSampler(n_neighbors=3, sampling_strategy=strategy, effort=0.1)
    assert np.bincount(sampler.fit_resample(X[:120], Y[:120])[1]).tolist() == counts


def test_other_classes_keep_their_rows():
    points, labels = ms.PrototypeSampler(sampling_strategy="auto").fit_resample(X[:120], Y[:120])
    assert (points[labels == 2] == X[100:120]).all() and (labels < 2).sum() <= 30
    assert KNeighborsClassifier(1).fit(points, labels).score(X, Y) > 0.9
    with pytest.raises(ValueError, match="give one"):
        ms.PrototypeSampler(size=5, sampling_strategy={0: 3}).fit(X, Y)
