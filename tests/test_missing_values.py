"""metric="nan_euclidean", against scikit-learn and against fractions."""

import pickle
from fractions import Fraction
from math import inf

import brute_force
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from imblearn.pipeline import make_pipeline
from scipy import sparse
from sklearn.datasets import load_digits, load_wine, make_blobs
from sklearn.metrics.pairwise import nan_euclidean_distances
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

import minsubset as ms
import minsubset.dask
from minsubset.exceptions import IgnoredRowsWarning, PrecisionWarning

NAN = np.nan
METRIC = {"metric": "nan_euclidean"}

pytestmark = pytest.mark.filterwarnings("ignore::minsubset.exceptions.MinsubsetWarning")


def condensed(**options):
    return ms.CondensedNeighborsClassifier(**{"effort": 0.1} | METRIC | options)


def learned(**options):
    return ms.PrototypeClassifier(**{"effort": 0.1} | METRIC | options)


def selected(**options):
    return learned(method="select", **options)


MODELS = [condensed, selected, learned]


def with_gaps(X, share=0.2, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, NAN, X)


def blobs(rows=600, columns=8, centers=4):
    X, y = make_blobs(rows, n_features=columns, centers=centers, cluster_std=2, random_state=0)
    return with_gaps(X), y


def exact_distances(X):
    def measure(a, b):
        gaps = [Fraction(u) - Fraction(v) for u, v in zip(a, b, strict=True) if u == u and v == v]
        return sum(gap * gap for gap in gaps) / len(gaps) if gaps else inf

    return [[measure(a, b) for b in X.tolist()] for a in X.tolist()]


