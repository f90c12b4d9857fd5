"""Distances that the caller supplies: a table, or a function."""

from collections import Counter

import brute_force
import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.metrics import pairwise_distances
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, Y = load_wine(return_X_y=True)
TABLE = pairwise_distances(X, metric="manhattan")


def manhattan(a, b):
    return abs(a - b).sum()


def wild_table(rng, rows):
    """Not symmetric, full of ties, and often with zeros off the diagonal or none on it."""
    table = rng.integers(rng.integers(2), rng.choice([4, 30]), (rows, rows))
    if rng.integers(3):
        np.fill_diagonal(table, rng.integers(rng.choice([1, 4]), size=rows))
    return table


def as_input(table, kind):
    if kind == "precomputed":
        return table, kind
    return np.arange(len(table)), lambda a, b: table[a[0], b[0]]


@pytest.mark.filterwarnings("ignore:.*listed in `ignored`")
@pytest.mark.parametrize("kind", ["precomputed", "callable"])
def test_wild_tables_match_brute_force(kind):
    rng = np.random.default_rng(0)
    for _ in range(150):
        table, y = wild_table(rng, 8), rng.integers(2, size=8)
        rows, metric = as_input(table, kind)
        subset = ms.condense(rows, y, metric=metric, effort=rng.integers(2))
        wrong = list(brute_force.failing_rows(table, y, subset.indices))
        assert ms.violations(rows, y, subset, metric=metric).tolist() == wrong
        # A row is given up only if it is wrong with all rows too.
        assert wrong == subset.ignored.tolist()
        assert set(wrong) <= set(brute_force.failing_rows(table, y, range(8)))
        minimum = brute_force.minimum_under(table, y)
        if minimum is None:
            with pytest.raises(ValueError, match="no subset is consistent"):
                ms.minimum_consistent_subset(rows, y, metric=metric)
            continue
        found = ms.minimum_consistent_subset(rows, y, metric=metric)
        assert len(found) == minimum >= subset.lower_bound and found.optimal
        assert not list(brute_force.failing_rows(table, y, found.indices))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("k", [1, 3])
def test_a_table_predicts_as_scikit_learn_does(dtype, k):
    table = (TABLE * np.random.default_rng(0).uniform(1, 2, TABLE.shape)).astype(dtype)
    model = ms.CondensedNeighborsClassifier(metric="precomputed", n_neighbors=k).fit(table, Y)
    peer = KNeighborsClassifier(k, metric="precomputed").fit(model.X_kept_, model.y_kept_)
    labels = model.predict(table)
    assert (labels == peer.predict(table[:, model.sample_indices_])).all()
    assert set(np.flatnonzero(labels != Y)) <= set(model.subset_.ignored)
    with pytest.raises(ValueError, match="178 features"):
        model.predict(table[:, model.sample_indices_])


def test_cross_validation_cuts_both_axes():
    model = ms.CondensedNeighborsClassifier(metric="precomputed")
    assert cross_val_score(model, TABLE, Y, error_score="raise").mean() > 0.7


def test_the_sampler_names_the_way_that_works():
    sampler = ms.Condenser(metric="precomputed")
    with pytest.raises(ValueError, match="CondensedNeighborsClassifier"):
        sampler.fit_resample(TABLE, Y)
    assert ms.is_consistent(X, Y, sampler.fit(TABLE, Y).sample_indices_, metric="manhattan")


@pytest.mark.parametrize(
    "table, message", [(TABLE[:, :9], "square"), (-TABLE, "Negative.*row 0, column 1")]
)
def test_bad_tables(table, message):
    with pytest.raises(ValueError, match=message):
        ms.condense(table, Y, metric="precomputed")


@pytest.mark.parametrize("options", [{}, {"time_limit": 0.5}, {"n_neighbors": 3, "edit": 3}])
def test_no_call_is_repeated(options):
    calls = Counter()

    def metric(a, b):
        calls[a.tobytes(), b.tobytes()] += 1
        return manhattan(a, b)

    rows, y = np.vstack([X, X[:20]]), np.append(Y, Y[:20])
    subset = ms.condense(rows, y, metric=metric, **options)
    assert set(calls.values()) == {1}
    calls.clear()
    wrong = ms.violations(rows, y, subset, metric=metric)
    assert set(calls.values()) == {1} and (options.get("edit") or not len(wrong))


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_a_function_predicts_as_its_name_does(container):
    model = ms.CondensedNeighborsClassifier(metric=manhattan, effort=0)
    model.fit(container(X[::6]), Y[::6])
    peer = KNeighborsClassifier(1, metric="manhattan").fit(model.X_kept_, model.y_kept_)
    assert (model.predict(X[1::6]) == peer.predict(X[1::6])).all()


@pytest.mark.parametrize("after", [0, 40, 3000])
@pytest.mark.parametrize("solve", [ms.condense, ms.minimum_consistent_subset])
def test_an_exception_arrives_unchanged_and_ends_the_calls(solve, after):
    error, calls = KeyError("mine"), []

    def metric(a, b):
        calls.append(None)
        if len(calls) > after:
            raise error
        return manhattan(a, b)

    with pytest.raises(KeyError) as caught:
        solve(X, Y, metric=metric)
    assert caught.value is error and len(calls) == after + 1


@pytest.mark.parametrize("value", [np.nan, -1])
def test_a_bad_distance_names_its_rows(value):
    def metric(a, b):
        return value if (a[0], b[0]) == (1, 2) else abs(a[0] - b[0])

    with pytest.raises(ValueError, match="rows 1 and 2"):
        ms.condense([0, 1, 2], [0, 1, 2], metric=metric)


def test_a_function_cannot_alter_the_rows():
    with pytest.raises(ValueError, match="read-only"):
        ms.condense(X, Y, metric=lambda a, b: a.fill(0))
