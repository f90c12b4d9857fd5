"""Growth of point-cone incidence and of the subset of size two, and the all-pairs baseline."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from report import isolated, table, timed
from scipy.spatial import Delaunay, KDTree

import minsubset as ms

Array = NDArray[np.float64]
Family = Callable[[int], tuple[Array, Array, Array]]

SIZES = (10_000, 100_000, 1_000_000)
REPEATS = {10_000: 7, 100_000: 3, 1_000_000: 1}
BASELINE_ROWS = 20_000


def round_normals(n: int) -> Array:
    angles = np.arange(n) * (2 * np.pi / n)
    return np.column_stack([np.cos(angles), np.sin(angles), np.ones(n)])


def near_misses(n: int) -> tuple[Array, Array, Array]:
    """Level apices in a square; each point is a hair off their envelope, and 1% are inside."""
    rng = np.random.default_rng(0)
    sites, places = rng.random((2, n, 2))
    distances = KDTree(sites).query(places)[0]
    # The polygon is within (π / n)² / 2 of the unit circle, which this clears.
    gap = np.where(rng.random(n) < 0.01, 1, -1) * ((np.pi / n) ** 2 + 1e-12)
    apices = np.column_stack([sites, np.zeros(n)])
    points = np.column_stack([places, distances * (1 + gap)])
    return rng.permutation(round_normals(n)), apices, points


def ring(n: int) -> tuple[Array, Array, Array]:
    """Stress: all cones pass through one point but for rounding, and all are on the front."""
    rng = np.random.default_rng(0)
    apices = rng.permutation(round_normals(n) * [1, 1, 0])
    places = rng.normal(size=(n, 2)) * 1e-3
    distances = 1 - np.hypot(*places.T)
    gap = np.where(rng.random(n) < 0.01, 1, -1) * (2 * np.pi / n) ** 2
    return round_normals(n), apices, np.column_stack([places, distances * (1 + gap)])


def facing_arcs(n: int, pair: bool) -> tuple[Array, NDArray[np.int64]]:
    """Two arcs with each row a hull corner, so close that only mirror images can be a pair."""
    rng = np.random.default_rng(0)
    half = n // 2
    angles = (np.arange(half) + rng.uniform(-0.3, 0.3, (2, half))) * (2 / half) - 1
    # Unequal radii: no row has its mirror image on the other arc, but those at the gap.
    radii = np.array([[1.0], [2.0]])
    angles[:, half // 2] = 0
    gap = 1e-3 / half**2
    x = (gap + 2 * radii * np.sin(angles / 2) ** 2) * [[-1], [1]]
    y = radii * np.sin(angles)
    if not pair:
        y[1, half // 2] = 0.01 / half
    order = rng.permutation(2 * half)
    return np.column_stack([x.ravel(), y.ravel()])[order], np.repeat([0, 1], half)[order]


def _locate(family: Family, n: int) -> tuple[str, float]:
    data = family(n)
    holders, seconds = timed(lambda: ms.locate_in_cones(*data), REPEATS.get(n, 1))
    return f"{np.mean(holders >= 0):.1%} inside", seconds


def _size_two(pair: bool, n: int) -> tuple[str, float]:
    X, y = facing_arcs(n, pair)
    subset, seconds = timed(lambda: ms.solve_size_two(X, y), REPEATS[n])
    assert (subset is not None) == pair
    return "pair" if pair else "no pair", seconds


def _wide_gap(gap: float, n: int) -> tuple[str, float]:
    """Far apart, a fixed share of the corners are facets of the cone."""
    X, y = facing_arcs(n, True)
    X[y == 1, 0] += gap
    subset, seconds = timed(lambda: ms.solve_size_two(X, y), REPEATS[n])
    assert subset is not None
    return "pair", seconds


def _growth() -> Iterator[list[object]]:
    for name, work, variant in [
        ("solve_size_two, arcs", _size_two, True),
        ("solve_size_two, arcs", _size_two, False),
        ("solve_size_two, arcs far apart", _wide_gap, 3.0),
    ]:
        before = None
        for n in SIZES:
            (answer, seconds), peak = isolated(work, variant, n)
            yield [name, n, answer, seconds, f"{seconds / before:.1f}x" if before else "", peak]
            before = seconds


def _against_all_pairs(program: Path) -> Iterator[list[object]]:
    for pair in (True, False):
        X, y = facing_arcs(BASELINE_ROWS, pair)
        subset, seconds = timed(lambda X=X, y=y: ms.solve_size_two(X, y), 7)
        rows = np.column_stack([X, y]).astype("<f8").tobytes()
        output = subprocess.run([program], input=rows, capture_output=True, check=True).stdout
        baseline, found = output.split()
        assert (found == b"true") == (subset is not None) == pair
        speedup = f"{float(baseline) / seconds:.0f}x"
        yield ["pair" if pair else "no pair", seconds, float(baseline), speedup]


def cones() -> None:
    def measure(name: str, family: Family, n: int) -> list[object]:
        (answer, seconds), peak = isolated(_locate, family, n)
        places = np.random.default_rng(0).random((n, 2))
        peer = timed(lambda: Delaunay(places))[1]
        return [name, n, answer, seconds, peer, seconds / peer, peak]

    families = {"square": near_misses, "ring": ring}
    table(
        "locate_in_cones against SciPy's Delaunay triangulation of n uniform points",
        ["family", "n", "answer", "seconds", "Delaunay", "ratio", "peak MB of the process"],
        (measure(*family, n) for family in families.items() for n in (20_000, 200_000)),
    )


def main() -> None:
    cones()
    table(
        "solve_size_two: growth",
        ["input", "n", "answer", "seconds", "step", "peak MB of the process"],
        _growth(),
    )
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("all_pairs.rs"), Path(folder, "all_pairs")
        options = ["--edition=2024", "-Copt-level=3", "-o", program]
        subprocess.run(["rustc", *options, source], check=True)
        table(
            f"Size two against all pairs, {BASELINE_ROWS:,} rows",
            ["answer", "solve_size_two, seconds", "all pairs, seconds", "speed-up"],
            _against_all_pairs(program),
        )


if __name__ == "__main__":
    main()