def grid(seed, most):
    """Full of ties, duplicates and rows that share no column."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, most), rng.integers(1, 5)
    X = with_gaps(rng.integers(0, 5, shape) * rng.choice([1, 0.1]), rng.random() * 0.6, seed)
    X[0, 0] = 1
    return rng, X, rng.integers(0, 3, len(X))


@pytest.mark.parametrize("columns", [1, 3, 47, 64, 130])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_distances_are_scikit_learns(columns, dtype):
    X = with_gaps(np.random.default_rng(0).normal(size=(90, columns)), 0.4).astype(dtype)
    model = condensed(keep=[0, 1]).fit(X[:40], np.arange(40) % 2)
    distances, positions = model.kneighbors(X[40:], len(model.X_kept_))
    expected = nan_euclidean_distances(X[40:].astype(float), model.X_kept_)
    expected = np.take_along_axis(np.nan_to_num(expected, nan=inf), positions, axis=1)
    np.testing.assert_allclose(distances, expected, atol=1e-9)
    assert (distances[:, :-1] <= distances[:, 1:]).all()


def test_violations_match_fractions():
    for seed in range(300):
        rng, X, y = grid(seed, 25)
        kept = np.flatnonzero(rng.random(len(X)) < 0.4)
        expected = list(brute_force.failing_rows(exact_distances(X), y, kept))
        assert ms.violations(X, y, kept, **METRIC).tolist() == expected, seed


def test_every_row_is_right_or_ignored_and_only_with_cause():
    for seed in range(300):
        _, X, y = grid(seed, 40)
        subset, distances = ms.condense(X, y, effort=seed % 2, **METRIC), exact_distances(X)
        assert set(brute_force.failing_rows(distances, y, subset.indices)) <= set(subset.ignored)
        for row in subset.ignored:
            enemies = np.array(distances[row])[y != y[row]]
            assert np.isnan(X[row]).all() or (enemies == 0).any(), seed


def test_minimum_matches_fractions():
    solved = 0
    for seed in range(200):
        _, X, y = grid(seed, 9)
        has_values = ~np.isnan(X).all(axis=1)
        size = brute_force.minimum_under(exact_distances(X[has_values]), y[has_values])
        if size is None:
            with pytest.raises(ValueError, match="consistent"):
                ms.minimum_consistent_subset(X, y, **METRIC)
            continue
        subset = ms.minimum_consistent_subset(X, y, **METRIC)
        assert (len(subset), subset.optimal) == (size, True), seed
        assert subset.ignored.tolist() == np.flatnonzero(~has_values).tolist()
        solved += 1
    assert solved > 50


def test_scikit_learn_gets_every_covered_row_right():
    """With offsets, scales and near-twins that its expansion of the square rounds badly."""
    covered = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(60, rng.integers(2, 20)))
        X[40:] = X[:20] + rng.normal(size=X[:20].shape) * 10.0 ** rng.integers(-9, 0)
        X = X * 10.0 ** rng.integers(-3, 4, X.shape[1]) + 10.0 ** rng.integers(-3, 6)
        X = with_gaps(X, rng.choice([0, 0.05, 0.4]), seed).astype(["f8", "f4"][seed % 2])
        y, k = rng.integers(0, 3, 60), [1, 1, 3][seed % 3]
        subset = ms.condense(X, y, n_neighbors=k, effort=0, **METRIC)
        model = KNeighborsClassifier(k, **METRIC).fit(X[subset.indices], y[subset.indices])
        assert set(np.flatnonzero(model.predict(X) != y)) <= set(subset.ignored), seed
        covered += 60 - len(subset.ignored)
    assert covered > 4000


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("options", [{}, {"n_neighbors": 3, "weights": "distance"}])
def test_real_rows_are_all_covered(dtype, options):
    X, y = load_digits(return_X_y=True)
    X, y = with_gaps(X[:600]).astype(dtype), y[:600]
    model = condensed(**options).fit(X, y)
    assert len(model.X_kept_) < 200 and not len(model.subset_.ignored)
    assert model.score(X, y) == model.to_sklearn().score(X, y) == 1


def test_rows_without_values_and_rows_inside_an_enemy_are_ignored_with_a_warning():
    X = [[0, 0], [1, 0], [8, 9], [9, 9], [NAN, NAN], [5, NAN], [5, 4]]
    with pytest.warns(IgnoredRowsWarning, match="1 rows have only missing.*2 rows equal a kept"):
        subset = ms.condense(X, [0, 0, 1, 1, 1, 0, 1], keep=[0, 1], **METRIC)
    assert subset.ignored.tolist() == [4, 5, 6]
    assert (subset.stats["zero"], subset.stats["unresolved"]) == (1, 2)


def test_all_nans_are_one_value():
    X = np.array([[1, NAN], [1, -NAN], [1, NAN], [4, 4]])
    assert ms.condense(X, [0, 1, 0, 1], **METRIC).stats["overruled"] == 1


def test_float32_that_overflows_in_scikit_learn_warns():
    X, y = blobs(50)
    with pytest.warns(PrecisionWarning, match="overflow"):
        ms.condense((X * 1e20).astype(np.float32), y, **METRIC)


def test_a_row_that_shares_no_column_is_farthest_and_has_no_weight():
    X, y = [[0, NAN, NAN], [1, NAN, NAN], [NAN, 1e9, NAN]], ["a", "a", "b"]
    model = condensed(n_neighbors=3, weights="distance").fit(X, y)
    assert model.kneighbors([[NAN, 0, 0]])[0].tolist() == [[pytest.approx(3**0.5 * 1e9), inf, inf]]
    assert model.subset_.ignored.tolist() == [0, 1, 2]
    assert model.predict_proba([[NAN, 0, 0]]).tolist() == [[0, 1]]
    assert condensed().fit(X, y).predict([[NAN, NAN, 7], [NAN] * 3]).tolist() == ["a", "a"]


@pytest.mark.parametrize("make", MODELS)
def test_a_model_in_use(make):
    X, y = blobs(1600, 16)
    model, new = make(), X[1200:]
    for start in range(0, 1200, 300):
        model = pickle.loads(pickle.dumps(model.partial_fit(X[start:][:300], y[start:][:300])))
    assert model.score(new, y[1200:]) > 0.93
    assert np.isnan(model.X_kept_).any() <= (make is not learned) and model.nbytes > 0
    assert (model.to_sklearn().predict(new) == model.predict(new)).all()
    assert model.predict(new[:1]) == model.predict(new)[:1]
    shares = model.predict_proba(np.r_[new, np.full((1, 16), NAN)])
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert np.mean(shares[:-1].argmax(axis=1) == y[1200:]) > 0.93
    lazy = minsubset.dask.predict(model, da.from_array(new, chunks=(150, 16)))
    assert (lazy.compute() == model.predict(new)).all()
    assert 0 not in model.remove_classes(0).predict(new)


@pytest.mark.parametrize("make", MODELS)
@pytest.mark.parametrize("lacks_a_column", [False, True])
def test_strangers_are_refused(make, lacks_a_column):
    X, y = blobs(4000, 12, 5)
    X[:2000:10] = NAN
    if lacks_a_column:
        X[y == 0, 0] = NAN
    is_known, is_new = y < 4, np.arange(4000) >= 2000
    first, second = np.array_split(np.flatnonzero(is_known & ~is_new), 2)
    model = make(outlier_label=-1).fit(X[first], y[first])
    model = pickle.loads(pickle.dumps(model)).partial_fit(X[second], y[second])
    assert 0.02 < np.mean(model.predict(X[is_known & is_new]) == -1) < 0.08
    assert np.mean(model.predict(X[~is_known]) == -1) > 0.9
    assert model.predict(X[:1]) == -1


def containers(X):
    rows = [[None if value != value else value for value in row] for row in X.tolist()]
    columns = {f"c{at}": list(column) for at, column in enumerate(zip(*rows, strict=True))}
    yield from (rows, np.ma.array(np.nan_to_num(X).astype(int), mask=np.isnan(X)))
    yield from (pl.DataFrame(columns), pa.table(columns))
    for dtype in ("Int64", "Float32", object, "int32[pyarrow]"):
        yield pd.DataFrame(columns).astype(dtype)


def test_the_nulls_of_every_container_are_missing_values():
    X, y = blobs(100)
    X = X.round()
    model = condensed().fit(X, y)
    for given in containers(X):
        own = condensed().fit(given, y)
        np.testing.assert_array_equal(own.X_kept_, model.X_kept_)
        assert (own.predict(given) == model.predict(X)).all()
        assert ms.violations(given, y, own.subset_, **METRIC).size <= len(own.subset_.ignored)
        kept, _ = ms.Condenser(effort=0.1, **METRIC).fit_resample(given, y)
        assert type(kept) is type(given) and len(kept) == len(model.X_kept_)
        with pytest.raises(ValueError, match=r"row \d+.*nan_euclidean"):
            ms.condense(given, y)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("find", [ms.select_prototypes, ms.learn_prototypes])
def test_prototypes_list_the_rows_that_scikit_learn_gets_wrong(find, dtype):
    X, y = load_digits(return_X_y=True)
    X = with_gaps(X).astype(dtype)
    X[:3], X[:, 0], X[y == 0, 1] = NAN, NAN, NAN
    found = find(X[:900], y[:900], size=30, effort=0.2, **METRIC)
    is_learned = find is ms.learn_prototypes
    kept = (found.X, found.y) if is_learned else (X[found.indices], y[found.indices])
    is_right = KNeighborsClassifier(1, **METRIC).fit(*kept).predict(X) == y
    wrong = {0, 1, 2, *np.flatnonzero(~is_right[:900])}
    assert wrong <= set(found.ignored) and len(found.ignored) <= len(wrong) + 3
    assert is_right[900:].mean() > (0.85 if is_learned else 0.75) and kept[0].dtype == dtype
    if is_learned:
        assert found.nbytes > 0 and not np.isnan(found.X).any()
        assert np.isnan(found.transform([[None] * 64])).all()


@pytest.mark.parametrize("make", [selected, learned])
def test_prototypes_with_a_class_without_values_and_a_rare_one(make):
    X, y = blobs(400, 16)
    X[y == 3], X[0], y[0] = NAN, 99, 4
    model = make(size=8).fit(X, y)
    assert model.score(X[y < 3], y[y < 3]) > 0.95
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)


@pytest.mark.parametrize(
    "option", [{"learn_metric": "auto"}, {"max_bytes": 4000}, {"size": "consistent"}]
)
def test_options_that_need_complete_rows_are_refused(option):
    with pytest.raises(ValueError, match=rf"{next(iter(option))}.*nan_euclidean.*impute"):
        learned(**option).fit(*blobs(60))


def test_a_sampler_of_learned_points_in_a_pipeline():
    X, y = blobs(600, 16)
    steps = ms.PrototypeSampler(size=8, **METRIC), KNeighborsClassifier(1, **METRIC)
    assert make_pipeline(*steps).fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.97


def test_a_sampler_in_a_pipeline():
    X, y = load_wine(return_X_y=True)
    steps = StandardScaler(), ms.Condenser(**METRIC), KNeighborsClassifier(1, **METRIC)
    assert make_pipeline(*steps).fit(with_gaps(X), y).score(with_gaps(X), y) == 1


@pytest.mark.parametrize("is_frame", [False, True])
def test_dask(is_frame):
    X, y = blobs(3000)
    X[5::500] = NAN
    lazy = da.from_array(X, chunks=(700, 8))
    if is_frame:
        lazy = dd.from_pandas(pd.DataFrame(X).add_prefix("c").astype("Float64"), npartitions=4)
    with pytest.warns(IgnoredRowsWarning, match="6 rows have only missing"):
        subset = minsubset.dask.condense(lazy, y, effort=0, **METRIC)
    assert subset.ignored.tolist() == list(range(5, 3000, 500))
    failed = minsubset.dask.violations(lazy, y, subset, **METRIC)
    assert failed.tolist() == ms.violations(X, y, subset, **METRIC).tolist() == list(subset.ignored)
    wrong = np.flatnonzero(minsubset.dask.predict(subset, lazy).compute() != y)
    assert set(wrong) <= set(subset.ignored)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("make", MODELS)
def test_estimator_checks(make):
    assert get_tags(make()).input_tags.allow_nan
    assert not get_tags(make(metric="euclidean")).input_tags.allow_nan
    check_estimator(make())


def test_what_cannot_work_is_refused(tmp_path):
    X, y = blobs(60)
    model = condensed().fit(X, y)
    with pytest.raises(ValueError, match="impute the missing values"):
        model.to_c()
    for call in (model.predict, lambda rows: model.fit(rows, y)):
        with pytest.raises(TypeError, match=r"sparse.*not a missing value"):
            call(sparse.csr_array(X))
    with pytest.raises(ValueError, match=r"certificate.*undefined"):
        ms.minimum_consistent_subset(X, y, certificate=tmp_path, **METRIC)
    with pytest.raises(ValueError, match="impute the missing values"):
        minsubset.dask.learn_prototypes(da.from_array(X), y, **METRIC)
    with pytest.raises(TypeError, match="sparse"):
        ms.learn_prototypes(sparse.csr_array(X), y, **METRIC)
    with pytest.raises(ValueError, match="boundary"):
        condensed(method="boundary").fit(X[:, :2], y)
    with pytest.raises(ValueError, match="every value of X is missing"):
        model.fit(X * NAN, y)
    X[7, 2] = inf
    for call in (model.predict, lambda rows: model.fit(rows, y)):
        with pytest.raises(ValueError, match="infinity at row 7, column 2"):
            call(X)
