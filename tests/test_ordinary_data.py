"""Prototypes on rare classes, outliers, stray labels and awkward columns."""

import warnings

import dask.array as da
import numpy as np
import pytest
import stress_prototypes
from scipy import sparse
from sklearn.datasets import load_digits, load_iris
from sklearn.metrics import balanced_accuracy_score, log_loss, recall_score
from test_updates import board, rare_clusters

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


@pytest.mark.parametrize("learn_metric", [False, True])
@pytest.mark.parametrize("sentinel", [-999, 99_999, 1e12])
def test_one_wild_cell_does_no_harm(learn_metric, sentinel):
    X, y = board(2000)
    X[5, 0] = sentinel
    model = ms.PrototypeClassifier(size=32, learn_metric=learn_metric).fit(X, y)
    assert model.score(*board(2000, 1)) > 0.96


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.PrecisionWarning")
def test_a_column_with_a_huge_range_does_not_drown_the_others():
    (X, y), day = board(5000), np.arange(5000) % 3
    X = np.c_[X, 1.7e9 + 86_400 * day]
    assert ms.PrototypeClassifier(size=100).fit(X[:3000], y[:3000]).score(X[3000:], y[3000:]) > 0.93


@pytest.mark.parametrize("rows", [1000, 100_000])
def test_confidence_matches_accuracy_and_is_reported_truly(rows):
    model, (X, y) = ms.PrototypeClassifier().fit(*board(rows)), board(5000, 1)
    shares = model.predict_proba(X)
    assert abs(shares.max(axis=1).mean() - model.score(X, y)) < 0.02
    assert abs(model.calibration_["log_loss"] - log_loss(y, shares)) < 0.06


def test_the_search_for_a_size_ends_where_all_rows_are_nearly_perfect():
    sizes = ms.learn_prototypes(*board(400_000), effort=0.3).stats["curve"][:, 0]
    assert sizes.max() <= 2048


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


def test_dask_takes_a_budget_and_a_start():
    X, y = board(3000)
    earlier = ms.learn_prototypes(X, y, size=20, effort=0.2)
    found = msd.learn_prototypes(da.from_array(X, (1000, 2)), y, max_bytes=120, init=earlier)
    assert found.nbytes <= 120 and len(found) == 20 and len(found.ignored) < 300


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


@pytest.mark.parametrize("find", FINDERS)
def test_a_row_of_weight_zero_is_absent(find):
    X, y = load_iris(return_X_y=True)
    rows = np.flatnonzero(np.arange(150) % 3)
    weighted = find(X, y, size=6, sample_weight=np.arange(150) % 3 > 0)
    plain = find(X[rows], y[rows], size=6)
    assert weighted.ignored.tolist() == rows[plain.ignored].tolist()
    if find is ms.select_prototypes:
        assert weighted.indices.tolist() == rows[plain.indices].tolist()
    else:
        assert (weighted.X == plain.X).all()


@pytest.mark.parametrize("size", ["auto", "consistent"])
def test_cut_short_says_whether_time_ran_out(size):
    X, y = load_digits(return_X_y=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.exceptions.MinsubsetWarning)
        assert ms.learn_prototypes(X, y, size=size, effort=1e6, time_limit=0.05).stats["cut_short"]
    assert not ms.learn_prototypes(X[:200], y[:200], size=size, effort=0.1).stats["cut_short"]


def test_sparse_prototypes_keep_their_bound():
    kinds = np.arange(1000) % 60
    found = ms.learn_prototypes(sparse.csr_array(np.eye(60)[kinds]), kinds % 2, size=2)
    assert np.diff(found.X.indptr).max() <= 32


@pytest.mark.parametrize("seed", [1, 2])
def test_stray_labels_do_not_inflate_an_automatic_size(seed):
    rng = np.random.default_rng(seed)
    cluster = rng.integers(6, size=10_000)
    x = rng.normal(size=len(cluster)) + np.array([0, 10, 30, 40, 60, 90])[cluster]
    y = np.array([0, 1, 0, 2, 1, 2])[cluster]
    y = np.where(rng.random(len(y)) < 0.01, rng.integers(6, size=len(y)), y)
    found = ms.learn_prototypes(np.c_[x], y)
    assert len(found) <= 60 and len(found.ignored) < 130


@pytest.mark.parametrize("corner", range(4))
@pytest.mark.parametrize("options", [{"size": 5}, {"size": 9}, {}], ids=str)
def test_rounding_does_not_take_a_stray_prototype_back_to_a_crowded_row(corner, options):
    place = np.r_[corner, np.arange(1200) % 4]
    X, y = 30.0 * np.c_[place % 2, place // 2], np.r_[-1, place[1:]]
    assert ms.learn_prototypes(X, y, max_bytes=2000, **options).ignored.tolist() == [0]


# The seeds from 21 on draw lost clusters and miscalibrated models that are hard to find.
@pytest.mark.parametrize(
    "seed", [*range(8), 21, 105, 135, 248, 640, 702, 5107, 10_024, 10_193, 10_514, 20_176, 20_428]
)
def test_stress(seed):
    stress_prototypes.check(seed, most_rows=2000 if seed < 8 else 40_000)


@pytest.mark.parametrize("find", [ms.learn_prototypes, ms.select_prototypes])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_few_repeated_rows_get_a_size_that_fits_them(find, is_weighted):
    X = np.arange(10 if is_weighted else 60)[:, None] % 10
    found = find(X, X[:, 0] % 3, sample_weight=np.full(10, 6) if is_weighted else None)
    assert len(found.ignored) == 0
    if find is ms.select_prototypes:
        assert X[found.indices, 0].tolist() == list(range(10))
