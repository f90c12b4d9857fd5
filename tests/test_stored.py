"""What users pickled while the estimators had formats 3 and 4. Never regenerate it."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone

import minsubset as ms


def load(format=3):
    return pickle.loads((Path(__file__).parent / f"stored/estimators{format}.pickle").read_bytes())


STORED = load()
X, Y = STORED["X"], STORED["y"]
ROWS = {
    "dense": X,
    "sparse": sparse.csr_matrix(X),
    "planar": X[:, 2:],
    "bytes": (X * 10).round().astype("u1"),
    "table": np.sqrt(((X[:, None] - X[None, :100]) ** 2).sum(axis=-1)),
}
UPDATABLE = [name for name in STORED["classifiers"] if not name.endswith(("table", "boundary"))]


@pytest.mark.parametrize("name", STORED["classifiers"])
def test_a_classifier_answers_as_it_did(name):
    stored = load()["classifiers"][name]
    rows = ROWS[stored["kind"]]
    for model in stored["model"], pickle.loads(pickle.dumps(stored["model"])):
        assert (model.predict(rows) == stored["labels"]).all()
        np.testing.assert_allclose(model.predict_proba(rows), stored["probabilities"], atol=1e-12)
        assert model.X_kept_.shape[0] == len(model.y_kept_) == model.n_samples_fit_
        assert (model.to_sklearn().predict(rows) == stored["labels"]).mean() > 0.97
        assert clone(model).get_params() == model.get_params()


@pytest.mark.filterwarnings("ignore:.*conflict", "ignore:.*rounded distances")
@pytest.mark.parametrize("name", UPDATABLE)
def test_a_classifier_takes_further_rows(name):
    stored = load()["classifiers"][name]
    rows, model = ROWS[stored["kind"]], stored["model"]
    model.partial_fit(rows[100:], Y[100:])
    assert model.score(rows, Y) >= (stored["labels"] == Y).mean() - 0.03
    if hasattr(model, "sample_indices_"):
        assert (Y[model.sample_indices_] == model.y_kept_).all()


def test_results_and_other_estimators_open_whole():
    frame = pd.DataFrame(X, columns=list("pqrs"))
    assert STORED["named"].feature_names_in_.tolist() == list("pqrs")
    assert STORED["named"].score(frame, Y) > 0.9
    assert STORED["condenser"].sampling_strategy_ == {"a": 2, "b": 3, "c": 4}
    assert (len(STORED["subset"]), len(STORED["minimum"])) == (11, 10)
    assert ms.is_consistent(X, Y, STORED["gathered"])
    assert (X[STORED["gathered"].indices] == STORED["gathered"].X).all()
    assert STORED["prototypes"].transform(frame).shape == (150, STORED["prototypes"].X.shape[1])
    assert all(model.fit(X, Y).n_features_in_ == 4 for model in load()["unfitted"])


def test_format_4_answers_as_it_did_and_takes_further_rows():
    stored = load(4)
    X, y = stored["X"], stored["y"]
    for entry in stored["classifiers"].values():
        model = entry["model"]
        assert (model.predict(X) == entry["labels"]).all() and model.nbytes == entry["nbytes"]
        np.testing.assert_allclose(model.predict_proba(X), entry["probabilities"], atol=1e-12)
        assert model.partial_fit(X[100:], y[100:]).score(X, y) > 0.85
    np.testing.assert_allclose(stored["prototypes"].transform(X), stored["images"], atol=1e-12)
    assert stored["prototypes"].nbytes <= 200 and len(stored["sampler"].prototypes_) == 6
    assert ms.is_consistent(X, y, stored["condenser"].sample_indices_)


def test_a_stored_metric_has_importances():
    models = [entry["model"] for entry in load()["classifiers"].values()]
    shares = [own.feature_importances_ for own in models if hasattr(own, "components_")]
    assert shares and all(np.isclose(own.sum(), 1) and np.ptp(own) > 0.05 for own in shares)
