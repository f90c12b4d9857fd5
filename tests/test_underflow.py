"""Distinct rows whose distance underflows are told apart, reported in `ignored`, or refused."""

import warnings

import numpy as np
import pytest
from scipy import sparse

import minsubset as ms

# The options of a distance, and a gap that underflows under it. Powers of two keep ties exact.
KINDS = [
    ({"metric": "minkowski", "p": 100}, 2.0**-17),
    ({"metric": "minkowski", "p": 300.5}, 2.0**-17),
    ({"metric": "minkowski", "p": 2.5}, 2.0**-500),
    ({"metric": "minkowski", "p": 1.5}, 5e-324),
    ({"metric": "minkowski", "p": 30}, 2.0**-67),
    ({"metric": "euclidean"}, 2.0**-565),
    ({"metric": "haversine"}, 2.0**-565),
    ({"metric": "haversine"}, 5e-324),
]
each_kind = pytest.mark.parametrize(("metric", "gap"), KINDS, ids=str)

STEPS = np.array([0, 1, 3, 10, 12, 17, 30, 31])
LABELS = np.array([0, 0, 0, 1, 1, 1, 0, 1])


def on_a_line(gap, column=0):
    X = np.zeros((len(STEPS), 2))
    X[:, column] = STEPS * gap
    return X


def failed_rows(kept):
    """The rows that `kept` fails, in whole steps, where every distance has the same order."""
    gaps = np.abs(STEPS[:, None] - STEPS[kept]).astype(float)
    is_friend = LABELS[:, None] == LABELS[kept]
    friend, enemy = (np.where(mask, gaps, np.inf).min(axis=1) for mask in (is_friend, ~is_friend))
    return np.flatnonzero(friend >= enemy).tolist()


def with_a_far_row(X):
    """One row at an ordinary distance, so that no check of the overall spread applies."""
    return np.vstack([X, [0.25, 0.25]]), np.append(LABELS, 2)


@each_kind
@pytest.mark.parametrize("column", [0, 1])
def test_violations_are_those_of_the_same_rows_at_an_ordinary_scale(metric, gap, column):
    X = on_a_line(gap, column)
    for bits in range(1, 256, 7):
        kept = np.flatnonzero(bits >> np.arange(8) & 1)
        assert ms.violations(X, LABELS, kept, **metric).tolist() == failed_rows(kept)
    assert ms.is_consistent(X, LABELS, np.arange(8), **metric)


@each_kind
def test_the_minimum_is_that_of_the_same_rows_at_an_ordinary_scale(metric, gap):
    found = ms.minimum_consistent_subset(*with_a_far_row(on_a_line(gap)), **metric)
    assert found.optimal
    assert len(found) == len(ms.solve_collinear(STEPS, LABELS)) + 1
    assert failed_rows(found.indices[:-1]) == []


@each_kind
def test_condense_names_the_rows_that_rounding_cannot_separate(metric, gap):
    X, y = with_a_far_row(on_a_line(gap))
    with pytest.warns(UserWarning, match="so near"):
        found = ms.condense(X, y, **metric)
    assert found.ignored.tolist() == list(range(8))
    assert ms.is_consistent(X, y, found, **metric)


@each_kind
def test_editing_removes_no_row_on_neighbours_that_it_cannot_order(metric, gap):
    X, y = with_a_far_row(on_a_line(gap))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert ms.condense(X, y, edit=3, **metric).stats["edited"] == 0


def test_sparse_rows_and_angles_that_underflow_are_told_apart():
    rows = sparse.hstack(
        [sparse.csr_matrix(on_a_line(2.0**-565)), sparse.csr_matrix((8, 20))]
    ).tocsr()
    angles = on_a_line(2.0**-565) + np.array([0, 1])
    for kept in ([0, 3], [2, 3, 6, 7], range(8)):
        kept = np.array(kept)
        assert ms.violations(rows, LABELS, kept).tolist() == failed_rows(kept)
    assert ms.is_consistent(angles, LABELS, np.arange(8), metric="cosine")


def test_euclidean_rows_that_are_all_too_close_are_refused_by_condense():
    with pytest.raises(ValueError, match="rescale X"):
        ms.condense(on_a_line(2.0**-565), LABELS)


@pytest.mark.parametrize("gap", [2.0**-565, 5e-324])
def test_the_geometric_solvers_do_not_depend_on_the_scale(gap):
    plain, tiny = on_a_line(1.0), on_a_line(gap)
    for solve in (ms.solve_collinear, ms.solve_two_lines, ms.solve_separator, ms.boundary_subset):
        found = solve(tiny, LABELS)
        assert len(found) == len(solve(plain, LABELS))
        assert failed_rows(found.indices) == []
    one_red = np.arange(8) == 3
    assert len(ms.solve_one_red(tiny, one_red)) == len(ms.solve_one_red(plain, one_red))
    halves = STEPS > 5
    assert ms.is_consistent(tiny, halves, ms.solve_size_two(tiny, halves))


@pytest.mark.parametrize("gap", [1e-17, 2.0**-565, 5e-324])
def test_the_boundary_on_the_sphere_is_consistent(gap):
    X, y = with_a_far_row(on_a_line(gap))
    for order in (np.arange(9), np.arange(9)[::-1]):
        found = ms.boundary_subset(X[order], y[order], metric="haversine")
        assert ms.is_consistent(X[order], y[order], found, metric="haversine")
