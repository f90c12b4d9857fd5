"""`condense` with one neighbour: the guarantee, the search, conflicts and `max_size`."""

import itertools

import brute_force
import numpy as np
import pytest
from sklearn import datasets
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

IRIS = datasets.load_iris(return_X_y=True)
WINE = datasets.load_wine(return_X_y=True)
DIGITS = datasets.load_digits(return_X_y=True)
MOONS = datasets.make_moons(1500, noise=0.25, random_state=0)


def score(X, y, subset, **options):
    kept = subset.indices
    return KNeighborsClassifier(1, **options).fit(X[kept], y[kept]).score(X, y)


@pytest.mark.parametrize("data", [IRIS, DIGITS, MOONS], ids=["iris", "digits", "moons"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_scikit_learn_agrees(data, dtype, metric):
    X, y = data[0].astype(dtype), data[1]
    if metric == "cosine" and X.shape[1] == 2:
        X = np.column_stack([X, np.ones(len(X), dtype)])
    subset = ms.condense(X, y, metric=metric, effort=0.3)
    assert ms.is_consistent(X, y, subset, metric=metric) and len(subset) < len(X) / 3
    for algorithm in ["brute"] if metric == "cosine" else ["brute", "kd_tree", "ball_tree"]:
        assert score(X, y, subset, metric=metric, algorithm=algorithm) == 1


@pytest.mark.parametrize("offset", [1e3, 1e4, 1e5, 1e6])
def test_brute_force_search_agrees_far_from_the_origin(offset):
    X, y = IRIS[0] + offset, IRIS[1]
    subset = ms.condense(X, y)
    assert score(X, y, subset, algorithm="brute") == 1 and len(subset) < 20


def test_where_brute_force_search_is_hopeless_the_subset_stays_small():
    X, y = MOONS[0] + 1.7e9, MOONS[1]
    with pytest.warns(UserWarning, match="far from the origin"):
        subset = ms.condense(X, y, effort=0)
    assert ms.is_consistent(X, y, subset) and score(X, y, subset, algorithm="kd_tree") == 1
    assert len(subset) < 1.05 * len(ms.condense(*MOONS, effort=0))


@pytest.mark.parametrize("gap", [np.nextafter(0, 1), 1e-200, 1e-17])
def test_inseparable_enemies_are_both_kept(gap):
    X, y = [[0, 1], [gap, 1], [-1, 1], [1, 1], [-2, 0]], [0, 1, 0, 1, 0]
    with pytest.warns(UserWarning, match="2 rows are so near"):
        subset = ms.condense(X, y)
    assert subset.ignored.tolist() == [0, 1]
    assert {0, 1} <= set(subset.indices) and brute_force.is_consistent(X, y, subset.indices)


def test_alternating_labels_are_all_kept():
    assert (
        len(ms.condense(np.arange(200_000), np.arange(200_000) % 2, metric="manhattan", effort=0))
        == 200_000
    )


def test_trivial_inputs():
    assert ms.condense([[3, 4]], ["a"]).indices.tolist() == [0]
    one_class = ms.condense(MOONS[0], np.zeros(1500))
    assert len(one_class) == 1 and one_class.optimal
    assert ms.condense([0.0, -0.0, 0.0, 1, 1], [0, 0, 0, 1, 1]).indices.tolist() == [0, 3]


def test_conflicts_keep_the_majority_or_the_first_label():
    X, y = [0, 0, 0, 5, 5, 9], list("abbcab")
    with pytest.warns(UserWarning, match="2 rows conflict") as caught:
        subset = ms.condense(X, y)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert subset.ignored.tolist() == [0, 4] == ms.violations(X, y, subset).tolist()
    with pytest.raises(ValueError, match="rows 0 and 1"):
        ms.condense(X, y, on_conflict="raise")


def test_cosine_sees_parallel_rows_as_one_place():
    with pytest.raises(ValueError, match="rows 0 and 1"):
        ms.condense([[1, 7], [3, 21]], [0, 1], metric="cosine", on_conflict="raise")


def test_more_effort_is_never_worse_and_nothing_can_be_dropped():
    X, y = DIGITS
    subsets = [ms.condense(X, y, effort=effort) for effort in (0, 0.1, 0.5, 1, 2)]
    sizes = list(map(len, subsets))
    assert sizes == sorted(sizes, reverse=True) and sizes[0] <= 151 and sizes[3] <= 58
    for kept in (subsets[0].indices, subsets[3].indices):
        assert not any(ms.is_consistent(X, y, np.delete(kept, at)) for at in range(len(kept)))
    seconds, size, bound = subsets[-1].stats["history"].T
    assert (
        (np.diff(seconds) > 0).all() and size[0] == sizes[0] and size[-1] == sizes[-1] > bound[-1]
    )


@pytest.mark.parametrize("options", [{}, {"n_neighbors": 3, "edit": 3}, {"max_size": 40}])
def test_the_answer_does_not_depend_on_the_threads(options):
    # Noisy enough for the search to split into regions.
    X, y = datasets.make_classification(5000, 6, flip_y=0.3, random_state=0)
    one, three = (ms.condense(X, y, effort=0.1, n_jobs=n, **options) for n in (1, 3))
    assert one == three != ms.condense(X, y, effort=0.1, random_state=1, **options)


def test_proofs_end_the_search():
    wine = ms.condense(*WINE, time_limit=600)
    assert (len(wine), wine.lower_bound, wine.optimal) == (51, 51, True)
    x = np.random.default_rng(0).normal(size=500)
    line = ms.condense(x, np.floor(3 * x) % 3)
    assert line.optimal and len(line) == len(ms.solve_collinear(x, np.floor(3 * x) % 3))


def test_a_minimum_that_needs_rounding_is_only_a_bound():
    subset = ms.condense(*IRIS, time_limit=1)
    assert len(subset) == 11 and subset.lower_bound <= 10 and not subset.optimal


@pytest.mark.parametrize("max_size", [None, 10])
def test_a_limit_that_is_too_short_still_gives_an_answer(max_size):
    with pytest.warns(UserWarning, match="too short"):
        subset = ms.condense(*DIGITS, time_limit=0, max_size=max_size)
    assert subset.ignored.tolist() == ms.violations(*DIGITS, subset).tolist()
    assert len(set(DIGITS[1][subset.indices])) == 10 and len(subset) <= (max_size or 151)


@pytest.mark.parametrize("effort", [0, 1])
@pytest.mark.parametrize("size", [10, 25])
def test_max_size_lists_its_errors(size, effort):
    X, y = DIGITS
    subset = ms.condense(X, y, max_size=size, effort=effort)
    assert len(subset) == size and len(set(y[subset.indices])) == 10 and not subset.optimal
    assert subset.ignored.tolist() == ms.violations(X, y, subset).tolist()
    assert len(subset.ignored) < (0.2 if size == 10 else 0.08) * len(X)


def test_max_size_finds_the_fewest_errors_on_small_inputs():
    rng = np.random.default_rng(1)
    for _ in range(15):
        X = rng.integers(6, size=(16, 2))
        y = brute_force.without_conflicts(X, rng.integers(2, size=16))
        distances = brute_force.squared_distances(X)
        triples = (t for t in itertools.combinations(range(16), 3) if len(set(y[list(t)])) == 2)
        fewest = min(len(list(brute_force.failing_rows(distances, y, t))) for t in triples)
        assert len(ms.condense(X, y, max_size=3).ignored) == fewest


def test_a_generous_max_size_changes_nothing():
    assert ms.condense(*WINE, max_size=55) == ms.condense(*WINE)


def test_max_size_without_time_is_a_stratified_sample_and_says_so():
    X, y = DIGITS
    with pytest.warns(UserWarning, match="too short.*stratified random sample"):
        subset = ms.condense(X, y, time_limit=0, max_size=60)
    assert np.bincount(y[subset.indices]).tolist() == [6] * 10
    assert len(subset.ignored) < 0.25 * len(y)


def test_max_size_does_not_finish_a_subset_that_is_far_too_large():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 2))
    y = (X[:, 0] > 0) ^ (rng.random(4000) < 0.3)
    subset = ms.condense(X, y, max_size=2, effort=0)
    assert subset.stats["epochs"] == 0 and subset.stats["history"][-1, 1] == len(y)
    assert subset.ignored.tolist() == ms.violations(X, y, subset).tolist()
    assert len(subset.ignored) < 0.33 * len(y)
