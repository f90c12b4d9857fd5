"""What users have pickled and saved, in each released format. Never regenerate it."""

import json
import lzma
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


def load_packed(format):
    path = Path(__file__).parent / f"stored/classifiers{format}.pickle.xz"
    return pickle.loads(lzma.decompress(path.read_bytes()))


def rows_of_each_kind(X):
    holed = X.copy()
    holed[np.arange(0, 150, 4), np.arange(0, 150, 4) % 3] = np.nan
    return {
        "dense": X,
        "single": X.astype("f4"),
        "bytes": (X * 10).round().astype("u1"),
        "flags": np.median(X, 0) < X,
        "sparse": sparse.csr_matrix(np.c_[X, np.zeros((150, 8))]),
        "planar": X[:, 2:],
        "holed": holed,
        "frame": pd.DataFrame(X, columns=list("pqrs")),
        "table": np.abs(X[:, None] - X[None, :100]).sum(axis=-1),
    }


PACKED = {format: load_packed(format) for format in (4, 5)}
CASES = [(format, name) for format, stored in PACKED.items() for name in stored["classifiers"]]
KINDS, LABELS = rows_of_each_kind(PACKED[4]["X"]), PACKED[4]["y"]


def assert_answers(model, stored):
    queries = KINDS[stored["kind"]][::5]
    assert model.predict(queries).tolist() == list(stored["labels"])
    np.testing.assert_allclose(model.predict_proba(queries), stored["probabilities"], atol=1e-12)
    np.testing.assert_allclose(model.score_samples(queries), stored["scores"], atol=1e-12)
    assert model.nbytes == stored["nbytes"]


def assert_takes_further_rows(model, stored):
    rows = KINDS[stored["kind"]]
    if hasattr(model, "partial_fit"):
        before = model.score(rows, LABELS)
        assert model.partial_fit(rows[100:], LABELS[100:]).score(rows, LABELS) > before - 0.1
    if hasattr(model, "sample_indices_"):
        assert (LABELS[model.sample_indices_] == model.y_kept_).all()


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.MinsubsetWarning")
@pytest.mark.parametrize("format, name", CASES)
def test_every_kind_of_classifier_opens_whole(format, name, tmp_path):
    stored = PACKED[format]["classifiers"][name]
    models = [stored["model"], pickle.loads(pickle.dumps(stored["model"]))]
    if name != "callable":
        stored["model"].save(tmp_path / "model")
        models.append(ms.load(tmp_path / "model"))
    for model in models:
        assert_answers(model, stored)
        assert model.get_params() == stored["model"].get_params()
        points, expected = model.X_kept_, stored["points"]
        assert (type(points), points.dtype) == (type(expected), expected.dtype)
        dense = (own.toarray() if sparse.issparse(own) else own for own in (points, expected))
        np.testing.assert_array_equal(*dense)
        result = model.subset_ if hasattr(model, "subset_") else model.prototypes_
        assert result == stored["result"]
        stats = stored["result"].stats
        if (format, name) == (4, "by label"):
            # A class that was named, and has had no rows, is now counted too.
            stats["kept_per_label"] = (*stats["kept_per_label"], ("d", 0))
        np.testing.assert_equal(result.stats, stats)
    for model in models[1:]:
        assert_takes_further_rows(model, stored)


@pytest.mark.parametrize("stored", PACKED.values())
def test_the_other_objects_open_whole(stored):
    X, y = stored["X"], stored["y"]
    np.testing.assert_allclose(stored["prototypes"].transform(X[::5]), stored["images"], atol=1e-12)
    assert stored["prototypes"].nbytes <= 200 and len(stored["sampler"].prototypes_) == 6
    assert ms.is_consistent(X, y, stored["gathered"])
    assert ms.is_consistent(X, y, stored["condenser"].sample_indices_)
    assert all(clone(model).fit(X, y).n_features_in_ == 4 for model in stored["unfitted"])


FILES = Path(__file__).parent / "stored/files1"
SAVED = json.loads((FILES / "answers.json").read_text())


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.MinsubsetWarning")
@pytest.mark.parametrize("name", SAVED)
def test_a_saved_file_answers_as_it_did_and_takes_further_rows(name):
    stored = SAVED[name]
    model = ms.load(FILES / f"{name}.safetensors")
    assert_answers(model, stored)
    assert_takes_further_rows(model, stored)
