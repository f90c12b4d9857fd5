"""`to_sklearn` and ONNX, with learned metrics and budgets of bytes."""

import pickle
import tracemalloc

import numpy as np
import onnxruntime
import pytest
from scipy import sparse
from skl2onnx import to_onnx
from sklearn.datasets import load_digits, load_iris

import minsubset as ms


@pytest.mark.parametrize("fitted_on", [np.asarray, sparse.csr_matrix])
def test_a_far_centre_takes_dense_and_sparse_rows(fitted_on):
    X, y = load_iris(return_X_y=True)
    X = np.c_[X, 2e6 + 5 * y + np.arange(150) % 7]
    model = ms.PrototypeClassifier(size=6, learn_metric=True, effort=0.3).fit(fitted_on(X), y)
    for rows in (X, sparse.csr_matrix(X), sparse.coo_array(X)):
        assert (model.to_sklearn().predict(rows) == model.predict(X)).all()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_memory_follows_the_columns_in_use(metric):
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(60), 5), rng.integers(2**24, size=300)
    X = sparse.csr_matrix((rng.random(300), places), (60, 2**24))
    model = ms.PrototypeClassifier(size=3, learn_metric=True, metric=metric, effort=0)
    model.fit(X, np.arange(60) % 3).to_sklearn()
    tracemalloc.start()
    stored = pickle.dumps(model.to_sklearn())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22 and b"minsubset" not in stored
    assert (pickle.loads(stored).predict(X.tocoo()) == model.predict(X)).all()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("budget, learn_metric", [(800, True), (3000, False)])
def test_a_rounded_model_goes_to_scikit_learn_and_onnx(budget, learn_metric, metric):
    X, y = load_digits(return_X_y=True)
    X = X.astype(np.float32)
    model = ms.PrototypeClassifier(
        max_bytes=budget, learn_metric=learn_metric, metric=metric, effort=0.1
    )
    for step in (
        lambda: model.fit(X[y < 8], y[y < 8]),
        lambda: model.partial_fit(X[y == 8], y[y == 8]),
        lambda: model.remove_classes([2]),
    ):
        plain, expected = step().to_sklearn(), model.predict(X)
        assert np.mean(plain.predict(X) == expected) >= 0.998
        session = onnxruntime.InferenceSession(to_onnx(plain, X[:1]).SerializeToString())
        assert np.mean(session.run(None, {"X": X})[0] == expected) >= 0.998
