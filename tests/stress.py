"""The guarantee on random hostile inputs: `python tests/stress.py --cases N` or `--seconds S`.

One seed draws the container, dtype, metric, options, scale, offset, near-duplicates and duplicates.
With `--prototypes` it runs the cases of stress_prototypes.py instead.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import sklearn
import stress_prototypes
from scipy import sparse
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors

import minsubset as ms

TREES = ["brute", "kd_tree", "ball_tree"]
#: How often each metric is drawn, and the searches of scikit-learn that take it.
METRICS = {
    "euclidean": (6, TREES),
    "cosine": (5, ["brute"]),
    "manhattan": (3, TREES),
    "chebyshev": (1, TREES),
    "minkowski": (2, TREES),
    "haversine": (2, ["brute", "ball_tree"]),
    "hamming": (1, ["brute", "ball_tree"]),
    "jaccard": (1, ["brute", "ball_tree"]),
    "nan_euclidean": (2, ["brute"]),
    "precomputed": (1, ["brute"]),
}
NAMES = [name for name, (weight, _) in METRICS.items() for _ in range(weight)]
DTYPES = ["f4"] * 6 + ["f8"] * 5 + ["f2", "i8", "i4", "u1", "?"]
DENSE = [np.asarray] * 24 + [np.asfortranarray] * 3 + [np.ndarray.tolist] * 2
FRAMES = [
    pd.DataFrame,
    lambda X: pl.DataFrame(X, orient="row"),
    lambda X: pa.table(list(X.T), [f"c{at}" for at in range(X.shape[1])]),
]
SPARSE = [sparse.csr_array, sparse.csr_matrix, sparse.csc_array, sparse.coo_array]
#: What may be refused: input past a documented limit, and options that the rows cannot meet.
REFUSALS = ("rescale", "every row of X is all zero", "is missing", "can vote", "raise max_size")


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def draw_values(rng, shape, dtype):
    X = (
        pick(rng, [0.1, 1]) * rng.integers(-3, 4, shape)
        if rng.random() < 0.6
        else rng.normal(size=shape)
    )
    X = X * (rng.random(shape) < pick(rng, [1, 1, 0.5, 0.2]))
    span = {"f8": 90, "f4": 30, "f2": 3}.get(dtype, 2)
    if rng.random() < 0.3:
        X = X + 10 ** rng.uniform(0, min(span, 12)) * pick(rng, [1, rng.normal(size=shape[1])])
    if rng.random() < 0.4:
        X = X * 10 ** rng.uniform(-span * (dtype[0] == "f"), span, pick(rng, [1, (shape[0], 1)]))
    return X


def draw_angles(rng, rows):
    centre = pick(rng, [[0, 0], [np.pi / 2, 1], [0.7, np.pi], [-1, 2]])
    return centre + rng.integers(-3, 4, (rows, 2)) * 10 ** rng.uniform(-9, 0, pick(rng, [1, 2]))


def add_near_duplicates(rng, X):
    for _ in range(rng.integers(len(X) // 2 + 1)):
        a, b = rng.integers(len(X), size=2)
        nudge = 10 ** rng.uniform(-17, -2) * rng.normal(size=X.shape[1])
        X[a] = X[b] * pick(rng, [1, 1 + nudge, 1 + nudge, 3, 0.7])
    return X


def draw_rows(rng, metric, rows):
    dtype = pick(rng, DTYPES[:11] if metric == "haversine" else DTYPES)
    if metric == "haversine":
        X = add_near_duplicates(rng, draw_angles(rng, rows))
        X = np.column_stack(
            [X[:, 0].clip(-np.pi / 2, np.pi / 2), (X[:, 1] + np.pi) % (2 * np.pi) - np.pi]
        )
    else:
        dims = rows if metric == "precomputed" else pick(rng, [1, 2, 2, 3, 5, 17, 70])
        X = add_near_duplicates(rng, draw_values(rng, (rows, dims), dtype))
    if metric == "precomputed":
        X = abs(X) * (1 - np.eye(rows) * rng.integers(2))
    if dtype == "?":
        return np.median(X) < X
    limits = np.finfo(dtype) if dtype[0] == "f" else np.iinfo(dtype)
    X = X.clip(max(float(limits.min), -1e99), min(float(limits.max), 1e99)).astype(dtype)
    if metric == "nan_euclidean" and dtype[0] == "f":
        X[rng.random(X.shape) < pick(rng, [0.02, 0.2, 0.6])] = np.nan
    return X


def draw_container(rng, metric, X):
    if X.dtype != "f2" and metric in ("euclidean", "cosine", "manhattan") and rng.random() < 0.3:
        return pick(rng, SPARSE)
    # Frames are read a column at a time, so wide ones would take most of the time.
    return pick(rng, DENSE + FRAMES * (X.dtype != "f2" and X.shape[1] <= 6))


def draw_options(rng, metric, y):
    options = {"metric": metric, "effort": 0.01 if rng.random() < 0.02 else 0, "n_jobs": 1}
    if metric == "minkowski":
        options["p"] = pick(rng, [0.5, 1.5, 3, 8])
    for name, chance, value in [
        ("n_neighbors", 0.25, rng.integers(2, 6)),
        ("weights", 0.3, "distance"),
        ("edit", 0.1, rng.integers(1, 4)),
        ("keep", 0.1, [y[0], y[-1]][: rng.integers(1, 3)]),
        ("max_size", 0.02, rng.integers(2, 8)),
    ]:
        if rng.random() < chance:
            options[name] = value
    return options


def safe_searches(options, stats, is_sparse):
    """Those that the documented warnings leave."""
    searches = METRICS[options["metric"]][1]
    if is_sparse or options.get("p", 1) < 1:
        searches = ["brute"]
    if stats["far_from_origin"]:
        searches = [search for search in searches if search == "kd_tree"]
    return [] if stats["out_of_range"] else searches


def peer_labels(settings, known, labels, queries, is_whole):
    """scikit-learn's own vote costs more than its search, so it is asked for only now and then."""
    if is_whole or "weights" in settings:
        return KNeighborsClassifier(**settings).fit(known, labels).predict(queries)
    votes = labels[NearestNeighbors(**settings).fit(known).kneighbors(queries, None, False)]
    return (votes[:, :, None] == np.arange(labels.max() + 1)).sum(axis=1).argmax(axis=1)


