"""Small clusters get a prototype on every route, or a warning says that they have none."""

import re
import warnings

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import sparse

import minsubset as ms
import minsubset.dask as msd
from minsubset.exceptions import LostClassWarning

pytestmark = pytest.mark.filterwarnings("error::minsubset.exceptions.MinsubsetWarning")

#: The small cluster has label 0, and lies behind the large one of label 1.
CENTRES = np.array([[0, 20], [10, 20], [20, 20]])


def clusters(rows, small=12, strays=0.05, seed=0):
    rng = np.random.default_rng(seed)
    cluster = rng.permutation(np.r_[np.arange(rows - small) % 2, [2] * small])
    y = np.where((rng.random(rows) < strays) & (cluster < 2), 1 - cluster, cluster % 2)
    return CENTRES[cluster] + rng.normal(size=(rows, 2)), y, cluster


def recalls(predict):
    X, y, cluster = clusters(300, small=100, strays=0, seed=1)
    return np.bincount(cluster, predict(X) == y) / 100


def on_dask(X, y, **options):
    with dask.config.set(scheduler="synchronous"):
        found = msd.learn_prototypes(da.from_array(X, (len(y) // 7, -1)), y, **options)
    return found, lambda rows: msd.predict(found, da.from_array(rows)).compute()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"size": 4},
        {"size": {0: 2, 1: 2}},
        {"learn_metric": True},
        {"max_bytes": 200},
        {"method": "select"},
        {"method": "select", "size": 4},
        {"method": "select", "size": 4, "metric": "manhattan"},
    ],
    ids=str,
)
def test_a_small_cluster_survives_beside_stray_labels(options):
    X, y, _ = clusters(20_000)
    model = ms.PrototypeClassifier(**options).fit(X, y)
    assert recalls(model.predict).min() > 0.9
    assert np.array_equal(model.prototypes_.ignored, np.flatnonzero(model.predict(X) != y))
    if "size" in options:
        assert len(model.y_kept_) == 4
    if isinstance(options.get("size"), dict):
        assert np.bincount(model.y_kept_).tolist() == [2, 2]
    if "max_bytes" in options:
        assert model.nbytes <= 200


def test_a_small_cluster_survives_in_sparse_rows():
    X, y, _ = clusters(20_000)
    model = ms.PrototypeClassifier().fit(sparse.csr_array(X), y)
    assert recalls(lambda rows: model.predict(sparse.csr_array(rows))).min() > 0.9


@pytest.mark.parametrize("method", ["learn", "select"])
@pytest.mark.parametrize("first", ["fit", "partial_fit"])
@pytest.mark.parametrize("arrival", ["first", "last", "throughout"])
def test_a_small_cluster_survives_a_stream(method, first, arrival):
    X, y, cluster = clusters(24_000, small=18, strays=0.02)
    order = {"first": cluster != 2, "last": cluster == 2, "throughout": 0 * y}[arrival]
    model = ms.PrototypeClassifier(method=method, size=4, effort=0.5)
    for at, rows in enumerate(np.array_split(np.argsort(order, kind="stable"), 4)):
        getattr(model, "partial_fit" if at else first)(X[rows], y[rows])
    assert recalls(model.predict).min() > 0.9


def test_a_new_cluster_after_fit_gets_a_prototype_and_harms_no_other():
    X, y, cluster = clusters(5000, small=10)
    model = ms.PrototypeClassifier().fit(X[cluster < 2], y[cluster < 2])
    for row in np.flatnonzero(cluster == 2):
        model.partial_fit(X[[row]], y[[row]])
    assert recalls(model.predict).min() > 0.9


def test_a_batch_of_stray_classes_takes_no_cluster_from_a_fit():
    X, y, _ = clusters(8000, small=2000, strays=0)
    model = ms.PrototypeClassifier().fit(X[100:], y[100:])
    assert recalls(model.partial_fit(X[:100], 2 + np.arange(100) % 3).predict).min() > 0.95


@pytest.mark.parametrize("method", ["learn", "select"])
def test_a_stray_class_after_fit_takes_few_rows(method):
    X, y, _ = clusters(4000, small=1000, strays=0)
    model = ms.PrototypeClassifier(method=method, effort=0.3).fit(X[20:], y[20:])
    assert recalls(model.partial_fit(X[:20], [7] * 20).predict).min() > 0.95
    assert recalls(model.remove_classes([7]).predict).min() > 0.98
    assert model.partial_fit(X[:20] + 100, [8] * 20).predict(X[:1] + 100) == 8


