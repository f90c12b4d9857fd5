"""The answer "none of these"."""

import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances, roc_auc_score

import minsubset as ms
import minsubset.dask as msd

MODELS = [
    ms.CondensedNeighborsClassifier(effort=0),
    ms.CondensedNeighborsClassifier(3, metric="manhattan", effort=0),
    ms.PrototypeClassifier(size=12, effort=0.1),
    ms.PrototypeClassifier(size=12, effort=0.1, metric="cosine"),
    ms.PrototypeClassifier(size=12, effort=0.1, learn_metric=True),
    ms.PrototypeClassifier(size=12, effort=0.1, method="select"),
]
CENTRES = 9 * np.eye(8)


def blobs(classes, rows, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.choice(classes, rows)
    return CENTRES[y] + rng.normal(size=(rows, 8)) * (1 + y[:, None] / 8), y


def refusing(model, label=-1, **options):
    return clone(model).set_params(outlier_label=label, **options)


def refused(model, X):
    return (model.predict(X) == model.outlier_label).mean()


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("model", MODELS)
def test_strangers_are_refused_and_the_stated_share_of_known_rows(model, container):
    (X, y), new = blobs([0, 1, 2], 2000), container(blobs([0, 1, 2], 3000, 1)[0])
    plain = clone(model).fit(container(X), y)
    model = pickle.loads(pickle.dumps(refusing(model).fit(container(X), y)))
    predicted = model.predict(new)
    assert 0.03 < refused(model, new) < 0.07
    assert ((predicted == -1) == (model.score_samples(new) < model.offset_)).all()
    assert (predicted == plain.predict(new))[predicted != -1].all()
    assert model.nbytes > plain.nbytes and model.predict_proba(new).shape[1] == 3
    if not getattr(model, "learn_metric", False):
        assert refused(model, container(blobs([5], 300)[0])) > 0.95


@pytest.mark.parametrize("model", [MODELS[0], MODELS[2], MODELS[4]])
def test_unseen_digits_score_lower_with_or_without_a_summary(model):
    X, y = load_digits(return_X_y=True)
    known = np.flatnonzero(y < 7)[::2]
    others = np.setdiff1d(np.arange(len(y)), known)
    for own, least in (clone(model), 0.75), (refusing(model), 0.85):
        scores = own.fit(X[known], y[known]).score_samples(X[others])
        assert roc_auc_score(y[others] < 7, scores) > least


@pytest.mark.parametrize("first", ["fit", "partial_fit"])
@pytest.mark.parametrize("model", [MODELS[0], MODELS[2], MODELS[5]])
def test_an_enrolled_class_is_known_and_the_rate_holds(model, first):
    model = getattr(refusing(model), first)(*blobs([0, 1], 2000))
    stranger = blobs([4], 2000, 1)[0]
    assert refused(model, stranger) > 0.95
    for seed in (2, 3):
        model = pickle.loads(pickle.dumps(model.partial_fit(*blobs([4], 500, seed))))
    model.partial_fit(*blobs([0], 1, 4))
    assert (model.predict(stranger) == 4).mean() > 0.85
    assert 0.025 < refused(model, blobs([0, 1, 4], 4000, 5)[0]) < 0.075


@pytest.mark.parametrize("metric", ["precomputed", "hamming", lambda a, b: np.abs(a - b).sum()])
def test_any_distance_will_do(metric):
    (X, y), new, stranger = blobs([0, 1], 160), blobs([0, 1], 60, 1)[0], blobs([4], 40)[0]
    rows = [X, new, stranger]
    if metric == "precomputed":
        rows = [pairwise_distances(part, X) for part in rows]
    elif metric == "hamming":
        rows = [part > 4.5 for part in rows]
    for model in MODELS[0], MODELS[5]:
        model = refusing(model, metric=metric).fit(rows[0], y)
        assert refused(model, rows[1]) < 0.25 < 0.9 < refused(model, rows[2])


@pytest.mark.parametrize(
    "classes, label, kind",
    [
        ([0, 1], "unknown", "O"),
        ([0, 1], -1, "i"),
        (["a", "b"], -1, "O"),
        (["a", "b"], "other", "U"),
    ],
)
def test_the_label_may_have_another_type(classes, label, kind):
    X, codes = blobs([0, 1], 200)
    y, rows = np.array(classes)[codes], np.r_[CENTRES[:2], CENTRES[5:6]]
    model, expected = refusing(MODELS[0], label).fit(X, y), [*classes, label]
    assert model.predict(rows).tolist() == expected and model.predict(rows).dtype.kind == kind
    assert model.score(rows, np.array(expected, object)) == 1
    assert msd.predict(model, da.from_array(rows, 2)).compute().tolist() == expected
    assert msd.predict(model, dd.from_pandas(pd.DataFrame(rows), 2)).compute().tolist() == expected


@pytest.mark.parametrize("model", [MODELS[0], MODELS[2]])
def test_awkward_rows(model):
    model, (X, y) = refusing(model), blobs([0, 1], 1000)
    X[:3, 0], y[3] = 99_999, 7
    assert refused(model.fit(X + 1e7, y), blobs([0, 1], 1000, 1)[0] + 1e7) < 0.09
    assert refused(model, blobs([4], 100)[0] + 1e7) == 1
    model.set_params(**{"size": "auto"} if hasattr(model, "size") else {})
    for copies in (1, 40):
        model.fit(np.repeat(CENTRES[:3], copies, axis=0), np.repeat([0, 1, 2], copies))
        assert model.predict(CENTRES[:4]).tolist() == [0, 1, 2, -1]


def test_what_cannot_work_is_refused():
    X, y = blobs([0, 1], 100)
    for model in MODELS[0], MODELS[2]:
        with pytest.raises(ValueError, match="also a label"):
            refusing(model, 1).fit(X, y)
        with pytest.raises(ValueError, match="also a label"):
            refusing(model, 5).fit(X, y).partial_fit(X[:1], [5])
        with pytest.raises(ValueError, match="outlier_rate"):
            refusing(model, outlier_rate=1).fit(X, y)
        with pytest.raises(ValueError, match="cannot refuse"):
            refusing(model).fit(X, y).to_sklearn()
        with pytest.raises(ValueError, match="call fit again"):
            clone(model).fit(X, y).set_params(outlier_label=-1).partial_fit(X, y)
