"""Prototypes of images, embeddings and sparse text."""

from collections.abc import Iterator

import contenders as c
from large_sets import Split, embedded, fashion_mnist, tf_idf
from report import table


def rows(
    split: Split, size: int, metric: str, more: dict[str, c.Contender]
) -> Iterator[list[object]]:
    contenders = {
        "all rows": c.all_rows(metric),
        "learned": c.prototypes(size=size, metric=metric),
        "learned, with a metric": c.prototypes(size=size, metric=metric, learn_metric=True),
        "selected": c.prototypes(size=size, metric=metric, method="select"),
        **more,
        "k-means in each class": c.k_means(size, metric),
        "imbalanced-learn's ClusterCentroids": c.imblearn_centroids(size, metric),
        "random rows": c.random_rows(size, metric),
        "all rows, k by cross-validation": c.tuned_k(metric),
    }
    for name, contender in contenders.items():
        found = c.measure(contender, split)
        yield [name, found.points, f"{found.accuracy:.3f}", *found[2:]]


def main() -> None:
    header = ["", *c.COLUMNS]
    capped = {"max_size, time_limit=2": c.condensed(max_size=600, time_limit=2)}
    table("Fashion-MNIST", header, rows(fashion_mnist(), 600, "euclidean", capped))
    table("20 Newsgroups, embedded", header, rows(embedded("20newsgroups"), 228, "cosine", {}))
    table("20 Newsgroups, TF-IDF", header, rows(tf_idf("20newsgroups"), 228, "cosine", {}))
