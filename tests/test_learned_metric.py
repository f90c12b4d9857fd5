"""The rank of a learned metric, the choice of one, what it shows, and `init`."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_digits, load_iris, load_wine

import minsubset as ms

WINE = load_wine(return_X_y=True)


def two_useful_columns(rows, seed=0):
    X = np.random.default_rng(seed).normal(size=(rows, 6))
    return X, (X[:, 1] > 0) + 2 * (X[:, 4] > 0)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_components_are_the_linear_part_of_transform(container):
    X, y = WINE
    model = ms.PrototypeClassifier(size=3, learn_metric=True, n_components=2).fit(container(X), y)
    assert model.components_.shape == (2, 13) and model.score(container(X), y) > 0.95
    shift = model.prototypes_.transform(X) - X @ model.components_.T
    assert np.allclose(shift, shift[0])


def test_a_rank_needs_a_metric_and_enough_columns():
    with pytest.raises(ValueError, match="set learn_metric to True"):
        ms.learn_prototypes(*WINE, n_components=2)
    with pytest.raises(ValueError, match="n_features = 13"):
        ms.learn_prototypes(*WINE, n_components=14, learn_metric=True)
    with pytest.warns(ms.exceptions.InputWarning, match="no effect"):
        model = ms.PrototypeClassifier(size=3, n_components=2, effort=0).fit(*WINE)
    assert not hasattr(model, "components_") and not hasattr(model, "feature_importances_")


def test_auto_learns_a_metric_where_one_is_needed():
    (X, y), (queries, truth), units = two_useful_columns(600), two_useful_columns(600, 1), 1000
    X[:, 0], queries[:, 0] = units * X[:, 0], units * queries[:, 0]
    model = ms.PrototypeClassifier(size=4, learn_metric="auto").fit(X, y)
    assert model.prototypes_.stats["learned_metric"] and model.score(queries, truth) > 0.95


def test_auto_learns_no_metric_where_its_rank_would_hurt():
    X, y = load_digits(return_X_y=True)
    found = ms.learn_prototypes(X[::3], y[::3], size=10, learn_metric="auto", n_components=1)
    assert not found.stats["learned_metric"]


def test_importances_find_the_useful_columns_in_any_unit():
    X, y = two_useful_columns(1000)
    X = np.c_[X, np.full(len(y), 7)]
    model = ms.PrototypeClassifier(size=8, learn_metric=True)
    shares = model.fit(X, y).feature_importances_
    assert np.isclose(shares.sum(), 1) and shares[[1, 4]].min() > 0.3 and shares[6] == 0
    rescaled = model.fit(X * [1e4, 1e-3, 1, 1, 1e5, 0.01, 3] + 50, y).feature_importances_
    assert np.allclose(rescaled, shares, atol=0.1)


@pytest.mark.parametrize("rank", [1, 3])
def test_the_plots_name_the_columns_and_draw_every_row(rank):
    X, y = load_wine(return_X_y=True, as_frame=True)
    model = ms.PrototypeClassifier(size=3, learn_metric=True, n_components=rank).fit(X, y)
    ax = ms.plot.feature_importances(model, max_features=4)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels[0] == X.columns[model.feature_importances_.argmax()] and labels[4] == "9 more"
    assert np.isclose(sum(bar.get_width() for bar in ax.patches), 1)
    assert sum(len(line.get_xdata()) for line in ms.plot.components(model, X, y).lines) == 178 + 3
    with pytest.raises(ValueError, match="no learned metric"):
        ms.plot.components(ms.learn_prototypes(X, y, size=3, effort=0), X, y)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_without_effort_init_comes_back(container):
    (X, y), rows = load_iris(return_X_y=True), [0, 1, 50, 100]
    found = ms.learn_prototypes(X, y, init=(container(X[rows]), y[rows]), effort=0)
    assert np.allclose(found.X, X[rows], atol=1e-5) and found.y.tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize("learn_metric", [False, True])
def test_earlier_prototypes_grow_by_a_class(learn_metric):
    X, y = load_iris(return_X_y=True)
    earlier = ms.learn_prototypes(X[50:], y[50:], size=4, learn_metric=learn_metric)
    model = clone(ms.PrototypeClassifier(init=earlier, learn_metric=learn_metric)).fit(X, y)
    assert len(model.y_kept_) == 6 and model.score(X, y) > 0.95


@pytest.mark.parametrize(
    ("init", "error", "words"),
    [
        ((np.ones((2, 12)), [0, 1]), ValueError, "13 features, but init was made on 12"),
        ((np.ones((2, 13)), [0, 9]), ValueError, "init has a label that y does not: 9"),
        ((np.ones((2, 13)), [0]), ValueError, "init must hold points and their labels"),
        (np.ones((2, 13)), TypeError, "init must be Prototypes or a pair"),
    ],
)
def test_a_bad_init_is_named(init, error, words):
    with pytest.raises(error, match=words):
        ms.learn_prototypes(*WINE, init=init)
