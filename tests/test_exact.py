import _thread
import threading
import warnings

import numpy as np
import pytest
from brute_force import is_consistent, minimum_size, without_conflicts
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import datasets
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

pytestmark = pytest.mark.filterwarnings("error")

ANGLES = np.arange(11) * 2 * np.pi / 11
SHAPES = {
    "plane": lambda rng: rng.random((11, 2)),
    "many dimensions": lambda rng: rng.normal(size=(11, 40)),
    "grid with duplicates": lambda rng: rng.integers(0, 3, (12, 3)),
    "decimal grid": lambda rng: rng.integers(0, 4, (11, 3)) * 0.1,
    "nearly cocircular": lambda rng: np.c_[np.cos(ANGLES), np.sin(ANGLES)],
    "nearly collinear": lambda rng: rng.integers(0, 30, (10, 1)) * [0.1, 0.3],
    "far from the origin": lambda rng: 1e15 + rng.integers(0, 9, (10, 3)) / 8,
    "subnormal": lambda rng: rng.integers(0, 4, (8, 3)) * 5e-324,
    "huge": lambda rng: rng.integers(-1, 2, (9, 3)) * 1e100,
    "tiny and far out": lambda rng: np.c_[np.full(8, 1e100), rng.random((8, 2)) * 1e-300],
    "tiny cluster": lambda rng: np.r_[rng.random((7, 3)) * 1e-200, rng.random((2, 3))],
    "mixed scales": lambda rng: rng.normal(size=(7, 3)) * 10.0 ** rng.integers(-300, 99, (7, 3)),
}


def hard(rows, dims=12):
    """Far beyond a proof, with cores that soon keep the SAT solver busy."""
    X = np.random.default_rng(0).normal(size=(rows, dims))
    return X, np.linalg.norm(X, axis=1) < dims**0.5


def by_maxsat(X, y):
    """The minimum, with a far class of its own added that hides any structure."""
    X = np.reshape(X, (len(X), -1))
    X = np.pad(X, [(0, 3), (0, 3)]).astype(float)
    X[-3:, -3:] = 1e6 + np.eye(3)
    subset = ms.minimum_consistent_subset(X, np.r_[y, [-1] * 3])
    assert (subset.method, subset.optimal) == ("maxsat", True)
    return len(subset) - 1


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("classes", [2, 4])
def test_matches_brute_force_and_bounds_it_when_cut_short(shape, classes):
    rng = np.random.default_rng(classes)
    for n_jobs in (1, 2, 1):
        X = SHAPES[shape](rng)
        y = without_conflicts(X, rng.integers(0, classes, len(X)))
        minimum = minimum_size(X, y)
        subset = ms.minimum_consistent_subset(X, y, n_jobs=n_jobs)
        assert is_consistent(X, y, subset.indices)
        assert (len(subset), subset.lower_bound, subset.optimal) == (minimum, minimum, True)
        for time_limit in (0, 0.001, 0.002):
            subset = cut_short(X, y, time_limit=time_limit, n_jobs=n_jobs)
            assert is_consistent(X, y, subset.indices)
            assert subset.lower_bound <= minimum


