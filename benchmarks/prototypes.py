"""Accuracy on new rows against size, on nine sets, beside the peers and the reference trials."""

import csv
from collections.abc import Callable
from functools import cache

import contenders as c
import numpy as np
from datasets import HERE, load
from large_sets import Split
from report import geometric_mean, table
from sklearn.model_selection import train_test_split

#: For each set, the accuracies of the trials that docs/benchmarks-prototypes.md describes.
TRIALS: dict[str, dict[str, float]] = {
    row["name"]: {key: float(value) for key, value in row.items() if value and key != "name"}
    for row in csv.DictReader((HERE / "accuracy.csv").read_text().splitlines())
}

#: For each name: the contender for a size, and the column of the trial that it should match.
SIZED: dict[str, tuple[Callable[[int], c.Contender], str | None]] = {
    "learned": (lambda size: c.prototypes(size=size), "moved"),
    "learned, with a metric": (lambda size: c.prototypes(size=size, learn_metric=True), "metric"),
    "selected": (lambda size: c.prototypes(size=size, method="select"), "swaps"),
    "max_size": (lambda size: c.condensed(max_size=size), "max_size"),
    "k-means in each class": (c.k_means, "kmeans"),
    "imbalanced-learn's ClusterCentroids": (c.imblearn_centroids, None),
    "sklvq's GLVQ": (c.sklvq_glvq, None),
    "random rows": (c.random_rows, None),
}

UNSIZED: dict[str, Callable[[], c.Contender]] = {
    "all rows": c.all_rows,
    "all rows, k by cross-validation": c.tuned_k,
    "learned, auto": c.prototypes,
    "learned, auto, with a metric": lambda: c.prototypes(learn_metric=True),
    "learned, auto, learn_metric=auto": lambda: c.prototypes(learn_metric="auto"),
    "learned, 8,000 bytes": lambda: c.prototypes(learn_metric="auto", max_bytes=8000),
    "PrototypeSampler, then 5-NN": c.sampled,
    "ClusterCentroids, as many, then 5-NN": c.centroids_like_sampled,
    "all rows, 5-NN": lambda: c.all_rows(k=5),
    "selected, auto": lambda: c.prototypes(method="select"),
    "learned, consistent": lambda: c.prototypes(size="consistent"),
    "condense": c.condensed,
}

HEADER = ["", *TRIALS, "mean", "kept", *c.COLUMNS[2:]]


@cache
def split(name: str) -> Split:
    X, y = load(name)
    X, X_test, y, y_test = train_test_split(X, y, test_size=0.3, random_state=0, stratify=y)
    return Split(X, y, X_test, y_test)


@cache
def result(method: str, name: str, percent: int | None = None) -> c.Result:
    if percent is None:
        return c.measure(UNSIZED[method](), split(name))
    # As in the trials, each class's count is rounded, and is at least one.
    size = int(np.maximum(1, np.rint(np.bincount(split(name).y) * percent / 100)).sum())
    return c.measure(SIZED[method][0](size), split(name))


def row(method: str, percent: int | None = None) -> list[object]:
    """Each set's accuracy, their mean, and geometric means of the share kept and the costs."""
    results = [result(method, name, percent) for name in TRIALS]
    shares = [
        found.points / len(split(name).y) for found, name in zip(results, TRIALS, strict=True)
    ]
    accuracies = [found.accuracy for found in results]
    costs = [geometric_mean(column) for column in list(zip(*results, strict=True))[2:]]
    title = method if percent is None else f"{method}, {percent}%"
    cells = [f"{value:.3f}" for value in (*accuracies, np.mean(accuracies))]
    return [title, *cells, f"{geometric_mean(shares):.1%}", *costs]


def mean(method: str, percent: int | None = None, names: list[str] | None = None) -> float:
    return float(np.mean([result(method, name, percent).accuracy for name in names or TRIALS]))


def selected_at_exactly_2_percent(seed: int) -> float:
    method = c.prototypes(size=0.02, method="select", random_state=seed)
    return float(np.mean([c.measure(method, split(name)).accuracy for name in TRIALS]))


def targets() -> list[list[object]]:
    rows: list[list[object]] = []
    for method, (_, column) in list(SIZED.items())[:3]:
        for percent in (2, 10):
            key = f"{column}_{percent}"
            if names := [name for name in TRIALS if key in TRIALS[name]]:
                trial = np.mean([TRIALS[name][key] for name in names])
                title = f"{method}, {percent}%, {len(names)} sets"
                rows.append([title, f"{mean(method, percent, names):.4f}", f"≥ {trial:.4f}"])
    letter = result("learned, with a metric", "letter", 4).accuracy
    sizes = [result("learned, consistent", n).points / TRIALS[n]["condense_size"] for n in TRIALS]
    condensed = max(mean("condense"), np.mean([trial["condense"] for trial in TRIALS.values()]))
    auto = {name: result("learned, auto", name) for name in TRIALS}
    gaps = [auto[name].accuracy - result("all rows", name).accuracy for name in TRIALS]
    shares = [auto[n].points / len(split(n).y) for n in TRIALS if len(split(n).y) > 1000]
    sampled = [result("PrototypeSampler, then 5-NN", n).points / len(split(n).y) for n in TRIALS]
    exact = [selected_at_exactly_2_percent(seed) for seed in range(5)]
    swaps = np.mean([trial["swaps_2"] for trial in TRIALS.values()])
    return [
        *rows,
        ["selected, exactly 2%", f"{exact[0]:.4f}", f"≥ {swaps:.4f}"],
        ["selected, exactly 2%, mean of five seeds", f"{np.mean(exact):.4f}", f"≥ {swaps:.4f}"],
        ["letter with a metric, 4%", f"{letter:.4f}", "≥ 0.9680"],
        ["consistent: size over condense's", f"{geometric_mean(sizes):.3f}", "≤ 0.5"],
        [
            "consistent: gain on condense",
            f"{mean('learned, consistent') - condensed:+.4f}",
            "≥ 0.02",
        ],
        ["sampler: largest share of the rows", f"{max(sampled):.1%}", "≤ 30%"],
        ["sampler: mean share of the rows", f"{np.mean(sampled):.1%}", "≤ 10%"],
        ["auto: largest share of the rows", f"{max(shares):.1%}", "≤ 10%"],
        ["auto: mean gain on all rows", f"{np.mean(gaps):+.4f}", "≥ 0.005"],
        ["auto: least gain on all rows", f"{min(gaps):+.4f}", "> -0.02"],
    ]


def main() -> None:
    unsized()
    sized()
    table("Targets", ["", "measured", "target"], targets())


def unsized() -> None:
    table("The size is the method's choice", HEADER, map(row, UNSIZED))


def sized() -> None:
    for percent in (2, 10):
        # sklvq would take a quarter of an hour at the larger size.
        methods = [name for name in SIZED if percent == 2 or "sklvq" not in name]
        table(f"{percent}% of the rows", HEADER, (row(method, percent) for method in methods))
