"""`sample_weight`, alone and with `class_weight`."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from synthetic import blobs

import minsubset as ms

FINDERS = [ms.learn_prototypes, ms.select_prototypes]
MODELS = [
    ms.PrototypeClassifier(size=12, effort=0.1),
    ms.PrototypeClassifier(size=12, effort=0.1, learn_metric=True),
    ms.PrototypeClassifier(size=12, effort=0.1, method="select"),
]


@pytest.mark.parametrize("call", ["fit", "partial_fit"])
@pytest.mark.parametrize("model", MODELS)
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


@pytest.mark.parametrize("find", FINDERS)
def test_a_row_of_weight_zero_is_absent_from_the_functions(find):
    X, y = load_iris(return_X_y=True)
    rows = np.flatnonzero(np.arange(150) % 3)
    weighted = find(X, y, size=6, sample_weight=np.arange(150) % 3 > 0)
    plain = find(X[rows], y[rows], size=6)
    assert weighted.ignored.tolist() == rows[plain.ignored].tolist()
    if find is ms.select_prototypes:
        assert weighted.indices.tolist() == rows[plain.indices].tolist()
    else:
        assert (weighted.X == plain.X).all()


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.LostClassWarning")
@pytest.mark.parametrize("find", FINDERS)
@pytest.mark.parametrize("seed", range(6))
def test_effort_never_adds_weighted_errors(find, seed):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(6, size=(150, 2)) + rng.random((150, 2)), rng.integers(3, size=150)
    weights = rng.choice([0.1, 1, 30], 150)
    start, end = (
        find(X, y, size={0: 1, 1: 2, 2: 2}, sample_weight=weights, effort=effort).ignored
        for effort in (0, 0.3)
    )
    assert weights[end].sum() <= weights[start].sum() * (1 + 1e-6)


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
