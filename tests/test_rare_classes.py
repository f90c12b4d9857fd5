"""Prototypes keep a rare class, and name one that the size has no room for."""

import dask.array as da
import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, recall_score
from synthetic import rare_clusters

import minsubset as ms
import minsubset.dask as msd
from minsubset.exceptions import LostClassWarning

FINDERS = [ms.learn_prototypes, ms.select_prototypes]


@pytest.mark.parametrize("options", [{}, {"class_weight": "balanced"}, {"method": "select"}])
def test_a_rare_class_survives_among_many_rows(options):
    queries, truth = rare_clusters(2000, 1000, seed=1)
    model = ms.PrototypeClassifier(size=20, effort=0.5, **options).fit(*rare_clusters(60_000, 48))
    assert recall_score(truth, model.predict(queries)) > 0.95
    assert model.prototypes_.stats["recall"][1] > 0.95


def test_training_does_not_undo_class_weights():
    def draw(rows, rare, seed):
        X = np.random.default_rng(seed).normal(size=(rows, 2))
        X[:rare] = X[:rare] / 3 + 2
        return X, np.arange(rows) < rare

    queries, truth = draw(2000, 1000, 1)
    model = ms.PrototypeClassifier(size=8, class_weight="balanced").fit(*draw(200_000, 40, 0))
    assert balanced_accuracy_score(truth, model.predict(queries)) > 0.92


def rare_ring(rows=3000, rare=60):
    """One prototype can get less than half of class 1 right."""
    X, angles = np.random.default_rng(0).normal(size=(rows, 2)), np.linspace(0, 6.2, rare)
    X[:rare] = 7 * np.c_[np.cos(angles), np.sin(angles)]
    return X, (np.arange(rows) < rare).astype(int)


@pytest.mark.parametrize("find", FINDERS)
def test_a_lost_class_is_named(find):
    X, y = rare_ring()
    with pytest.warns(LostClassWarning, match=r"have lost 'rare'.*Raise size"):
        found = find(X, np.array(["common", "rare"])[y], size=2)
    assert found.stats["recall"]["rare"] < 0.5 < found.stats["recall"]["common"]


def test_dask_names_a_lost_class_by_all_its_rows():
    X, y = rare_ring()
    with pytest.warns(LostClassWarning, match="have lost 1"):
        found = msd.learn_prototypes(da.from_array(X, (1000, 2)), y, size=2, effort=0.2)
    assert np.isclose(found.stats["recall"][1], 1 - y[found.ignored].sum() / 60)


@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_rare_class_in_small_far_clusters_keeps_each_at_a_given_size(method):
    rng = np.random.default_rng(0)
    far = rng.normal(size=(8, 20))
    centres = np.r_[
        1.2 * rng.normal(size=(32, 20)), 10 * far / np.linalg.norm(far, axis=1)[:, None]
    ]
    cluster = np.r_[rng.integers(32, size=60_000), np.repeat(np.arange(32, 40), 6)]
    X = centres[cluster] + rng.normal(size=(len(cluster), 20))
    y = np.where(cluster < 32, cluster % 2, 2)
    model = ms.PrototypeClassifier(size=40, method=method, effort=0.5).fit(X, y)
    queries = centres[32:, None] + rng.normal(size=(8, 50, 20))
    assert min((model.predict(rows) == 2).mean() for rows in queries) > 0.7
    assert model.score(X, y) > 0.93
