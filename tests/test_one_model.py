"""An estimator holds one model at a time, and an update swaps it whole."""

import copy
import pickle
import threading

import numpy as np
import pytest
from sklearn.base import clone
from synthetic import blobs

import minsubset as ms

MODELS = [
    ms.CondensedNeighborsClassifier(effort=0),
    ms.PrototypeClassifier(effort=0),
    ms.PrototypeClassifier(size=9, effort=0.1, learn_metric=True, outlier_label=-1),
    ms.PrototypeClassifier(size=9, effort=0.1, method="select"),
]


@pytest.mark.parametrize("model", MODELS[:2])
def test_another_thread_sees_the_model_before_or_the_model_after(model):
    y = np.arange(300) % 6
    X = 30 * np.eye(6)[y] + np.random.default_rng(0).normal(size=(300, 6))
    old, new = y > 0, y == 0
    model, is_done, answers = clone(model).fit(X[old], y[old]), threading.Event(), []

    def ask():
        while not is_done.is_set():
            shares = model.predict_proba(X[old])
            likeliest = shares.argmax(axis=1) + 6 - shares.shape[1]
            is_right = (model.predict(X[old]) == y[old]) & (likeliest == y[old])
            answers.append(is_right.all() and model.score_samples(X[old]).min() > -10)
        answers.append("ended")

    asker = threading.Thread(target=ask)
    asker.start()
    try:
        for _ in range(60):
            model.partial_fit(X[new], y[new]).remove_classes([0])
    finally:
        is_done.set()
        asker.join()
    assert len(answers) > 1 and all(answers) and answers[-1] == "ended"


@pytest.mark.parametrize("model", MODELS)
def test_a_shallow_copy_keeps_its_model(model):
    X, y = blobs(300)
    model = clone(model).fit(X[y < 2], y[y < 2])
    twin, stored = copy.copy(model), pickle.dumps(model)
    model.partial_fit(X[y == 2], y[y == 2]).remove_classes(0)
    assert pickle.dumps(twin) == stored and twin.classes_.tolist() == [0, 1]
    assert model.classes_.tolist() == [1, 2]


@pytest.mark.filterwarnings("error")
def test_a_warning_that_is_an_error_changes_nothing():
    model = ms.CondensedNeighborsClassifier().fit([[0], [5]], ["a", "b"])
    stored = pickle.dumps(model)
    with pytest.raises(ms.exceptions.LostClassWarning):
        model.partial_fit([[5]], ["c"])
    assert pickle.dumps(model) == stored


def test_classes_can_be_renamed():
    model = ms.CondensedNeighborsClassifier().fit([[0], [5]], [0, 1])
    model.classes_ = ["near", "remote"]
    assert pickle.loads(pickle.dumps(model)).predict([[1], [4]]).tolist() == ["near", "remote"]
    with pytest.raises(ValueError, match="needs 2 labels"):
        model.classes_ = ["one"]


@pytest.mark.parametrize("first", ["fit", "partial_fit"])
@pytest.mark.parametrize("model", MODELS[1:])
def test_a_row_of_weight_zero_counts_nowhere(model, first):
    X, y = blobs(900)
    plain, padded = (clone(model).set_params(window=400) for _ in range(2))
    for call, rows in zip([first, *["partial_fit"] * 5], np.split(np.arange(900), 6), strict=True):
        getattr(plain, call)(X[rows], y[rows])
        # Each row follows two that lie elsewhere, and have a label of their own.
        weights = np.tile([0, 0, 1], len(rows))
        more = X[rows].repeat(3, axis=0) + 50 * (weights == 0)[:, None]
        getattr(padded, call)(more, np.where(weights, y[rows].repeat(3), 7), sample_weight=weights)
        assert padded.classes_.tolist() == [0, 1, 2]
        np.testing.assert_array_equal(padded.predict_proba(X), plain.predict_proba(X))
        np.testing.assert_array_equal(padded.score_samples(X), plain.score_samples(X))
        assert (padded.prototypes_.ignored == 3 * plain.prototypes_.ignored + 2).all()
        if model.method == "select":
            assert (padded.sample_indices_ == 3 * plain.sample_indices_ + 2).all()
        padded = pickle.loads(pickle.dumps(padded))


def test_the_wrong_rows_of_a_long_stream_are_not_all_listed():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(150_000, 2)), rng.integers(2, size=150_000)
    model, sizes = ms.PrototypeClassifier(size=4, effort=0).fit(X[:100_000], y[:100_000]), []
    for rows in np.split(np.arange(100_000, 150_000), 25):
        ignored = model.partial_fit(X[rows], y[rows]).prototypes_.ignored
        assert (model.predict(X[ignored]) != y[ignored]).all() and 500 < len(ignored) < 7000
        sizes.append(len(pickle.dumps(model)))
    assert sizes[-1] < 1.2 * sizes[4]


@pytest.mark.parametrize("model", MODELS[:2])
def test_refusals_follow_many_new_rows_and_not_each_one(model):
    X, y = blobs(1400)
    model = clone(model).set_params(outlier_label=-1).fit(X[:1000], y[:1000])
    offset, centres = model.offset_, [X[y == label].mean(axis=0) for label in range(3)]
    for label, centre in enumerate(centres):
        assert model.partial_fit([centre], [label]).offset_ == offset
    assert model.partial_fit(X[1000:], y[1000:]).offset_ != offset
