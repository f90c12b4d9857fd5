"""A model fits in its budget of bytes, and what it scores is what it ships."""

import pickle
import re

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, load_wine
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, Y = load_digits(return_X_y=True)
TRAIN, TEST = (X[::2], Y[::2]), (X[1::2], Y[1::2])

pytestmark = pytest.mark.filterwarnings("ignore::minsubset.exceptions.LostClassWarning")


@pytest.mark.parametrize(("budget", "least"), [(500, 0.85), (2000, 0.94)])
@pytest.mark.parametrize("learn_metric", [False, True])
def test_a_small_budget_still_gives_a_good_model(budget, least, learn_metric):
    model = ms.PrototypeClassifier(max_bytes=budget, learn_metric=learn_metric, effort=0.5)
    assert model.fit(*TRAIN).nbytes == model.prototypes_.nbytes <= budget
    assert model.score(*TEST) > least
    stored = pickle.loads(pickle.dumps(model))
    assert stored.prototypes_ == model.prototypes_ and stored.to_c() == model.to_c()


@pytest.mark.parametrize("seed", range(24))
def test_the_budget_holds_on_awkward_rows(seed):
    rng = np.random.default_rng(seed)
    rows, dims, classes = rng.choice([12, 200]), rng.choice([1, 3, 70]), rng.integers(1, 7)
    y = np.arange(rows) % classes
    X = rng.normal(size=(rows, dims)) + 3 * rng.normal(size=(classes, dims))[y]
    X = X * 10.0 ** rng.integers(-2, 3, dims) + 1e4 * (rng.random(dims) < 0.1)
    X[0, 0] = rng.choice([0, 99_999])
    X = [np.asarray, np.float32, sparse.csr_array][seed % 3](X)
    options = {
        "learn_metric": [False, True, "auto"][rng.integers(3)],
        "metric": rng.choice(["euclidean", "cosine"]).item(),
        "effort": rng.choice([0, 0.1]).item(),
    }
    with pytest.raises(ValueError, match="the least that would do") as caught:
        ms.learn_prototypes(X, y, max_bytes=1, **options)
    least = int(re.search(r"would do is (\d+)", str(caught.value))[1])
    with pytest.raises(ValueError, match=f"would do is {least}"):
        ms.learn_prototypes(X, y, max_bytes=least - 1, **options)
    for budget in least, int(least * rng.uniform(1, 8)):
        found = ms.learn_prototypes(X, y, max_bytes=budget, **options)
        assert found.nbytes <= budget and set(found.y) == set(y)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("learn_metric", [False, True])
def test_the_rounded_points_serve_scikit_learn(metric, learn_metric):
    options = {"metric": metric, "learn_metric": learn_metric, "effort": 0.2}
    found = ms.learn_prototypes(*TRAIN, max_bytes=1000, **options)
    predicted = KNeighborsClassifier(1).fit(found.X, found.y).predict(found.transform(TRAIN[0]))
    assert set(np.flatnonzero(predicted != TRAIN[1])) <= set(found.ignored)
    assert len(found.ignored) < 90


def test_a_given_size_and_rank_are_kept():
    options = {"size": 15, "n_components": 6, "learn_metric": True, "effort": 0.2}
    found = ms.learn_prototypes(*TRAIN, max_bytes=900, **options)
    assert found.X.shape == (15, 6) and found.nbytes <= 900
    with pytest.raises(ValueError, match="too small for 15 points"):
        ms.learn_prototypes(*TRAIN, max_bytes=100, **options)


@pytest.mark.parametrize("learn_metric", [False, True])
def test_new_classes_fit_in_the_same_budget(learn_metric):
    (X, y), options = TRAIN, {"learn_metric": learn_metric, "effort": 0.3}
    model = ms.PrototypeClassifier(max_bytes=2000, **options).fit(X[y < 8], y[y < 8])
    model.partial_fit(X[y >= 8], y[y >= 8])
    assert model.nbytes <= 2000 and model.score(*TEST) > 0.85


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_bytes": 0}, "max_bytes"),
        ({"max_bytes": 4000, "size": "consistent"}, 'max_bytes cannot go with size="consistent"'),
        ({"max_bytes": 4000, "method": "select"}, 'max_bytes=4000 needs method="learn"'),
    ],
)
def test_what_cannot_have_a_budget_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ms.PrototypeClassifier(**options).fit(*load_wine(return_X_y=True))
