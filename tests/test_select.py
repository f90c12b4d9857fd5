"""`select_prototypes`."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, load_iris, make_classification
from sklearn.metrics import pairwise_distances, recall_score
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, y = (part[:600] for part in load_digits(return_X_y=True))
PLACES = np.random.default_rng(0).uniform(-1.5, 1.5, (600, 2))
SKEWED = pairwise_distances(X) * np.random.default_rng(0).uniform(1, 1.1, (600, 600))

CASES = {
    **{name: (X, y, name) for name in ("euclidean", "manhattan", "cosine", "chebyshev")},
    "minkowski": (X[:200], y[:200], "minkowski"),
    **{name: (X > 7, y, name) for name in ("hamming", "jaccard")},
    **{f"sparse {name}": (sparse.csr_matrix(X), y, name) for name in ("manhattan", "cosine")},
    "haversine": (PLACES, np.floor(2 * PLACES[:, 0]) % 2, "haversine"),
    "precomputed": (SKEWED, y, "precomputed"),
    "callable": (X[:80], y[:80], lambda a, b: float(np.abs(a - b).sum())),
}


@pytest.mark.parametrize("case", CASES)
def test_any_distance_beats_a_random_sample_and_lists_its_errors(case):
    rows, labels, metric = CASES[case]
    power = {"p": 3} if metric == "minkowski" else {}
    random, chosen = (
        ms.select_prototypes(rows, labels, size=14, metric=metric, effort=effort, **power)
        for effort in (0, 0.3)
    )
    assert len(set(chosen.indices)) == 14 and set(labels[chosen.indices]) == set(labels)
    assert len(chosen.ignored) < 0.7 * len(random.ignored) and not chosen.optimal
    distances = pairwise_distances(rows, metric=metric, **power)[:, chosen.indices]
    is_friend = labels[:, None] == labels[chosen.indices]
    friend, enemy = (
        np.where(side, distances, np.inf).min(axis=1) for side in (is_friend, ~is_friend)
    )
    assert chosen.ignored.tolist() == np.flatnonzero(friend >= enemy * (1 - 1e-12)).tolist()


def test_selection_does_better_on_new_rows_than_counting_errors():
    rng = np.random.default_rng(0)
    rows, queries = rng.normal(size=(2, 1500, 2))
    labels = (rows[:, 0] > 0) ^ (rng.random(1500) < 0.2)

    def score(subset):
        model = KNeighborsClassifier(1).fit(rows[subset.indices], labels[subset.indices])
        return model.score(queries, queries[:, 0] > 0)

    capped = ms.condense(rows, labels, max_size=100, effort=0)
    assert score(ms.select_prototypes(rows, labels, size=100)) > score(capped) + 0.01


def test_class_weight_saves_a_rare_class():
    rows, labels = make_classification(
        2000, 5, weights=[0.97], class_sep=0.6, flip_y=0, random_state=1
    )

    def recall(weight):
        kept = ms.select_prototypes(rows, labels, size=4, class_weight=weight, effort=0.3).indices
        return recall_score(
            labels, KNeighborsClassifier(1).fit(rows[kept], labels[kept]).predict(rows)
        )

    assert recall({1: 30}) > max(0.6, recall(None) + 0.2)


def test_a_failing_callable_raises_its_own_exception():
    def metric(a, b):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        ms.select_prototypes(X, y, size=10, metric=metric)


def test_consistent_rows_are_sent_to_condense():
    with pytest.raises(ValueError, match="use condense"):
        ms.select_prototypes(*load_iris(return_X_y=True), size="consistent")
