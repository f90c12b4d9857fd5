"""Prototypes, streams and Dask on random data whose right answer is known.

Run it as `python tests/stress.py --prototypes --seconds S`.

One seed draws a problem: clusters that lie well apart, with awkward traits. It is then solved
twice, under changes that must not matter. Each model must come near 1-NN on all rows. Only a
warning whose cause is among the problem's traits excuses it.
"""

import pickle
import warnings
from dataclasses import dataclass

import dask
import dask.array as da
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms
import minsubset.dask as msd

QUERIES_PER_CLUSTER = 60
#: A cluster with fewer training rows may be taken for noise.
FEWEST_ROWS = 10
#: A cluster counts as known if 1-NN gets this share of it right.
SEPARABLE = 0.9
STRAY = 100


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@dataclass
class Problem:
    X: np.ndarray
    y: np.ndarray
    #: As many new rows of each cluster, with their labels and clusters.
    queries: np.ndarray
    truth: np.ndarray
    cluster: np.ndarray
    #: The training rows of each cluster.
    counts: np.ndarray
    #: A size that is adequate.
    size: int
    traits: list


def draw_centres(rng, count, dims):
    """Distinct points of a grid, ten standard deviations apart."""
    side = max(2, int(np.ceil((2 * count) ** (1 / min(dims, 8)))))
    cells = rng.choice(side ** min(dims, 8), count, replace=False)
    grid = np.column_stack(np.unravel_index(cells, (side,) * min(dims, 8)))
    return 10.0 * np.tile(grid, -(-dims // 8))[:, :dims]


def draw_problem(rng, most_rows):
    def has(trait, chance):
        found = rng.random() < chance
        traits.extend([trait] * found)
        return found

    traits, dims, classes = [], pick(rng, [1, 2, 2, 3, 6, 12, 40]), int(rng.integers(2, 7))
    labels = np.r_[np.arange(classes), rng.integers(classes, size=rng.integers(2 * classes))]
    centres, rows = draw_centres(rng, len(labels), dims), 30 * (most_rows / 30) ** rng.random()
    counts = np.ceil(rows * rng.dirichlet(np.full(len(labels), 4.0))).astype(int)
    if has("rare class", 0.4):
        counts[labels == 0] = rng.integers(FEWEST_ROWS, 25)
    if has("small cluster", 0.3):
        counts[-1] = rng.integers(FEWEST_ROWS, 25)
    asked = np.repeat(np.arange(len(labels)), QUERIES_PER_CLUSTER)
    cluster = np.r_[np.repeat(np.arange(len(labels)), counts), asked]
    noise = rng.normal(size=(len(cluster), dims))
    if has("few distinct rows", 0.12):
        noise = np.sign(noise) * (np.arange(dims) < rng.integers(3))
    X, size, n = centres[cluster] + noise, 2 * len(labels), counts.sum()
    if has("unscaled columns", 0.15):
        X *= 10 ** rng.uniform(-2, 3, dims)
    if has("day column", 0.12):
        X, size = np.c_[X, 86_400 * rng.integers(3, size=len(X))], 3 * size
    if has("offset", 0.15):
        X[:, rng.integers(dims)] += 10 ** rng.uniform(3, 9)
    y = labels[cluster[:n]]
    if has("sentinels", 0.25):
        cells = rng.integers(n, size=1 + int(n * pick(rng, [0, 0, 0.005])))
        X[cells, rng.integers(dims)] = pick(rng, [99_999, -999, 1e9])
    if has("stray labels", 0.2):
        stray = rng.random(n) < pick(rng, [0.01, 0.05])
        y = np.where(
            stray, rng.integers(pick(rng, [classes, 6]), size=n) + pick(rng, [0, STRAY]), y
        )
    if has("class of one row", 0.15):
        y[rng.integers(n)] = 2 * STRAY
    size = min(size + len(np.unique(y)), n)
    return Problem(X[:n], y, X[n:], labels[asked], asked, counts, size, traits)


def draw_options(rng, problem):
    options = {"size": pick(rng, [problem.size, problem.size, "auto"]), "n_jobs": 1}
    if rng.random() < 0.3:
        options["method"] = "select"
    elif rng.random() < (0.9 if "unscaled columns" in problem.traits else 0.3):
        options["learn_metric"] = True
    # Balancing asks the model to favour a stray label over the rows around it.
    if rng.random() < 0.25 and not {"stray labels", "class of one row"} & {*problem.traits}:
        options["class_weight"] = "balanced"
    return options


def with_further_options(rng, options):
    if "learn_metric" in options and rng.random() < 0.3:
        options = options | {"learn_metric": "auto"}
    if "method" not in options and rng.random() < 0.15:
        options = options | {"max_bytes": 32_000}
    return options


def disguise(rng, problem):
    """The rows, their labels, the queries and the label of each class, after changes that must not
    matter. Also the names of those changes."""
    order = pick(rng, [rng.permutation(len(problem.y)), np.argsort(problem.y, kind="stable")])
    X, changes = np.r_[problem.X[order], problem.queries], []
    for name, change in {
        "shift": lambda X: X + rng.normal(size=X.shape[1]) * 1000,
        "scale": lambda X: X * 10 ** rng.uniform(-6, 6),
        "constant column": lambda X: np.c_[np.full(len(X), pick(rng, [0, 1, 2026])), X],
    }.items():
        if rng.random() < 0.25:
            X, changes = change(X), [*changes, name]
    spread = np.median(abs(X - np.median(X, axis=0)), axis=0)
    if rng.random() < 0.3 and (abs(np.median(X, axis=0)) <= 1e3 * spread).all():
        X, changes = X.astype(np.float32), [*changes, "float32"]
    names = pick(rng, [np.arange(300), -np.arange(300), rng.permutation(300).astype(str)])
    return X[: len(order)], names[problem.y[order]], X[len(order) :], names, changes


def draw_cuts(rng, rows):
    """Batches of very unequal lengths, some of a single row."""
    cuts = rng.integers(1, rows, size=rng.integers(1, 6))
    return np.split(
        np.arange(rows), np.unique(np.r_[cuts, [1, 2, rows - 1][: rng.integers(4)]]).astype(int)
    )


def solve(rng, route, X, y, queries, options):
    """The labels of the queries, their confidence if there is any, and those of the rows that are
    listed as wrong."""
    if route == "dask":
        chunks = (tuple(map(len, draw_cuts(rng, len(y)))), X.shape[1])
        with dask.config.set(scheduler="synchronous"):
            found = msd.learn_prototypes(da.from_array(X, chunks), y, **options)
            return msd.predict(found, da.from_array(queries)).compute(), None, found.ignored
    container = pick(
        rng, [np.asarray, np.asarray, np.asfortranarray, pd.DataFrame, sparse.csr_array]
    )
    model = ms.PrototypeClassifier(**options)
    if route == "fit":
        model.fit(container(X), y)
    else:
        for at, rows in enumerate(draw_cuts(rng, len(y))):
            # A first fit needs enough rows for its size. It fixes a learned metric.
            is_fit = route == "fit, then stream" and at == 0 and len(rows) >= max(200, len(y) / 4)
            is_fit &= not options.get("learn_metric") or len(set(y[rows])) == len(set(y))
            getattr(model, "fit" if is_fit else "partial_fit")(container(X[rows]), y[rows])
            model = pickle.loads(pickle.dumps(model))
    shares, predicted = model.predict_proba(container(queries)), model.predict(container(queries))
    assert (model.classes_[shares.argmax(axis=1)] == predicted).all(), "the likeliest class"
    assert np.allclose(shares.sum(axis=1), 1), "probabilities sum to one"
    return predicted, shares.max(axis=1), model.prototypes_.ignored


def recall_by_cluster(problem, is_right):
    return np.bincount(problem.cluster, is_right) / QUERIES_PER_CLUSTER


def is_explained(warning, traits):
    """A few points cannot follow very uneven scales, nor avoid a stray class that comes late."""
    causes = {"unscaled columns", "day column"}
    if str(warning.message).startswith("the new rows of"):
        causes |= {"stray labels", "class of one row"}
    return bool(causes & {*traits})


def check(seed, most_rows=40_000):
    """Runs one case, and returns the number of models that were held to 1-NN's accuracy."""
    rng = np.random.default_rng(seed)
    problem = draw_problem(rng, most_rows)
    options, held = draw_options(rng, problem), 0
    options = with_further_options(np.random.default_rng([seed, 1]), options)
    peer = KNeighborsClassifier(1, algorithm="kd_tree").fit(problem.X, problem.y)
    expected = recall_by_cluster(problem, peer.predict(problem.queries) == problem.truth)
    shares, is_large = problem.counts / problem.counts.sum(), problem.counts >= FEWEST_ROWS
    tolerance = 0.05 + 3 / len(problem.y)
    routes = ["fit", "fit", "stream", "fit, then stream", "dask"][: 4 + ("method" not in options)]
    for _ in range(2):
        (X, y, queries, names, changes), route = disguise(rng, problem), pick(rng, routes)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                predicted, confidence, ignored = solve(rng, route, X, y, queries, options)
            except ValueError as error:
                assert "max_bytes works in single precision" in str(error), (error, options)
                continue
        case = f"{route}, {X.shape}, {options}, {problem.traits}, {changes}"
        for warning in caught:
            assert issubclass(warning.category, ms.exceptions.MinsubsetWarning), (warning, case)
        assert ((ignored >= 0) & (ignored < len(y))).all(), f"ignored: {case}"
        recall = recall_by_cluster(problem, predicted == names[problem.truth])
        if any(is_explained(warning, problem.traits) for warning in caught):
            assert len(ignored) or route != "fit", f"a warning, but no wrong row: {case}"
            continue
        assert ms.exceptions.ScalingWarning not in [w.category for w in caught], f"scales: {case}"
        assert shares @ (expected - recall) < tolerance, (
            f"accuracy {shares @ recall:.2f} of {shares @ expected:.2f}: {case}"
        )
        lost = np.flatnonzero(is_large & (expected >= SEPARABLE) & (recall < expected - 0.5))
        assert not len(lost), f"lost clusters of {problem.counts[lost]} rows: {case}"
        is_plain = "stray labels" not in problem.traits and "class_weight" not in options
        if confidence is not None and len(y) >= 500 and is_plain:
            gap = shares @ (recall_by_cluster(problem, confidence) - recall)
            assert abs(gap) < 0.06, f"confidence is off by {gap:.2f}: {case}"
        held += 1
    return held