@pytest.mark.parametrize("seed", range(6))
def test_one_mistyped_label_after_fit_is_harmless(seed):
    X, y, _ = clusters(900, small=300, strays=0, seed=seed)
    model = ms.PrototypeClassifier(effort=0.3).fit(X[1:], y[1:])
    assert recalls(model.partial_fit(X[:1], [7]).predict).min() > 0.92


@pytest.mark.parametrize("seed", range(3))
def test_a_mistyped_label_that_must_be_selected_amid_a_cluster_is_named(seed):
    X, y, _ = clusters(900, small=300, strays=0, seed=seed)
    model = ms.PrototypeClassifier(method="select", effort=0.3).fit(X, y)
    with pytest.warns(LostClassWarning) as caught:
        model.partial_fit(CENTRES[[1]], [7])
    assert re.match("the new rows of 7 lie among.*remove_classes", str(caught[0].message))
    assert recalls(model.predict).min() < 0.92
    assert recalls(model.remove_classes([7]).predict).min() > 0.98


def test_a_cluster_that_comes_a_row_at_a_time_survives_a_noisy_stream():
    X, y, cluster = clusters(160_000, small=1, strays=0.1)
    X[60_000::10_000], y[60_000::10_000] = CENTRES[2] + X[:10] - CENTRES[cluster[:10]], 0
    model = ms.PrototypeClassifier(effort=0.3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LostClassWarning)
        for rows in np.split(np.arange(len(y)), range(60_000, len(y), 10_000)):
            model.partial_fit(X[rows], y[rows])
    assert recalls(model.predict).min() > 0.9


@pytest.mark.parametrize("options", [{}, {"size": 4}, {"size": {0: 2, 1: 2}}], ids=str)
def test_a_cluster_that_no_shard_shows_survives_on_dask(options):
    X, y, _ = clusters(800_000, small=20, strays=0.01)
    found, predict = on_dask(X, y, **options)
    assert recalls(predict).min() > 0.9
    assert np.array_equal(found.ignored, np.flatnonzero(predict(X) != y))
    assert len(found) == (4 if options else 3) == sum(dict(found.stats["kept_per_label"]).values())


def test_dask_keeps_prototypes_that_single_precision_would_spoil():
    X, y, _ = clusters(600, small=200, strays=0)
    X = np.c_[X, 1e7 * (np.arange(600) % 3)]
    assert len(on_dask(X, y)[0].ignored) == 0


@pytest.mark.parametrize("route", ["learn", "select", "stream", "after fit", "dask"])
def test_a_cluster_that_the_size_has_no_room_for_is_named(route):
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(4), [1000, 1000, 1000, 40])
    X = np.c_[10 * cluster, 0 * cluster] + rng.normal(size=(len(cluster), 2))
    y, model = np.array(["a", "b"])[cluster % 2], ms.PrototypeClassifier(size=3)
    with pytest.warns(
        LostClassWarning, match=r"a cluster of 'b': they get 40 rows.*Raise size"
    ) as w:
        if route == "stream":
            model.partial_fit(X, y)
        elif route == "after fit":
            model.fit(X[:3000], y[:3000]).partial_fit(X[3000:], y[3000:])
        elif route == "dask":
            on_dask(X, y, size=3)
        else:
            getattr(ms, f"{route}_prototypes")(X, y, size=3)
    assert len(w) == 1


@pytest.mark.parametrize("dims", [1, 2, 5])
@pytest.mark.parametrize("is_rounded", [False, True])
def test_chance_clumps_in_overlapping_classes_give_no_warning(dims, is_rounded):
    rng = np.random.default_rng(dims)
    y = rng.integers(2, size=20_000)
    X = rng.normal(size=(len(y), dims)) + 1.5 * y[:, None] / np.sqrt(dims)
    X = np.round(X * 20 / dims**2) if is_rounded else X
    model = ms.PrototypeClassifier(size=8, effort=0.5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for rows in np.array_split(np.arange(len(y)), 4):
            model.partial_fit(X[rows], y[rows])
        model.fit(X, y), on_dask(X, y, size=8, effort=0.5)
    assert not caught
