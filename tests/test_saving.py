"""`save` and `load`: one file that runs no code, and that Rust and other readers open."""

import datetime
import enum
import json
import os
import pickle
import shutil
import subprocess
import zlib
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import safetensors
import safetensors.numpy
from sklearn.base import clone
from synthetic import blobs

import minsubset as ms

X, Y = blobs(300)
NAMES = np.array(["alder", "birch", "cedar"])
MODELS = [
    ms.CondensedNeighborsClassifier(3, weights="distance", effort=0, outlier_label="none"),
    ms.PrototypeClassifier(size=9, effort=0.1, learn_metric=True, outlier_label=-1),
    ms.PrototypeClassifier(size=0.03, effort=0.1, method="select", class_weight="balanced"),
    ms.PrototypeClassifier(size=dict.fromkeys(NAMES.tolist(), 2), class_weight={"birch": 2}),
]


class Colour(str, enum.Enum):
    RED, GREEN, BLUE = "r", "g", "b"


def manhattan(a, b):
    return np.abs(a - b).sum()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.safetensors"


def reloaded(model, path):
    model.save(path)
    return ms.load(path)


def condensed(y=Y, **options):
    return ms.CondensedNeighborsClassifier(effort=0, **options).fit(X, y)


def rewrite(path, **changes):
    """Changes some values of a file, and mends its checksum, as another program might."""
    with safetensors.safe_open(path, "np") as file:
        values = json.loads(file.metadata()["minsubset"]) | changes
    tensors = safetensors.numpy.load_file(path)
    stored = safetensors.numpy.save(tensors, {"minsubset": json.dumps(values)})
    header = 8 + int.from_bytes(stored[:8], "little")
    at = header + json.loads(stored[8:header])["checksum"]["data_offsets"][0]
    checksum = zlib.crc32(stored[:at] + stored[at + 4 :]).to_bytes(4, "little")
    path.write_bytes(stored[:at] + checksum + stored[at + 4 :])


@pytest.mark.parametrize("model", MODELS)
def test_a_loaded_model_answers_and_learns_as_the_saved_one(model, path):
    frame, y = pd.DataFrame(X).add_prefix("é"), NAMES[Y]
    model = clone(model).fit(frame[:200], y[:200])
    loaded = reloaded(model, path)
    assert type(loaded) is type(model) and loaded.get_params() == model.get_params()
    assert loaded.to_c() == model.to_c()
    with pytest.raises(ValueError, match="feature names"):
        loaded.predict(frame.iloc[:, ::-1])
    for rows in slice(200, 201), slice(201, 300):
        for own in model, loaded:
            own.partial_fit(frame[rows], y[rows])
        assert (loaded.predict(frame * 2) == model.predict(frame * 2)).all()
        assert (loaded.predict_proba(frame) == model.predict_proba(frame)).all()


@pytest.mark.parametrize("model", MODELS)
def test_without_its_notes_a_file_still_has_the_parameters(model, path):
    model = clone(model).fit(X, NAMES[Y])
    model.save(path)
    rewrite(path, notes=None)
    expected = model.get_params()
    if expected.get("class_weight") == {"birch": 2}:
        expected["class_weight"] = {"alder": 1, "birch": 2, "cedar": 1}
    assert ms.load(path).get_params() == expected


@pytest.mark.parametrize(
    "classes",
    [
        *(np.array([0, 1, 100], dtype) for dtype in ("i1", "u2", ">i4", "i8", "f2", "f4", "f8")),
        np.array([0, 2**63, 2**64 - 1], np.uint64),
        np.array([-(2**63), 0, 2**64 - 1], object),
        np.array([False, True, True]),
        np.array(["", 'é"\n', "😀"], "U20"),
        np.array(["a", "a\0", "b"], object),
        np.array([b"a", b"\xff", b"\0z"]),
        np.array(["2020-01-01", "2021-01-01", "1900-01-01"], "M8[D]"),
        np.array(["2020-01-01", "2021-01-01", "1900-01-01"], "M8[ns]"),
        np.array([1, 2, 3], "m8[s]"),
    ],
)
def test_labels_come_back_in_their_dtype(classes, path):
    model = condensed(classes[Y])
    loaded = reloaded(model, path)
    assert loaded.classes_.dtype == model.classes_.dtype
    assert loaded.predict(X).tolist() == classes[Y].tolist()


@pytest.mark.parametrize("label", [np.nan, -1.5, b"?", False, np.int8(-1)])
def test_an_outlier_label_comes_back(label, path):
    loaded = reloaded(condensed(NAMES[Y], outlier_label=label), path)
    np.testing.assert_equal(loaded.predict(X[:1] + 99)[0], label)


@pytest.mark.parametrize(
    "classes, options, message",
    [
        ([datetime.date(2020, 1, day) for day in (1, 2, 3)], {}, "label datetime.date"),
        (sorted(Colour), {}, "label <Colour"),
        ([1, 2, 2**70], {}, f"label {2**70}"),
        (["a", "b", "\ud800"], {}, "label"),
        ([0, 1, 2], {"outlier_label": pd.NA}, "outlier_label <NA>"),
        ([0, 1, 2], {"metric": manhattan}, "callable metric"),
    ],
)
def test_what_a_file_cannot_hold_says_to_pickle(classes, options, message, path):
    model = condensed(np.fromiter(classes, object)[Y], **options)
    with pytest.raises(ValueError, match=f"{message}.*pickle"):
        model.save(path)
    assert not path.exists()
    assert pickle.loads(pickle.dumps(model)).predict(X).tolist() == model.predict(X).tolist()


