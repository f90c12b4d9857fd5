"""A few stray labels take no row from its majority, and do not inflate a model."""

import warnings

import numpy as np
import pytest

import minsubset as ms
from minsubset.exceptions import LostClassWarning


@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_stray_label_leaves_a_crowded_row_to_its_majority(method):
    rng = np.random.default_rng(3)
    X = rng.integers(2, size=(500, 2))
    truth = X @ [1, 2]
    y = np.where(rng.random(500) < 0.05, rng.integers(4, 12, 500), truth)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LostClassWarning)
        assert ms.PrototypeClassifier(method=method).fit(X, y).score(X, truth) == 1


@pytest.mark.parametrize("options", [{"size": 26}, {"max_bytes": 3000}])
@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_give_a_crowded_row_to_a_stray_label(options, seed):
    rng = np.random.default_rng(seed)
    place = rng.integers(16, size=1500)
    X, truth = 1234.5 + 0.37 * np.c_[place % 4, place // 4] ** 2, place // 2 % 3
    y = np.where(rng.random(1500) < 0.05, rng.integers(6, size=1500), truth)
    assert ms.PrototypeClassifier(learn_metric=True, **options).fit(X, y).score(X, truth) == 1


@pytest.mark.parametrize("corner", range(4))
@pytest.mark.parametrize("options", [{"size": 5}, {"size": 9}, {}], ids=str)
def test_rounding_does_not_take_a_stray_prototype_back_to_a_crowded_row(corner, options):
    place = np.r_[corner, np.arange(1200) % 4]
    X, y = 30.0 * np.c_[place % 2, place // 2], np.r_[-1, place[1:]]
    assert ms.learn_prototypes(X, y, max_bytes=2000, **options).ignored.tolist() == [0]


@pytest.mark.parametrize("seed", [1, 2])
def test_stray_labels_do_not_inflate_an_automatic_size(seed):
    rng = np.random.default_rng(seed)
    cluster = rng.integers(6, size=10_000)
    x = rng.normal(size=len(cluster)) + np.array([0, 10, 30, 40, 60, 90])[cluster]
    y = np.array([0, 1, 0, 2, 1, 2])[cluster]
    y = np.where(rng.random(len(y)) < 0.01, rng.integers(6, size=len(y)), y)
    found = ms.learn_prototypes(np.c_[x], y)
    assert len(found) <= 60 and len(found.ignored) < 130
