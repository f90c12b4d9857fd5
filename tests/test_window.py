"""With `window`, a stream forgets its old rows."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from synthetic import blobs

import minsubset as ms

MODELS = [
    ms.CondensedNeighborsClassifier(effort=0),
    ms.PrototypeClassifier(size=12, effort=0.1),
    ms.PrototypeClassifier(size=12, effort=0.1, learn_metric=True),
    ms.PrototypeClassifier(size=12, effort=0.1, method="select"),
]


@pytest.mark.parametrize("first", ["fit", "partial_fit"])
@pytest.mark.parametrize("model", MODELS)
def test_a_window_recovers_from_swapped_labels(model, first):
    model, swap = clone(model).set_params(window=600), np.array([1, 0, 2])
    getattr(model, first)(*blobs(3000))
    for seed in range(1, 4):
        X, y = blobs(300, seed)
        model = pickle.loads(pickle.dumps(model.partial_fit(X, swap[y])))
    X, y = blobs(1000, 9)
    assert model.score(X, swap[y]) > 0.98
    assert getattr(model, "sample_indices_", np.array([3300])).min() >= 3300


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", MODELS)
def test_a_window_forgets_a_class_that_no_longer_comes(model):
    (X, y), model = blobs(900), clone(model).set_params(window=200, outlier_label=-1)
    model.fit(X[:300], y[:300])
    for rows in np.array_split(300 + np.flatnonzero(y[300:] < 2), 4):
        model.partial_fit(X[rows], y[rows])
    assert set(model.predict(X[y == 2])) == {-1} and not model.predict_proba(X)[:, 2].any()


@pytest.mark.parametrize("model", MODELS)
def test_classes_that_one_row_pushes_out_of_the_window_are_named(model):
    X, y = blobs(900)
    order = np.argsort(y, kind="stable")
    model = clone(model).set_params(window=250).fit(X[order], y[order])
    with pytest.warns(ms.exceptions.LostClassWarning, match="window=250 .* of 0, 1, so") as caught:
        model.partial_fit(X[order[-1:]], y[order[-1:]])
    assert len(caught) == 1 and set(model.y_kept_) == {2}


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_window_that_passes_every_class_keeps_the_learned_metric(metric):
    X, y = blobs(600)
    model = ms.PrototypeClassifier(size=6, effort=0.1, learn_metric=True, metric=metric, window=200)
    matrix, score = model.fit(X[:300], y[:300]).components_, model.score(X, y)
    for rows in np.split(np.arange(300, 600), [200]):
        model.partial_fit(X[rows], y[rows] + 10)
        assert (model.components_ == matrix).all() and model.score(X, y + 10) > score - 0.05