def is_below_radii(row, enemies, known):
    """The documented limit of a ball tree, which subtracts its radii from distances."""
    row, enemies, known = (values.astype(float) for values in (row, enemies, known))
    return abs(enemies - row).max(axis=1).min() < 1e-14 * np.ptp(known)


def check(seed):
    """Runs one case, and returns the number of rows that scikit-learn was held to."""
    rng = np.random.default_rng(seed)
    metric, rows = pick(rng, NAMES), pick(rng, [2, 4, 6, 9, 14, 24, 24, 90])
    array = draw_rows(rng, metric, rows)
    y = rng.integers(rng.integers(2, 5), size=rows)
    if rng.random() < 0.5:
        y = np.sort(y)[np.argsort(np.argsort(array[:, 0]))]
    container, options = draw_container(rng, metric, array), draw_options(rng, metric, y)
    X, k = container(array), options.get("n_neighbors", 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = ms.CondensedNeighborsClassifier(**options).fit(X, y)
        except ValueError as error:
            assert any(text in str(error) for text in REFUSALS), error
            return 0
    subset, kept, stats = model.subset_, model.sample_indices_, model.subset_.stats
    covered = np.ones(rows, dtype=bool)
    covered[subset.ignored] = False
    causes = ("overruled", "zero", "misread", "unresolved", "far_from_origin", "out_of_range")
    assert bool(caught) == any(stats[cause] for cause in causes), "silent, or needlessly loud"
    assert subset.lower_bound <= len(subset) <= options.get("max_size", rows), "size"
    assert set(np.flatnonzero(np.isin(y, options.get("keep", [])))) <= set(kept), "keep"
    assert (model.predict(X) == y)[covered].all(), "our classifier"
    if k == 1:
        p = options.get("p", 2)
        assert not covered[ms.violations(X, y, kept, metric=metric, p=p, n_jobs=1)].any(), "exact"
    searches = safe_searches(options, stats, container in SPARSE)
    if not searches or not covered.any():
        return 0
    known, search = array[kept], pick(rng, searches)
    if metric == "precomputed":
        known, X = known[:, kept], container(array[:, kept])
    settings = {"n_neighbors": k, "metric": metric, "p": options.get("p", 2), "algorithm": search}
    settings["leaf_size"] = pick(rng, [2, 30])
    if k > 1 and "weights" in options:
        settings["weights"] = options["weights"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        labels = peer_labels(settings, container(known), y[kept], X, rng.random() < 0.1)
    wrong = np.flatnonzero((labels != y) & covered)
    if search == "ball_tree":
        wrong = [
            row for row in wrong if not is_below_radii(array[row], known[y[kept] != y[row]], known)
        ]
    assert not len(wrong), f"scikit-learn, {search}"
    return covered.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=10**12)
    parser.add_argument("--seconds", type=float, default=float("inf"))
    parser.add_argument("--prototypes", action="store_true")
    arguments = parser.parse_args()
    run = stress_prototypes.check if arguments.prototypes else check
    sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
    start, cases, failures, held = time.monotonic(), 0, 0, 0
    while cases < arguments.cases and time.monotonic() - start < arguments.seconds:
        try:
            held += run(arguments.first + cases)
        except Exception as error:
            failures += 1
            print(f"seed {arguments.first + cases}: {error!r:.300}", flush=True)
        cases += 1
    print(f"{cases - failures} passed, {failures} failed")
    print(
        f"{held} {'models held to 1-NN' if arguments.prototypes else 'rows held to scikit-learn'}"
    )
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
