"""Point-cone incidence against a scan of all pairs in exact integers."""

import _thread
import threading
from fractions import Fraction

import numpy as np
import pytest

import minsubset as ms

PYRAMID = [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]]
ORIGIN = [[0, 0, 0]]


def whole(rows):
    """The same rows in Python integers, scaled by one power of two."""
    values = [Fraction(value) for value in np.ravel(rows).tolist()]
    scale = max(value.denominator for value in values)
    return np.array([int(value * scale) for value in values], dtype=object).reshape(-1, 3)


def check(normals, apices, points):
    """Compare both functions and both boundaries; return which points are in a closed cone."""
    levels = whole(np.vstack([apices, points])) @ whole(normals).T
    depths = (levels[len(apices) :, None] - levels[None, : len(apices)]).min(axis=2)
    for strict, holds in [(True, depths > 0), (False, depths >= 0)]:
        holders = ms.locate_in_cones(normals, apices, points, strict=strict)
        inside = holders >= 0
        assert inside.tolist() == holds.any(axis=1).tolist()
        assert holds[inside, holders[inside]].all()
        incidence = ms.point_cone_incidence(normals, apices, points, strict=strict)
        assert holds[incidence] if inside.any() else incidence is None
    return inside


def near_ties(rng, facets, cones):
    """A cone in any orientation, and points that are on the envelope but for rounding."""
    regular = rng.random() < 0.5
    angles = (np.arange(facets) / facets if regular else rng.random(facets)) * 2 * np.pi
    normals = np.column_stack([np.cos(angles), np.sin(angles), np.ones(facets)])
    apices = [
        rng.normal(size=(cones, 3)) * [1, 1, 0.2],
        rng.integers(-3, 4, (cones, 3)) * 0.1,
        normals[rng.integers(facets, size=cones)] * [1, 1, 0],
        -normals[rng.integers(facets, size=cones)] * rng.random((cones, 1)),
        rng.normal(size=(cones, 1)) * [0.3, 0.7, 0.1],
    ][rng.integers(5)]
    points = rng.normal(size=(16, 3)) * [1, 1, 0] * rng.choice([1e-16, 0.3, 3], (16, 1))
    points[:, 2] = ((apices[None] - points[:, None]) @ normals.T).max(axis=2).min(axis=1)
    points[0] = apices[0]
    rotation = np.linalg.qr(rng.normal(size=(3, 3)))[0] if rng.random() < 0.7 else np.eye(3)
    return rng.permutation(normals) @ rotation, apices @ rotation, points @ rotation


@pytest.mark.parametrize(
    ("scale", "offset", "cases"),
    [(1, 0, 700), (1, 1e9, 300), (1e98, 0, 100), (1e-200, 0, 100), (1e-320, 0, 100)],
)
def test_near_degenerate_doubles(scale, offset, cases):
    rng = np.random.default_rng(cases)
    inside = []
    for _ in range(cases):
        normals, apices, points = near_ties(rng, rng.integers(1, 16), rng.integers(1, 14))
        normals *= rng.choice([1, 1, 1, 1e99, 1e-300], (len(normals), 1))
        inside.extend(check(normals, apices * scale + offset, points * scale + offset))
    assert 0.2 < np.mean(inside) < 0.8


def test_enough_facets_for_sampled_guesses():
    rng = np.random.default_rng(1)
    inside = [check(*near_ties(rng, 2500, 24)) for _ in range(5)]
    assert 0.2 < np.mean(inside) < 0.8


@pytest.mark.parametrize(
    "normals",
    [
        [[1, 2, 3]],
        [[1, 2, 3], [2, 4, 6], [1, 2, 3]],
        [[1, 0, 0], [0, -1, 1]],
        [[1, 1, 0], [1, 0, 0], [0, 1, 0], [2, 1, 0]],
        np.eye(3),
        [[0, 0, 1], *PYRAMID, [1, 1, 2], *PYRAMID],
        [[1, 0, 0], [-1, 1e-300, 0], [0, 0, 1]],
    ],
    ids=["half-space", "repeats", "wedge", "flat fan", "octant", "redundant", "sliver"],
)
def test_degenerate_cones_on_a_grid(normals):
    rng = np.random.default_rng(2)
    inside = [check(normals, *rng.integers(-2, 3, (2, 6, 3))) for _ in range(40)]
    assert 0 < np.mean(inside) < 1


def test_the_surface_belongs_to_the_closed_cone_only():
    points = [[0, 0, 0], [1, 0, 1], [1, 1, 1], [0, 0, 5e-324], [1, 0, np.nextafter(1, 0)]]
    assert ms.locate_in_cones(PYRAMID, ORIGIN, points).tolist() == [0, 0, 0, 0, -1]
    assert ms.locate_in_cones(PYRAMID, ORIGIN, points, strict=True).tolist() == [-1, -1, -1, 0, -1]


@pytest.mark.parametrize("empty", [[], (), np.empty((0, 3))])
def test_empty_lists(empty):
    assert ms.point_cone_incidence(PYRAMID, empty, ORIGIN) is None
    assert ms.point_cone_incidence(PYRAMID, ORIGIN, empty) is None
    assert ms.locate_in_cones(PYRAMID, empty, ORIGIN).tolist() == [-1]
    nothing = ms.locate_in_cones(empty, empty, empty)
    assert (nothing.shape, nothing.dtype) == ((0,), np.int64)
    assert ms.locate_in_cones(empty, ORIGIN, [[-1, -2, -3]], strict=True).tolist() == [0]


@pytest.mark.parametrize("normals", [[[0, 0, 1], [0, 0, -2]], [*PYRAMID, [0, 0, -1]]])
def test_a_cone_without_an_interior(normals):
    with pytest.raises(ValueError, match="without an interior"):
        ms.point_cone_incidence(normals, ORIGIN, ORIGIN)
    assert ms.point_cone_incidence(normals, ORIGIN, ORIGIN, strict=True) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 0, 1], [0, -0.0, 0]], [], []), "normals has the zero vector at row 1"),
        ((PYRAMID, [[0, 0]], ORIGIN), "apices must have 3 columns, not 2"),
        ((PYRAMID, ORIGIN, [1, 2, 3]), "points must have 3 columns, not 1"),
        ((PYRAMID, ORIGIN, [[0, np.nan, 0]]), "points has NaN at row 0"),
        (([[np.inf, 0, 0]], ORIGIN, ORIGIN), "normals has infinity at row 0"),
    ],
)
@pytest.mark.parametrize("function", [ms.point_cone_incidence, ms.locate_in_cones])
def test_bad_input(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


def test_strict_must_be_a_flag():
    with pytest.raises(TypeError, match="strict"):
        ms.locate_in_cones(PYRAMID, ORIGIN, ORIGIN, strict="yes")


def test_ctrl_c_interrupts_the_sweep():
    rng = np.random.default_rng(3)
    angles = rng.random(500_000) * 2 * np.pi
    normals = np.column_stack([np.cos(angles), np.sin(angles), np.ones_like(angles)])
    apices, points = rng.random((2, len(angles), 3)) * [1, 1, 0]
    timer = threading.Timer(0.1, _thread.interrupt_main)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            ms.locate_in_cones(normals, apices, points)
    finally:
        timer.cancel()
