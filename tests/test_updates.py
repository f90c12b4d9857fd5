"""`partial_fit` does no harm, loses no rare class, and learns what is new."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_digits, make_classification
from sklearn.metrics import log_loss, recall_score
from synthetic import board, rare_clusters

import minsubset as ms

DIGITS = load_digits(return_X_y=True)
KINDS = [{}, {"method": "select"}, {"learn_metric": True}]


def as_released(model, rows):
    """The model of so many `rows`, as a release that remembered no rows would have stored it."""
    attributes = model.get_params() | {
        "n_features_in_": model.n_features_in_,
        "classes_": model.classes_,
        "prototypes_": model.prototypes_,
        "calibration_": model.calibration_,
        "_codes": np.searchsorted(model.classes_, model.y_kept_).astype(np.uint32),
        "_rule": {
            "metric": (model.effective_metric_, 2.0),
            "n_neighbors": 1,
            "is_weighted": False,
        },
        "_seen": rows,
    }
    if model.method == "select":
        attributes["sample_indices_"] = model.sample_indices_
        attributes["_points"] = {"values": model.X_kept_, "dtype": model.X_kept_.dtype.str}
    released = object.__new__(ms.PrototypeClassifier)
    released.__setstate__({"format": 3, "attributes": attributes})
    return released


@pytest.mark.parametrize("options", [*KINDS, {"size": "auto"}, {"metric": "cosine"}])
def test_a_few_good_rows_after_fit_do_no_harm(options):
    (X, y), new = (part[::2] for part in DIGITS), [part[1::2] for part in DIGITS]
    fitted = ms.PrototypeClassifier(**{"size": 40, "effort": 0.3} | options).fit(X[:-50], y[:-50])
    score, loss = fitted.score(*new), log_loss(new[1], fitted.predict_proba(new[0]))
    for model in (pickle.loads(pickle.dumps(fitted)), as_released(fitted, len(y) - 50)):
        for rows in np.split(np.arange(-50, 0), [1, 2, 20]):
            model.partial_fit(X[rows], y[rows])
            assert len(model.X_kept_) == len(fitted.X_kept_)
            assert model.score(*new) >= score - 0.005
            assert log_loss(new[1], model.predict_proba(new[0])) <= 1.2 * loss


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("options", KINDS)
def test_new_classes_leave_the_old_ones_in_place(options, container):
    X, y = container(DIGITS[0][::2]), DIGITS[1][::2]
    queries, truth = container(DIGITS[0][1::2]), DIGITS[1][1::2]
    old, new = np.flatnonzero(y < 5), np.flatnonzero(y >= 5)
    recalls = []
    # How well a metric of the old classes suits the new ones varies with the seed.
    for seed in range(4):
        model = ms.PrototypeClassifier(size=30, effort=0.3, random_state=seed, **options)
        model.fit(X[old], y[old]).partial_fit(X[new], y[new])
        recalls.append(recall_score(truth, model.predict(queries), average=None))
        assert model.X_kept_.shape[0] == 30 and recalls[-1][:5].mean() > 0.86
    assert np.mean(recalls, axis=0)[5:].mean() > 0.86


@pytest.mark.parametrize("forget", [lambda model, rows: model, as_released])
@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_new_cluster_of_a_known_class_is_learned(method, forget):
    rng = np.random.default_rng(0)

    def rows(count, centre):
        return rng.normal(size=(count, 2)) + centre

    model = ms.PrototypeClassifier(method=method, size=6, effort=0.3)
    model = forget(model.fit(np.r_[rows(1500, 0), rows(1500, 6)], np.repeat([0, 1], 1500)), 3000)
    model.partial_fit(rows(60, 14), np.zeros(60, int))
    for centre, label in (0, 0), (6, 1), (14, 0):
        assert (model.predict(rows(300, centre)) == label).mean() > 0.97


@pytest.mark.parametrize("size", ["auto", 60])
def test_many_rows_after_a_small_fit_improve_the_model(size):
    (X, y), new = board(9000), board(3000, 1)
    model = ms.PrototypeClassifier(size=size, effort=0.2).fit(X[:150], y[:150])
    assert model.score(*new) < 0.92
    for rows in np.array_split(np.arange(150, 9000), 3):
        model.partial_fit(X[rows], y[rows])
    assert model.score(*new) > 0.96


@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_stream_keeps_a_rare_class_and_its_count(method):
    (X, y), new = rare_clusters(40_000, 48), rare_clusters(2000, 1000, seed=1)
    model = ms.PrototypeClassifier(method=method, size={0: 12, 1: 12}, effort=0.3)
    for rows in np.array_split(np.random.default_rng(0).permutation(len(y)), 5):
        model.partial_fit(X[rows], y[rows])
    assert np.bincount(model.y_kept_).tolist() == [12, 12]
    assert recall_score(new[1], model.predict(new[0]), average=None).min() > 0.9


def test_a_sample_with_floors_keeps_the_prior():
    rng = np.random.default_rng(0)
    y = (rng.random(60_000) < 0.03).astype(int)
    X, model = rng.normal(size=(60_000, 1)) + 2 * y[:, None], ms.PrototypeClassifier(size=2)
    for rows in np.array_split(np.arange(60_000), 6):
        model.partial_fit(X[rows], y[rows])
    assert model.score(X, y) > 0.972 and abs(model.predict_proba(X)[:, 1].mean() - 0.03) < 0.015


@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_class_without_rows_has_no_probability(method):
    X, y = make_classification(300, 5, flip_y=0.5, random_state=0)
    model = ms.PrototypeClassifier(method=method, size=4, effort=0.2)
    shares = model.partial_fit(X, y, classes=np.arange(50)).predict_proba(X)
    assert not shares[:, 2:].any() and np.allclose(shares.sum(axis=1), 1)


@pytest.mark.parametrize("later", [5, 2000])
@pytest.mark.parametrize("options", KINDS)
def test_ignored_names_rows_that_are_wrong(options, later):
    X, y = board(1000 + later)
    fitted = ms.PrototypeClassifier(size=8, effort=0.2, **options).fit(X[:1000], y[:1000])
    # Wrong rows that are gone are no longer listed, so the batch repeats one.
    X[-1], y[-1] = X[fitted.prototypes_.ignored[0]], y[fitted.prototypes_.ignored[0]]
    for model in (as_released(fitted, 1000), fitted):
        ignored = model.partial_fit(X[1000:], y[1000:]).prototypes_.ignored
        assert len(ignored) and (model.predict(X[ignored]) != y[ignored]).all()


@pytest.mark.parametrize(
    "model",
    [
        ms.CondensedNeighborsClassifier(5, effort=0),
        ms.CondensedNeighborsClassifier(3, weights="distance", edit=3, effort=0),
        *(ms.PrototypeClassifier(size=20, effort=0.05, **options) for options in KINDS),
        ms.PrototypeClassifier(effort=0.05),
    ],
)
def test_a_stream_may_start_with_single_rows(model):
    (X, y), model = DIGITS, clone(model)
    for at in range(40):
        model.partial_fit(X[at : at + 1], y[at : at + 1], classes=range(10))
        assert model.predict_proba(X[:2]).shape == (2, 10)
    assert model.score(X[:40], y[:40]) > 0.7


@pytest.mark.parametrize("dims", [2, 300])
@pytest.mark.parametrize("method", ["learn", "select"])
def test_what_fit_remembers_adds_little_to_a_pickle(method, dims):
    X = np.random.default_rng(0).normal(size=(3000, dims))
    y = (X[:, 0] > 0).astype(int)
    X[:, 0] += 20 * y
    model = ms.PrototypeClassifier(method=method, size=20, effort=0).fit(X, y)
    assert len(pickle.dumps(model)) < 2 * model.X_kept_.nbytes + 16_000 + 3000


def test_changed_parameters_take_effect_with_the_next_batch():
    X, y = board(2000)
    model = ms.PrototypeClassifier(size=20, effort=0.1).fit(X[:-1], y[:-1])
    assert len(model.set_params(size=24).partial_fit(X[-1:], y[-1:]).X_kept_) == 24
    with pytest.raises(ValueError, match="call fit again"):
        model.set_params(method="select").partial_fit(X[-1:], y[-1:])


def test_consistent_prototypes_get_a_later_batch_right():
    X, y = board(700)
    model = ms.PrototypeClassifier(size="consistent", effort=0.2).fit(X[:600], y[:600])
    size, score = len(model.X_kept_), model.score(*board(3000, 1))
    assert model.partial_fit(X[600:], y[600:]).score(X[600:], y[600:]) == 1
    assert len(model.X_kept_) < 2 * size and model.score(*board(3000, 1)) > score - 0.03


@pytest.mark.parametrize("dtype", ["i1", "u2", "f4", "i8", "f8", "?"])
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_rows_are_pickled_no_wider_than_they_came(dtype, method):
    rng = np.random.default_rng(0)
    X, y = (100 * rng.random((200, 500)) ** 9).astype(dtype), rng.integers(5, size=200)
    X = rng.random(X.shape) < 0.5 if dtype == "?" else X
    model = getattr(ms.CondensedNeighborsClassifier(effort=0), method)(X, y)
    copy = pickle.loads(stored := pickle.dumps(model))
    assert len(stored) < X.nbytes + 12_000
    assert copy.X_kept_.dtype == np.float64 and (copy.X_kept_ == X[copy.sample_indices_]).all()


def test_many_more_rows_after_fit_overrule_its_mistakes():
    def rings(rows, seed):
        X = np.random.default_rng(seed).normal(size=(rows, 2))
        return X, np.minimum(1.5 * np.hypot(*X.T), 4).astype(int)

    scores, (queries, truth) = [], rings(3000, seed=9)
    for seed in range(3):
        X, y = rings(1800, seed)
        model = ms.PrototypeClassifier().fit(X[:450], y[:450])
        for rows in np.split(np.arange(450, 1800), 3):
            model.partial_fit(X[rows], y[rows])
        assert len(model.y_kept_) <= len(y) / 10
        scores.append(model.score(queries, truth))
    assert np.mean(scores) > 0.935


def blobs(rows, classes, columns, spread, seed=0):
    centres = spread * np.random.default_rng(7).normal(size=(classes, columns))
    y = np.arange(rows) % classes
    return centres[y] + np.random.default_rng(seed).normal(size=(rows, columns)), y


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("rows", [5, 20])
def test_a_new_class_of_few_wide_rows_is_learned_and_harms_no_other(metric, rows):
    (X, y), (queries, truth) = blobs(2100, 21, 128, 0.6), blobs(4200, 21, 128, 0.6, seed=1)
    model = ms.PrototypeClassifier(metric=metric, effort=0.5).fit(X[y < 20], y[y < 20])
    points, before = model.X_kept_, model.score(queries[truth < 20], truth[truth < 20])
    model.partial_fit(X[y == 20][:rows], y[y == 20][:rows])
    assert np.allclose(model.X_kept_[model.y_kept_ < 20], points, atol=1e-5)
    assert model.score(queries[truth < 20], truth[truth < 20]) > before - 0.007
    assert model.score(queries[truth == 20], truth[truth == 20]) > 0.6


@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_heavy_row_is_learned(method):
    (X, y), (queries, truth) = ([part[start::2] for part in DIGITS] for start in (0, 1))
    model = ms.PrototypeClassifier(size=20, method=method, effort=0.5).fit(X, y)
    for at in np.flatnonzero(model.predict(queries) != truth)[:3]:
        model.partial_fit(queries[[at]], truth[[at]], sample_weight=[1000])
        assert model.predict(queries[[at]]) == truth[at]
    assert model.score(queries, truth) > 0.85


@pytest.mark.parametrize("batch", [1, 3, 100])
def test_batches_of_any_length_follow_swapped_labels(batch):
    (X, y), (later, labels) = blobs(300, 2, 4, 3), blobs(600, 2, 4, 3, seed=1)
    model = ms.PrototypeClassifier(size=4, window=300, effort=0.2).fit(X, y)
    for start in range(0, len(labels), batch):
        model.partial_fit(later[start : start + batch], 1 - labels[start : start + batch])
    assert model.score(X, 1 - y) > 0.99


@pytest.mark.parametrize("limit", [{"effort": 0}, {"time_limit": 0}])
def test_an_update_that_cannot_train_is_no_worse(limit):
    (X, y), (later, labels) = ([part[start::2] for part in DIGITS] for start in (0, 1))
    model = ms.PrototypeClassifier(size=30).fit(X, y)
    before = model.score(*DIGITS)
    assert model.set_params(**limit).partial_fit(later, labels).score(*DIGITS) >= before


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.LostClassWarning")
def test_a_metric_gives_up_rank_for_new_classes_within_its_bytes():
    X, y = DIGITS
    model = ms.PrototypeClassifier(max_bytes=400, learn_metric=True, effort=0.3)
    rank = len(model.fit(X[y < 5], y[y < 5]).components_)
    later, labels = blobs(600, 60, 64, 4)
    model.partial_fit(later, 10 + labels)
    assert model.nbytes <= 400 and len(model.components_) < rank
    assert set(model.y_kept_) == {*range(5), *range(10, 70)}


def test_a_budget_with_refusals_takes_a_class():
    X, y = DIGITS
    model = ms.PrototypeClassifier(max_bytes=2000, outlier_label=-1, learn_metric=True, effort=0.3)
    model.fit(X[y < 8], y[y < 8]).partial_fit(X[y >= 8], y[y >= 8])
    assert model.nbytes <= 2000 and model.score(X[y >= 8], y[y >= 8]) > 0.7
