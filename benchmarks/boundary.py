"""`boundary_subset`, beside SciPy's Delaunay triangulation alone."""

from typing import Any

import datasets
import numpy as np
from report import table, timed
from scipy.spatial import Delaunay

import minsubset as ms


def _measure(name: str, X: Any, y: Any) -> list[object]:
    subset, ours = timed(lambda: ms.boundary_subset(X, y), 3)
    peer = timed(lambda: Delaunay(X))[1]
    return [name, len(y), len(subset), ours, peer, ours / peer]


def main() -> None:
    X, y = datasets.load("cities")
    uniform = np.random.default_rng(0).random((10**6, 2))
    grid = np.indices((500, 500)).reshape(2, -1).T
    inputs = {
        "cities": (X, y),
        "uniform, a tenth": (uniform[: 10**5], uniform[: 10**5, 0] > uniform[: 10**5, 1] ** 2),
        "uniform": (uniform, uniform[:, 0] > uniform[:, 1] ** 2),
        "grid": (grid, (grid**2).sum(axis=1) > 400**2),
    }
    rows = [_measure(name, *data) for name, data in inputs.items()]
    angles = np.radians(X[:, ::-1])
    subset, seconds = timed(lambda: ms.boundary_subset(angles, y, metric="haversine"), 3)
    table(
        "boundary_subset",
        ["input", "rows", "kept", "seconds", "Delaunay", "ratio"],
        [*rows, ["cities, haversine", len(y), len(subset), seconds, "", ""]],
    )
