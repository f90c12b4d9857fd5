"""Programs written for KNeighborsClassifier, with only the class changed; and the way back."""

import pickle
import subprocess
import sys

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from scipy import sparse
from skl2onnx import to_onnx
from sklearn.datasets import load_wine, make_classification
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, Y = make_classification(700, 5, n_informative=4, n_redundant=0, n_classes=3, random_state=0)
X, QUERIES, Y = X[:400], X[400:], Y[:400]


def scaled_gap(a, b, scale=1):
    return abs(a - b) @ (scale * np.arange(1, 6) % 7)


def dense(answer):
    return answer.toarray() if sparse.issparse(answer) else answer


@pytest.mark.filterwarnings("ignore:p=1 is taken", "ignore:Parameter p is found")
@pytest.mark.parametrize(
    "k, options",
    [
        (1, {}),
        (3, {"weights": "distance"}),
        (4, {"weights": "distance", "metric": "cosine"}),
        (4, {"weights": None, "metric": "cityblock"}),
        (3, {"p": 1}),
        (2, {"metric": "minkowski", "p": 3, "algorithm": "ball_tree", "leaf_size": 5}),
        (1, {"metric": "minkowski", "metric_params": {"p": 1.5}, "n_jobs": -1}),
        (3, {"metric": scaled_gap, "metric_params": {"scale": 3}, "algorithm": "brute"}),
    ],
)
def test_it_answers_as_the_peer_does_on_the_kept_rows(k, options):
    rows = 120 if callable(options.get("metric")) else 400
    ours = ms.CondensedNeighborsClassifier(k, effort=0, **options).fit(X[:rows], Y[:rows])
    peer = KNeighborsClassifier(k, **options).fit(X[ours.sample_indices_], ours.y_kept_)
    queries = QUERIES[: rows // 2]
    for program in (
        lambda model: model.predict(queries),
        lambda model: model.predict_proba(queries),
        lambda model: model.kneighbors(queries),
        lambda model: model.kneighbors(queries, 7, False),
        lambda model: model.kneighbors(),
        lambda model: model.kneighbors_graph(queries, mode="distance"),
        lambda model: model.kneighbors_graph(n_neighbors=2),
        lambda model: model.n_samples_fit_,
    ):
        np.testing.assert_allclose(dense(program(ours)), dense(program(peer)), atol=1e-9)
    assert callable(peer.metric) or ours.effective_metric_ == peer.effective_metric_
    assert (ours.to_sklearn().predict(queries) == peer.predict(queries)).all()


@pytest.mark.filterwarnings("ignore:.*rows conflict")
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("seed", range(4))
def test_a_weighted_vote_is_right_for_every_row(metric, container, seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(1, 30, (300, 6)) * (rng.random((300, 6)) < 0.5) + np.eye(6)[seed]
    rows = container(np.unique(rows, axis=0).astype(["f4", "f8"][seed % 2]))
    y = (rows @ np.arange(6) > 100) + (rng.random(rows.shape[0]) < 0.1).astype(int)
    options = {"n_neighbors": 2 + seed, "weights": "distance", "metric": metric}

    subset = ms.condense(rows, y, effort=0.05, **options)
    peer = KNeighborsClassifier(**options).fit(rows[subset.indices], y[subset.indices])
    assert set(np.flatnonzero(peer.predict(rows) != y)) <= set(subset.ignored)
    assert subset.stats["outvoted"] == 0 and len(subset.ignored) < 10 and len(subset) < 0.8 * len(y)


@pytest.mark.parametrize("size", [12, 150])
def test_max_size_lists_what_a_weighted_vote_gets_wrong(size):
    model = ms.CondensedNeighborsClassifier(3, weights="distance", max_size=size, effort=0).fit(
        X, Y
    )
    assert len(model.X_kept_) <= size
    assert set(np.flatnonzero(model.predict(X) != Y)) <= set(model.subset_.ignored)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"weights": np.sqrt}, "weights"),
        ({"algorithm": "fast"}, "algorithm"),
        ({"metric": "minkowski", "metric_params": {"w": np.ones(5)}}, "multiply the columns"),
        ({"method": "boundary", "n_neighbors": 3}, "n_neighbors=3 cannot be combined"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ms.CondensedNeighborsClassifier(**options).fit(X, Y)


def test_more_neighbours_than_kept_rows_are_refused():
    model = ms.CondensedNeighborsClassifier().fit([[0], [1], [9]], [0, 0, 1])
    for arguments in (([[0]], 3), (None, 2)):
        with pytest.raises(ValueError, match="n_samples_fit = 2"):
            model.kneighbors(*arguments)


def test_a_table_goes_to_scikit_learn_with_all_its_columns():
    model = ms.CondensedNeighborsClassifier(metric="precomputed", effort=0)
    model.fit(pairwise_distances(X), Y)
    queries, peer = pairwise_distances(QUERIES, X), KNeighborsClassifier(1, metric="precomputed")
    assert (model.to_sklearn().predict(queries) == model.predict(queries)).all()
    np.testing.assert_allclose(
        model.kneighbors(), peer.fit(model.X_kept_, model.y_kept_).kneighbors()
    )


EXPORTED = [
    ms.CondensedNeighborsClassifier(3, effort=0),
    ms.CondensedNeighborsClassifier(metric="manhattan", effort=0),
    ms.PrototypeClassifier(size=9, effort=0.2),
    ms.PrototypeClassifier(size=9, effort=0.2, method="select"),
    ms.PrototypeClassifier(size=9, effort=0.2, learn_metric=True),
    ms.PrototypeClassifier(size=9, effort=0.2, learn_metric=True, metric="cosine"),
]


@pytest.mark.parametrize("model", EXPORTED)
@pytest.mark.parametrize("offset", [0, 300])
def test_it_runs_in_onnxruntime(model, offset):
    offset = offset * (model.metric != "cosine")
    rows, queries = (np.float32(part + offset) for part in (X, QUERIES))
    plain, expected = model.fit(rows, Y).to_sklearn(), model.predict(queries)
    assert (plain.predict(queries) == expected).all()
    session = onnxruntime.InferenceSession(to_onnx(plain, rows[:1]).SerializeToString())
    assert (session.run(None, {"X": queries})[0] == expected).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", EXPORTED)
def test_the_export_knows_the_names_of_columns_and_classes(model):
    frame, y = load_wine(return_X_y=True, as_frame=True)
    plain = model.fit(frame, pd.Series(list("abc"))[y]).to_sklearn()
    assert (plain.predict(frame) == model.predict(frame)).all()
    with pytest.raises(ValueError, match="feature names"):
        plain.predict(frame.iloc[:, ::-1])


@pytest.mark.parametrize("columns", [30, 5000])
def test_a_metric_that_was_learned_on_sparse_rows_exports_for_sparse_rows(columns):
    rows = sparse.random(200, columns, 10 / columns, "csr", random_state=0)
    model = ms.PrototypeClassifier(size=6, learn_metric=True, effort=0.1).fit(rows, Y[:200])
    assert (model.to_sklearn().predict(rows) == model.predict(rows)).all()


def test_the_export_unpickles_without_this_package():
    program = (
        "import pickle, sys; sys.modules['minsubset'] = None\n"
        "for model, queries, labels in pickle.load(sys.stdin.buffer):\n"
        "    assert (model.predict(queries) == labels).all()"
    )
    cases = [(m.fit(X, Y).to_sklearn(), QUERIES, m.predict(QUERIES)) for m in EXPORTED]
    subprocess.run([sys.executable, "-c", program], input=pickle.dumps(cases), check=True)
