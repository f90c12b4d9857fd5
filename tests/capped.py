"""Runs calls under ever looser limits on the address space, and prints how each ended."""

import resource
import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import minsubset as ms

rng = np.random.default_rng(0)


def wide():
    X = rng.random((4000, 4000), np.float32)
    return lambda: ms.violations(X, np.arange(4000) % 2, np.arange(4000), metric="cosine")


def tall():
    X = rng.random((1_000_000, 2))
    return lambda: ms.condense(X, X[:, 0] > X[:, 1] ** 2, effort=0)


def searched():
    X = rng.random((8000, 6))
    return lambda: ms.condense(X, X[:, 0] > X[:, 1], effort=0.01, n_neighbors=3)


def noisy():
    # Each row with a close vote takes a small allocation in a worker thread.
    X = rng.random((60_000, 2))
    return lambda: ms.condense(X, rng.integers(2, size=len(X)), effort=0, n_neighbors=4)


def prototypes():
    X = rng.random((50_000, 4))
    y = (X[:, 0] > X[:, 1]) ^ (rng.random(len(X)) < 0.2)
    return lambda: ms.learn_prototypes(X, y, size=8, effort=0.05)


def text():
    X = sparse.random(3000, 20_000, 0.03, "csr", random_state=rng)
    return lambda: ms.violations(X, np.arange(3000) % 2, np.arange(3000), metric="cosine")


def line():
    x = rng.random(3_000_000)
    return lambda: ms.solve_collinear(x, x * 1e6 % 2 > 1)


def one_red():
    X = rng.normal(size=(300_000, 2))
    return lambda: ms.solve_one_red(X, np.arange(len(X)) == 0)


def cones():
    normals, apices, points = rng.normal(size=(3, 200_000, 3))
    normals[:, 2] = -abs(normals[:, 2]) - 1
    return lambda: ms.locate_in_cones(normals, apices, points)


if __name__ == "__main__":
    call, room = globals()[sys.argv[1]](), 1
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    while True:
        resource.setrlimit(resource.RLIMIT_AS, (used + (room << 20), resource.RLIM_INFINITY))
        try:
            call()
        except MemoryError:
            print("refused")
            room += 12 + room // 8
        else:
            print("done")
            break
