"""`remove_classes` leaves no trace of a class, and harms no other."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances
from synthetic import blobs

import minsubset as ms

MODELS = [
    ms.CondensedNeighborsClassifier(effort=0),
    ms.PrototypeClassifier(size=12, effort=0.1),
    ms.PrototypeClassifier(size=12, effort=0.1, learn_metric=True),
    ms.PrototypeClassifier(size=12, effort=0.1, method="select"),
]
NAMES = np.array(["alder", "birch", "cedar"])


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
