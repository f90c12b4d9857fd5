"""Speed and growth of the collinear, one-red, two-line and bichromatic solvers."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import report
from numpy.typing import NDArray

import minsubset as ms

Data = tuple[NDArray[np.float64], NDArray[Any]]

#: The gaps between two lines, whose points are one unit apart on average.
GAPS = {"near": 0.5, "far": 1e4}


def collinear(family: str, rows: int) -> Data:
    rng = np.random.default_rng(0)
    x = np.cumsum(rng.uniform(0.01, 1, rows))
    if family == "random labels":
        return x, rng.integers(0, 2, rows)
    if family == "grid, blocks of about 10":
        return np.arange(float(rows)), np.cumsum(rng.random(rows) < 0.1) % 3
    return x, np.searchsorted([0.17, 0.41, 0.58, 0.83], np.arange(rows) / rows) % 2


def one_red(family: str, rows: int) -> Data:
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, rows)
    radius = {
        "Gaussian": rng.rayleigh(size=rows),
        "ring": 1.0,
        "noisy ring": rng.uniform(1, 1.01, rows),
        # Three sides that bulge towards the red point put every row on the tree's chains.
        "bulging triangle": 1 / np.cos(1.2 * (angle % (2 * np.pi / 3) - np.pi / 3)),
    }[family]
    X = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    X[0] = 0
    return X, np.arange(rows) > 0


def two_lines(family: str, gap: float, rows: int) -> Data:
    rng = np.random.default_rng(0)
    line = np.arange(rows) % 2
    x = np.arange(rows) // 2 * 2.0 if family == "grid" else rng.uniform(0, rows, rows)
    if family == "clusters":
        x = (x // 20 + rng.normal(0, 0.05, rows)) * 20 + 7 * line
    labels = {
        "random labels": rng.integers(0, 3, rows),
        "long blocks": ((x + line) * 4.3 / rows).astype(int) % 2,
        "one odd row": x == x.max(),
    }
    return np.column_stack([x, gap * line]), labels.get(family, line)


def quadratic_scan(X: NDArray[np.float64]) -> int:
    """The minimum by Wilfong's scan for each arc, in NumPy. Row 0 is red, and is surrounded."""
    blue = X[1:] - X[0]
    blue = blue[np.argsort(np.arctan2(blue[:, 1], blue[:, 0]))]
    count = len(blue)
    laps = np.tile(blue, (3, 1))
    reach = np.zeros(4 * count, dtype=int)
    for at, keeper in enumerate(blue, count):
        uncovered = laps[at : at + count] @ keeper <= keeper @ keeper / 2
        first, end = at - uncovered[::-1].argmax(), at + uncovered.argmax()
        for lap in (-count, 0, count):
            reach[max(first + lap, 0)] = max(reach[max(first + lap, 0)], end + lap)
    reach = np.maximum.accumulate(reach)
    start = np.arange(count)
    held, size = start, 1
    while not (held >= start + count).any():
        held, size = reach[held], size + 1
    return size


def collinear_rows() -> Iterator[list[object]]:
    shuffled = np.random.default_rng(0).random(10**7)
    _, sort = report.timed(partial(np.sort, shuffled), 3)
    for family in ("random labels", "grid, blocks of about 10", "five long blocks"):
        _, small = report.timed(partial(ms.solve_collinear, *collinear(family, 10**6)), 5)
        subset, large = report.timed(partial(ms.solve_collinear, *collinear(family, 10**7)), 5)
        yield [family, len(subset), small, large, large / small, sort, large / sort]


def one_red_rows() -> Iterator[list[object]]:
    for family in ("Gaussian", "ring", "noisy ring", "bulging triangle"):
        _, small = report.timed(partial(ms.solve_one_red, *one_red(family, 10**5)), 3)
        subset, large = report.timed(partial(ms.solve_one_red, *one_red(family, 10**6)), 2)
        yield [family, len(subset), small, large, large / small]


def scan_rows() -> Iterator[list[object]]:
    for rows in (500, 5_000, 50_000):
        X, y = one_red("ring", rows)
        subset, tree = report.timed(partial(ms.solve_one_red, X, y), 3)
        size, scan = report.timed(partial(quadratic_scan, X))
        yield [rows, len(subset), size, tree, scan]


def measure(solve: Callable[..., ms.Subset], family: str, gap: float, rows: int) -> float:
    return report.timed(partial(solve, *two_lines(family, gap, rows)), 3 if rows < 500 else 1)[1]


def line_rows(
    solve: Callable[..., ms.Subset], families: list[str], sizes: list[int]
) -> Iterator[list[object]]:
    for family in families:
        for name, gap in GAPS.items():
            seconds = [measure(solve, family, gap, rows) for rows in sizes[:-1]]
            last, peak = report.isolated(measure, solve, family, gap, sizes[-1])
            exponent = math.log(last / seconds[-1], sizes[-1] / sizes[-2])
            yield [family, name, *seconds, last, exponent, peak]


def main() -> None:
    report.table(
        "solve_collinear on sorted rows, in seconds",
        ["family", "kept of 10M", "1M", "10M", "10M / 1M", "np.sort of 10M", "10M / np.sort"],
        collinear_rows(),
    )
    report.table(
        "solve_one_red, in seconds",
        ["family", "kept of 1M", "100k", "1M", "1M / 100k"],
        one_red_rows(),
    )
    report.table(
        "solve_one_red and Wilfong's quadratic scan (in NumPy) on a ring, in seconds",
        ["rows", "kept", "kept by the scan", "solve_one_red", "scan"],
        scan_rows(),
    )
    for solve, families, sizes in (
        (ms.solve_two_lines, ["random labels", "long blocks", "one odd row"], [200, 700, 1400]),
        (ms.solve_bichromatic_lines, ["uniform", "grid", "clusters"], [1000, 3000]),
    ):
        report.table(
            f"{solve.__name__}, in seconds; the exponent is between the last two sizes",
            ["family", "lines", *(f"{rows:,}" for rows in sizes), "exponent", "peak MB"],
            line_rows(solve, families, sizes),
        )


if __name__ == "__main__":
    main()
