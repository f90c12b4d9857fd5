"""`PrototypeClassifier` among scikit-learn's tools."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, load_iris
from sklearn.metrics import pairwise_distances
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils import estimator_checks

import minsubset as ms

IRIS = load_iris(return_X_y=True)
X, y = (part[:500] for part in load_digits(return_X_y=True))


@estimator_checks.parametrize_with_checks(
    [
        ms.PrototypeClassifier(effort=0.05),
        ms.PrototypeClassifier(effort=0.05, learn_metric=True),
        ms.PrototypeClassifier(effort=0.1, method="select"),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_feature_names():
    model = ms.PrototypeClassifier(effort=0, learn_metric=True)
    estimator_checks.check_dataframe_column_names_consistency(type(model).__name__, model)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "options",
    [{}, {"metric": "cosine"}, {"learn_metric": True}, {"method": "select", "metric": "cosine"}],
)
def test_predictions_are_those_of_the_nearest_prototype(container, options):
    names = np.array(list("jihgfedcba"))[y]
    model = ms.PrototypeClassifier(size=10, effort=0.05, **options)
    model = pickle.loads(pickle.dumps(model.fit(container(X[:300]), names[:300])))
    is_selected = "method" in options
    peer = KNeighborsClassifier(1, metric="cosine" if is_selected else "euclidean")
    peer.fit(model.X_kept_, model.y_kept_)
    expected = peer.predict(X if is_selected else model.prototypes_.transform(X))
    for queries in (X, sparse.csr_matrix(X)):
        assert (model.predict(queries) == expected).all()
        assert (model.classes_[model.predict_proba(queries).argmax(axis=1)] == expected).all()


def test_the_likeliest_class_is_the_predicted_one_in_a_tie():
    model = ms.PrototypeClassifier(method="select", size=2).fit([[0], [2]], ["b", "a"])
    assert model.predict([[1]]) == "b" and model.predict_proba([[1]]).argmax() == 1
    np.testing.assert_allclose(model.predict_proba([[1]]), 0.5)


def test_a_table_and_a_function_give_the_same_model():
    rows, labels = IRIS[0][::3], IRIS[1][::3]
    table = pairwise_distances(rows, metric=lambda a, b: np.abs(a - b).max())
    by_table, by_function = (
        ms.PrototypeClassifier(method="select", size=5, metric=metric)
        for metric in ("precomputed", lambda a, b: np.abs(a - b).max())
    )
    expected = by_function.fit(rows, labels).predict_proba(rows)
    np.testing.assert_allclose(by_table.fit(table, labels).predict_proba(table), expected)
    assert cross_val_score(by_table, table, labels, cv=2).mean() > 0.8


@pytest.mark.parametrize("method", ["learn", "select"])
def test_probabilities_are_calibrated_on_new_rows(method):
    rng = np.random.default_rng(0)
    labels = rng.integers(2, size=8000)
    rows = rng.normal(size=(8000, 4)) + labels[:, None] * 0.8
    model = ms.PrototypeClassifier(method=method, size=6, effort=0.3).fit(
        rows[:3000], labels[:3000]
    )
    shares, truth = model.predict_proba(rows[3000:])[:, 1], labels[3000:]
    for low in (0, 0.25, 0.5, 0.75):
        within = (low <= shares) & (shares < low + 0.25)
        assert abs(shares[within].mean() - truth[within].mean()) < 0.07
    log_loss = -np.log(np.where(truth, shares, 1 - shares)).mean()
    assert abs(model.calibration_["log_loss"] - log_loss) < 0.07 > model.calibration_["error"]


def test_a_failed_fit_leaves_the_model_as_it_was():
    model = ms.PrototypeClassifier(method="select", size=3).fit(*IRIS)
    before = model.predict(IRIS[0])
    with pytest.raises(ValueError, match="10 classes"):
        model.fit(X, y)
    with pytest.raises(ValueError, match='needs method="learn"'):
        model.set_params(learn_metric=True).fit(*IRIS)
    assert (model.predict(IRIS[0]) == before).all()
    assert not hasattr(model.set_params(method="learn").fit(*IRIS), "sample_indices_")


def test_the_stored_pickle_still_opens():
    stored = pickle.loads((Path(__file__).parent / "stored/prototypes1.pickle").read_bytes())
    for model, shares in stored["classifiers"]:
        np.testing.assert_allclose(model.predict_proba(IRIS[0][::10]), shares, atol=1e-9)
        assert (model.predict(IRIS[0][::10]) == np.argmax(shares, axis=1)).all()
    found = stored["sparse"]
    peer = KNeighborsClassifier(1).fit(found.X, found.y)
    assert found.ignored.tolist() == np.flatnonzero(peer.predict(IRIS[0]) != IRIS[1]).tolist()


@pytest.mark.parametrize("stored", [ms.PrototypeClassifier(), ms.learn_prototypes(*IRIS, size=3)])
def test_a_newer_pickle_is_refused(stored):
    with pytest.raises(ValueError, match="upgrade minsubset"):
        object.__new__(type(stored)).__setstate__(stored.__getstate__() | {"format": 99})
