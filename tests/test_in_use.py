"""Removing a class, forgetting, and weights."""

import pickle

import numpy as np
import pytest
import sklearn
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import minsubset as ms

MODELS = [
    ms.CondensedNeighborsClassifier(effort=0),
    ms.PrototypeClassifier(size=12, effort=0.1),
    ms.PrototypeClassifier(size=12, effort=0.1, learn_metric=True),
    ms.PrototypeClassifier(size=12, effort=0.1, method="select"),
]
NAMES = np.array(["alder", "birch", "cedar"])


def blobs(rows, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=rows)
    return 8 * np.eye(5)[y] + rng.normal(size=(rows, 5)), y


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("calls", [["fit"], ["partial_fit"] * 2, ["fit", "partial_fit"]])
@pytest.mark.parametrize("model", MODELS)
def test_a_removed_class_leaves_no_trace(model, calls, container):
    (X, y), model = blobs(400), clone(model).set_params(outlier_label="none")
    for call, rows in zip(calls, np.array_split(np.arange(400), len(calls)), strict=True):
        getattr(model, call)(container(X[rows]), NAMES[y[rows]].astype(object))
    stored = pickle.dumps(model.remove_classes("birch"))
    assert b"birch" not in stored and not any(row.tobytes() in stored for row in X[y == 1])
    model = pickle.loads(stored)
    assert model.classes_.tolist() == ["alder", "cedar"] == sorted(set(model.y_kept_))
    assert (
        model.predict_proba(X).shape == (400, 2) and model.score(X[y != 1], NAMES[y[y != 1]]) > 0.9
    )
    assert set(model.predict(X[y == 1])) == {"none"}
    assert "birch" not in model.partial_fit(X[y == 0], NAMES[y[y == 0]]).predict(X)
    assert model.partial_fit(X[y == 1], NAMES[y[y == 1]]).score(X, NAMES[y]) > 0.9


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_the_other_rows_of_a_condensed_model_stay_right(metric):
    X, y = (part[:600] for part in load_digits(return_X_y=True))
    X = pairwise_distances(X) if metric == "precomputed" else X
    model = (
        ms.CondensedNeighborsClassifier(metric=metric, effort=0).fit(X, y).remove_classes([8, 3])
    )
    others = ~np.isin(y, [3, 8])
    assert model.score(X[others], y[others]) == 1
    assert (y[model.subset_.indices] == model.y_kept_).all()


@pytest.mark.parametrize("labels", [7, [0, 7], "0", [0, 1, 2], [True], [[0]]])
@pytest.mark.parametrize("model", MODELS[:2])
def test_a_bad_removal_leaves_the_model_as_it_was(model, labels):
    stored = pickle.dumps(model := clone(model).fit(*blobs(100)))
    with pytest.raises(ValueError, match=r"not one of the classes|every class"):
        model.remove_classes(labels)
    assert pickle.dumps(model) == stored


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


@pytest.mark.parametrize("call", ["fit", "partial_fit"])
@pytest.mark.parametrize("model", MODELS[1:])
def test_a_row_of_weight_zero_is_absent(model, call):
    X, y = blobs(300)
    is_absent = np.arange(300) % 3 == 0
    X[is_absent], y[is_absent] = 50 - X[is_absent], y[is_absent] + 1
    weighted = getattr(clone(model), call)(X, y, sample_weight=~is_absent)
    without = getattr(clone(model), call)(X[~is_absent], y[~is_absent])
    assert weighted.classes_.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(weighted.predict_proba(X), without.predict_proba(X))
    if model.method == "select":
        assert (X[weighted.sample_indices_] == weighted.X_kept_).all()


def overlapping(rows=1500):
    y = np.arange(rows) % 2
    return np.random.default_rng(0).normal(size=(rows, 1)) + y[:, None], y


@pytest.mark.parametrize("method", ["learn", "select"])
def test_weights_multiply_the_class_weights(method):
    X, y = overlapping()

    def share(class_weight, sample_weight):
        model = ms.PrototypeClassifier(method=method, size=2, class_weight=class_weight, effort=0.5)
        return model.fit(X, y, sample_weight).predict(X).mean()

    assert share(None, 1 + 3 * y) == share({1: 4}, None) == share({1: 2}, 1 + y) > 0.7
    assert abs(share({0: 4}, 1 + 3 * y) - 0.5) < 0.1


def test_pipelines_and_routing_pass_weights_on():
    (X, y), model = overlapping(), ms.PrototypeClassifier(size=2, effort=0.3)
    pipeline = make_pipeline(StandardScaler(), clone(model))
    assert pipeline.fit(X, y, prototypeclassifier__sample_weight=1 + 5 * y).predict(X).mean() > 0.7
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        pipeline = make_pipeline(scaler, model.set_fit_request(sample_weight=True))
        assert pipeline.fit(X, y, sample_weight=1 + 5 * y).predict(X).mean() > 0.7


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "a", None])
def test_bad_weights_are_named(bad):
    (X, y), model = blobs(20), ms.PrototypeClassifier(size=3)
    for call in model.fit, model.partial_fit:
        with pytest.raises((TypeError, ValueError), match=r"sample_weight has .* row 4"):
            call(X, y, sample_weight=[1] * 4 + [bad] + [1] * 15)
        for wrong, message in (np.ones(19), "shape"), (np.zeros(20), "zero"):
            with pytest.raises(ValueError, match=message):
                call(X, y, sample_weight=wrong)