def cut_short(X, y, **options):
    """The result, which must come with a warning exactly when it has no proof."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        subset = ms.minimum_consistent_subset(X, y, **options)
    assert len(caught) == (not subset.optimal)
    assert subset.optimal == (subset.lower_bound == len(subset))
    return subset


@pytest.mark.parametrize(("name", "minimum"), [("iris", 10), ("wine", 51), ("breast_cancer", 56)])
def test_known_minima(name, minimum):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    subset = ms.minimum_consistent_subset(X, y)
    assert (len(subset), subset.optimal, subset.method) == (minimum, True, "maxsat")
    assert ms.is_consistent(X, y, subset.indices)
    seconds, sizes, bounds = subset.stats["history"].T
    assert sizes[-1] == bounds[-1] == minimum
    assert min(np.diff(np.c_[seconds, -sizes, bounds], axis=0).ravel()) >= 0
    for time_limit in (0.003, 0.01, 0.03):
        assert cut_short(X, y, time_limit=time_limit).lower_bound <= minimum


def on_a_line(rng):
    return rng.integers(0, 200, (60, 1)) * [1, 2, -3], rng.integers(0, 3, 60)


def on_two_lines(rng):
    return np.c_[rng.integers(0, 99, 50), np.arange(50) % 2 * 7], rng.integers(0, 3, 50)


def on_a_line_each(rng):
    y = np.arange(60) % 2
    return np.c_[rng.integers(0, 300, 60), y * 4], y


def around_one_red(rng):
    X = rng.normal(size=(80, 2))
    return X, np.arange(80) == np.argmin(np.linalg.norm(X, axis=1))


def split_by_a_pair(rng):
    X = rng.random((90, 2))
    return X, np.linalg.norm(X - X[0], axis=1) < np.linalg.norm(X - X[1], axis=1)


@pytest.mark.parametrize(
    ("method", "make"),
    [
        ("collinear", on_a_line),
        ("two_lines", on_two_lines),
        ("bichromatic_lines", on_a_line_each),
        ("one_red", around_one_red),
        ("size_two", split_by_a_pair),
    ],
)
def test_structure_is_recognised_and_the_solvers_agree(method, make):
    rng = np.random.default_rng(1)
    for _ in range(8):
        X, y = make(rng)
        y = without_conflicts(X, y)
        subset = ms.minimum_consistent_subset(X, y)
        assert (subset.method, subset.optimal) == (method, True)
        assert ms.is_consistent(X, y, subset.indices)
        assert len(subset) == len(getattr(ms, f"solve_{method}")(X, y)) == by_maxsat(X, y)
        assert subset.stats["history"][-1, 1:].tolist() == [len(subset)] * 2


def test_agrees_with_the_separator_algorithm():
    rng = np.random.default_rng(2)
    for _ in range(10):
        X = rng.integers(0, 6, (13, 2))
        y = without_conflicts(X, rng.integers(0, 3, 13))
        assert len(ms.minimum_consistent_subset(X, y)) == len(ms.solve_separator(X, y))


def test_one_class_and_a_pair_in_space():
    X = np.random.default_rng(3).random((200, 5))
    subset = ms.minimum_consistent_subset(X, ["a"] * 200)
    assert (len(subset), subset.optimal, subset.method) == (1, True, "one_class")
    y = np.linalg.norm(X - X[0], axis=1) < np.linalg.norm(X - X[1], axis=1)
    subset = ms.minimum_consistent_subset(X, y)
    assert (len(subset), subset.optimal, subset.method) == (2, True, "maxsat")
    assert ms.is_consistent(X, y, subset.indices)


def test_without_a_limit_the_rows_do_not_depend_on_the_threads():
    X, y = datasets.make_moons(1500, noise=0.3, random_state=0)
    subsets = [ms.minimum_consistent_subset(X, y, time_limit=None, n_jobs=n) for n in (1, 2, 3)]
    assert subsets[0].optimal
    assert subsets == [subsets[0]] * 3


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_time_limit_leaves_a_subset_a_bound_and_a_warning(n_jobs):
    X, y = hard(700)
    with pytest.warns(UserWarning, match="time_limit=1.5 passed without a proof"):
        subset = ms.minimum_consistent_subset(X, y, time_limit=1.5, n_jobs=n_jobs)
    assert ms.is_consistent(X, y, subset.indices)
    assert not subset.optimal
    assert 2 < subset.lower_bound < len(subset) < subset.stats["history"][0, 1]


@pytest.mark.parametrize(
    "metric", ["cosine", "manhattan", "hamming", "haversine", "precomputed", "sparse"]
)
def test_a_run_that_is_long_enough_for_lns_is_consistent_under_any_distance(metric):
    rng = np.random.default_rng(6)
    X, y = hard(500)
    if metric == "hamming":
        X, first = np.unique(np.rint(4 * X), axis=0, return_index=True)
        y = y[first]
    elif metric == "haversine":
        X = rng.random((4000, 2))
        y = np.sin(9 * X[:, 0]) > np.cos(7 * X[:, 1])
    elif metric == "precomputed":
        X = cdist(X, X) * rng.uniform(1, 1.1, (500, 500))
    elif metric == "sparse":
        X, metric = sparse.csr_array(X), "euclidean"
    subset = cut_short(X, y, metric=metric, time_limit=1, n_jobs=2)
    assert ms.is_consistent(X, y, subset.indices, metric=metric)
    assert subset.lower_bound <= len(subset)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_timed_condense_in_the_plane_has_a_bound_and_keeps_the_safe_rule(n_jobs):
    X = np.random.default_rng(7).random((11_000, 2)).astype(np.float32)
    y = (4 * X[:, 0] + np.sin(9 * X[:, 1])).astype(int)
    subset = ms.condense(X, y, time_limit=3, n_jobs=n_jobs)
    assert len(set(y)) < subset.lower_bound <= len(subset)
    assert KNeighborsClassifier(1).fit(X[subset.indices], y[subset.indices]).score(X, y) == 1


def test_the_time_limit_reaches_into_the_set_up():
    X, y = hard(300_000, dims=30)
    X[1], y[1] = X[0], y[0]
    subset = cut_short(X, y, time_limit=0)
    assert subset.indices.tolist() == [0, *range(2, len(X))]


def test_a_special_solver_that_runs_out_of_time_leaves_an_answer():
    rng = np.random.default_rng(4)
    X, y = np.c_[rng.random(3000), np.arange(3000) % 2], rng.random(3000) < 0.01
    subset = cut_short(X, y, time_limit=0.02)
    assert subset.method == "maxsat"
    assert ms.is_consistent(X, y, subset.indices)


def test_input_too_large_to_model_is_still_searched():
    X = np.random.default_rng(5).random((530_000, 2))
    y = np.linalg.norm(X - 0.5, axis=1) < 0.3
    subset = cut_short(X, y, time_limit=2)
    assert subset.lower_bound == 2
    assert ms.is_consistent(X, y, subset.indices)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_run_that_has_no_limit(n_jobs):
    X, y = hard(700)
    timer = threading.Timer(0.7, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        ms.minimum_consistent_subset(X, y, time_limit=None, n_jobs=n_jobs)
    timer.join()


@pytest.mark.parametrize(
    ("gap", "options"),
    [
        (1e-4, {"metric": "minkowski", "p": 100}),
        (1e-150, {"metric": "minkowski", "p": 2.5}),
        (1e-170, {"metric": "haversine"}),
    ],
)
@pytest.mark.parametrize("far_rows", [[], [[1, 1], [1, 0.5]]])
def test_a_distance_that_underflows_gives_a_consistent_subset_or_an_error(gap, options, far_rows):
    X = np.array([[0, 0], [gap, 0], *far_rows])
    y = np.arange(len(X)) % 2
    try:
        subset = ms.minimum_consistent_subset(X, y, **options)
    except ValueError as error:
        assert "row" in str(error)
    else:
        assert {0, 1} <= set(subset.indices)
        assert len(ms.violations(X, y, subset.indices, **options)) == 0


def test_the_bound_of_condense_counts_unresolved_rows():
    X, y = [0, 1, 10, 10 + 1e-12, 20, 21], [0, 0, 1, 0, 0, 0]
    with pytest.warns(UserWarning):
        subset = ms.condense(X, y)
    assert subset.ignored.tolist() == [2, 3]
    assert is_consistent(X, y, subset.indices)
    assert subset.lower_bound == minimum_size(X, y) == 3


@pytest.mark.parametrize("X", [[0, 1, 2, 1], [[0, 0, 1], [1, 2, 0], [5, 0, 0], [1, 2, 0]]])
def test_conflicts_are_named(X):
    with pytest.raises(ValueError, match="rows 1 and 3"):
        ms.minimum_consistent_subset(X, [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("name", "value"), [("time_limit", -1), ("time_limit", "1"), ("n_jobs", 0), ("progress", 1)]
)
def test_bad_options_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        ms.minimum_consistent_subset([0, 1], [0, 1], **{name: value})


def test_the_bar_shows_size_and_bound(capsys):
    pytest.importorskip("tqdm")
    ms.minimum_consistent_subset(*datasets.load_iris(return_X_y=True), progress=True)
    assert "best size 10, lower bound 10" in capsys.readouterr().err