def test_parameters_that_are_objects_are_saved_as_what_they_came_to(path):
    options = {"size": 3, "effort": 0, "random_state": np.random.default_rng(0)}
    loaded = reloaded(ms.PrototypeClassifier(init=(X[:9], Y[:9]), **options).fit(X, Y), path)
    assert loaded.init is None and isinstance(loaded.random_state, int)
    assert loaded.partial_fit(X, Y).score(X, Y) > 0.9


def test_all_classes_stay_named(path):
    model = ms.CondensedNeighborsClassifier().partial_fit(X, Y, classes=range(4))
    with pytest.raises(ValueError, match="not in `classes`"):
        reloaded(model, path).partial_fit(X[:1], [4])


def test_another_reader_finds_the_points_and_the_labels(path):
    model = condensed(NAMES[Y])
    model.save(path)
    with safetensors.safe_open(path, "np") as file:
        labels = np.array(json.loads(file.metadata()["minsubset"])["labels"])
        assert (file.get_tensor("points.values") == model.X_kept_).all()
        assert (labels[file.get_tensor("points.classes")] == model.y_kept_).all()


def test_a_file_that_is_not_sound_says_why(path):
    condensed().save(path)
    stored = path.read_bytes()
    for contents, message in [
        (stored[:-1], "truncated"),
        (stored[:100], "truncated"),
        (stored[:-1] + bytes([stored[-1] ^ 1]), "altered"),
        ((2**62).to_bytes(8, "little") + stored[8:], "altered"),
        (b"", "not a file that minsubset"),
        (pickle.dumps(condensed()), "open it with pickle"),
        (safetensors.numpy.save({"weight": np.ones(3)}), "not a file that minsubset"),
    ]:
        path.write_bytes(contents)
        with pytest.raises(ValueError, match=message):
            ms.load(path)
    for changes, message in [
        ({"format": 99}, "format 99.*upgrade minsubset"),
        ({"columns": 77}, '"points"'),
        ({"labels": [1]}, '"labels"'),
        ({"labels": [1, 1, 2]}, "same label"),
        ({"labels": [1, "a", 2]}, "mixes kinds"),
        ({"metric": "callable"}, "callable"),
        ({"notes": "[1]"}, "notes"),
        ({"notes": '{"rows": "U999999999"}'}, "dtype"),
    ]:
        path.write_bytes(stored)
        rewrite(path, **changes)
        with pytest.raises(ValueError, match=message):
            ms.load(path)


def test_saving_replaces_a_file_whole_and_leaves_nothing_else(path):
    path.write_bytes(b"earlier")
    path.chmod(0o600)
    with path.open("rb") as reader:
        if os.name == "nt":
            reader.close()
        condensed().save(str(path))
        assert reader.closed or (reader.read(), path.stat().st_mode & 0o777) == (b"earlier", 0o600)
    with pytest.raises(FileNotFoundError, match="absent"):
        condensed().save(path.parent / "absent" / "model")
    with pytest.raises(FileNotFoundError, match="absent"):
        ms.load(path.parent / "absent")
    with pytest.raises(OSError, match="regular file"):
        condensed().save(path.parent)
    with pytest.raises(ValueError, match="not fitted"):
        ms.PrototypeClassifier().save(path)
    assert list(path.parent.iterdir()) == [path] and ms.load(path).score(X, Y) == 1


@pytest.mark.parametrize("model", MODELS)
def test_a_pickle_has_no_private_class_and_opens_as_a_memory_map(model, path):
    model = clone(model).fit(X, NAMES[Y])
    assert b"minsubset._" not in pickle.dumps(model)
    joblib.dump(model, path)
    mapped = joblib.load(path, mmap_mode="r")
    assert (mapped.predict(X) == model.predict(X)).all()
    assert mapped.partial_fit(X, NAMES[Y]).score(X, NAMES[Y]) > 0.85


def update_in_rust(path, X, labels):
    root = Path(__file__).parent.parent
    if not (shutil.which("cargo") and (root / "Cargo.toml").exists()):
        pytest.skip("needs cargo and the crate")
    lines = (" ".join(map(str, [label, *row])) for label, row in zip(labels, X, strict=True))
    command = ["cargo", "run", "-q", "--locked", "--profile", "test", "--example", "update_saved"]
    subprocess.run([*command, path], input="\n".join(lines), text=True, cwd=root, check=True)
    return ms.load(path)


@pytest.mark.parametrize("model", MODELS[:3])
def test_a_model_fitted_in_python_is_updated_in_rust_and_asked_in_python(model, path):
    names = np.array(["b", "c", "ash-grey"])
    model = clone(model).fit(X[Y < 2], names[Y[Y < 2]].astype("U1"))
    model.save(path)
    loaded = update_in_rust(path, X[Y == 2], names[Y[Y == 2]])
    assert loaded.classes_.tolist() == sorted(names) and loaded.get_params() == model.get_params()
    assert loaded.score(X, names[Y]) > 0.85
    likeliest = loaded.classes_[loaded.predict_proba(X).argmax(axis=1)]
    assert (likeliest == names[Y]).mean() > 0.9


def test_a_model_fitted_in_rust_is_updated_in_python(path):
    known = np.flatnonzero(Y > 0)[np.argsort(-Y[Y > 0], kind="stable")]
    model = update_in_rust(path, X[known], NAMES[Y[known]])
    assert model.classes_.tolist() == ["birch", "cedar"]
    assert model.get_params() == ms.PrototypeClassifier().get_params()
    assert model.partial_fit(X[Y == 0], NAMES[Y[Y == 0]]).score(X, NAMES[Y]) > 0.95
